version: 4
about: GomSpace NanoCom U482C, whose header says which codes follow

options:
  rs: {choices: [on, off]}
  randomizer: {choices: [on, off]}
  viterbi: {choices: [off, on]}
  unchecked: {choices: [4, 0]}  # without Reed-Solomon: the bytes of CSP's header that its CRC leaves out
  bytes: {max: 251, default: 64}  # of the packets that are sent; any length is received

modulations: bpsk
codes: uncoded

stream:
  bytes: $bytes
  most_bytes: 251
  steps:
    - {when: {rs: off}, crc: {name: crc-32c, byte_order: big, skip: $unchecked, kept: yes}}
    - {when: {rs: on}, reed_solomon: {field: 0x187, first_root: 112, root_step: 11, parity: 32}}
    - {when: {randomizer: on}, scrambler: {polynomial: [8, 7, 5, 3, 0], start: 11111111}}
    - {when: {viterbi: on}, convolutional: {code: conv_k7_r12, order: [1, 0]}}
    - length:  # Golay (24, 12), with its parity first
        bits: 8
        flags: [0, $rs, $randomizer, $viterbi]
        generator: [0x8ED800, 0x1DB400, 0x3B5200, 0x769100, 0xED1080, 0xDA3040,
                    0xB47020, 0x68F010, 0xD1D008, 0xA3B004, 0x477002, 0xFFE001]
  marker: {bits: 0xC3AA6655, preamble: 0x5555555555555555}
