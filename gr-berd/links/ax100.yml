version: 4
about: GomSpace NanoCom AX100, in its ASM+Golay and Reed-Solomon modes

options:
  mode: {choices: [golay, rs]}
  randomizer: {choices: [on, off], default: on, found: yes}  # in the Golay mode
  bytes: {max: 223, default: 64}  # of the packets that are sent; any length is received

modulations: bpsk
codes: uncoded

stream:
  bytes: $bytes
  most_bytes: 223
  steps:
    - reed_solomon: {field: 0x187, first_root: 112, root_step: 11, parity: 32}
    - when: {mode: golay, randomizer: on}
      scrambler: {polynomial: [8, 7, 5, 3, 0], start: 11111111}
    - when: {mode: golay}
      length:  # Golay (24, 12), with its parity first
        bits: 8
        flags: [any, any, any, any]
        generator: [0x8ED800, 0x1DB400, 0x3B5200, 0x769100, 0xED1080, 0xDA3040,
                    0xB47020, 0x68F010, 0xD1D008, 0xA3B004, 0x477002, 0xFFE001]
    - {when: {mode: rs}, length: {bits: 8, plus: 1}}  # it counts itself
  marker: {bits: 0x930B51DE, preamble: 0xAAAAAAAAAAAAAAAA}
  line:
    - {when: {mode: rs}, scrambler: {delays: [12, 17]}}
