version: 4
about: AO-40 FEC, as the FUNcube and SMOG satellites send it

options:
  differential: {choices: [on, off], default: on, found: yes}

modulations: bpsk
codes: uncoded  # the convolutional code lies behind the interleaver

stream:
  bytes: 256
  steps:
    - reed_solomon: {field: 0x187, first_root: 112, root_step: 11, parity: 32, depth: 2}
    - scrambler: {polynomial: [8, 7, 5, 3, 0], start: 11111111}
    - convolutional: {code: conv_k7_r12, invert: 01}
    - interleaver: {columns: 65}
  marker:
    bits: 11111110000111011110010110010010000001000100110001011101011011000
    spacing: 80
  line:
    - {when: {differential: on}, differential: nrz-s}
