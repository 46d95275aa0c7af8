version: 4
about: AX.25, with or without G3RUH's scrambler and FX.25's code

options:
  g3ruh: {choices: [on, off]}
  bytes: {max: 1024, default: 64}  # of the frames that are sent; any length is received
  fx25:  # the bytes of data and of parity in a block
    default: off
    found: yes
    choices:
      off: {coded: no}
      239+16: {tag: 0xB74DB7DF8A532F3E, block: 239, parity: 16}
      128+16: {tag: 0x26FF60A600CC8FDE, block: 128, parity: 16}
      64+16: {tag: 0xC7DC0508F3D9B09E, block: 64, parity: 16}
      32+16: {tag: 0x8F056EB4369660EE, block: 32, parity: 16}
      223+32: {tag: 0x6E260B1AC5835FAE, block: 223, parity: 32}
      128+32: {tag: 0xFF94DC634F1CFF4E, block: 128, parity: 32}
      64+32: {tag: 0x1EB7B9CDBC09C00E, block: 64, parity: 32}
      32+32: {tag: 0xDBF869BD2DBB1776, block: 32, parity: 32}
      191+64: {tag: 0x3ADB0C13DEAE2836, block: 191, parity: 64}
      128+64: {tag: 0xAB69DB6A543188D6, block: 128, parity: 64}
      64+64: {tag: 0x4A4ABEC4A724B796, block: 64, parity: 64}

variables: {coded: yes, tag: 0, block: 0, parity: 0}

modulations: bpsk
codes: uncoded

stream:
  bytes: $bytes
  steps:
    - crc: crc-16/x-25
    - {when: {coded: yes}, stuffing: {bytes: $block}}
    - {when: {coded: yes}, bit_order: lsb-first}
    - {when: {coded: yes}, reed_solomon: {field: 0x11D, first_root: 1, parity: $parity, padding: after}}
    - {when: {coded: yes}, bit_order: lsb-first}
  marker: {when: {coded: yes}, bits: $tag, reversed: yes, preamble: 0x7E7E7E7E7E7E7E7E}
  hdlc:
    when: {coded: no}
    least_bytes: 15
    most_bytes: 1024
    usual:
      # Two call signs: the address goes on through 13 bytes, and each has two reserved bits.
      - {mask: 0x 010101010101 61 010101010101 60, bits: 0x 000000000000 60 000000000000 60}
      # Some satellites do not shift their call signs, or send anything before an unnumbered frame's 03 F0.
      - {mask: 0x 808080808080 00 808080808080, bits: 0x 000000000000 00 000000000000}
      - {mask: 0x 00000000000000 00000000000000 FFFF, bits: 0x 00000000000000 00000000000000 03F0}
  line:
    - differential: nrz-s  # NRZI: a 0 is a change
    - {when: {g3ruh: on}, scrambler: {delays: [12, 17]}}
