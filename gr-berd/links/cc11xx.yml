version: 4
about: The packets of Texas Instruments' CC11xx radios

options:
  sync: {choices: [0xD391D391, 0x930B51DE, 0x352E352E], others: yes}
  whitening: {choices: [on, off]}
  length: {choices: [variable, fixed], default: variable, found: yes}
  bytes: {max: 255, default: 0}  # a fixed length, or that of the packets that are sent

modulations: bpsk
codes: uncoded

stream:
  bytes: $bytes
  most_bytes: 255
  steps:
    - {when: {length: variable}, length: {bits: 8}}
    - crc: crc-16/cms
    # PN9, whose first bit is added to the lowest of the first byte
    - {when: {whitening: on}, bit_order: lsb-first}
    - {when: {whitening: on}, scrambler: {polynomial: [9, 5, 0], start: 111111111}}
    - {when: {whitening: on}, bit_order: lsb-first}
  marker: {bits: $sync, preamble: 0xAAAAAAAAAAAAAAAA}
