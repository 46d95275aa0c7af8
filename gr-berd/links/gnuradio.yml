version: 4
about: GNU Radio's default packet format, with a CRC-32, from its Constellation Modulator

options:
  # That of its packet tutorials, and its default.
  access_code: {choices: [0xE15AE893, 0xACDDA4E2F28C20FC], others: yes}
  # The last four are for QPSK. `natural` has its points in order around the circle.
  coding: {choices: [none, nrz-m, modulo-4, natural, natural-modulo-4, dqpsk]}
  bytes: {max: 4091, default: 64}  # of the payloads that are sent; any length is received

constellations:
  qpsk: {points: [[-1, -1], [1, -1], [-1, 1], [1, 1]]}

modulations: [bpsk, qpsk]
codes: uncoded

stream:
  bytes: $bytes
  most_bytes: 4091
  steps:
    - crc: crc-32
    - length: {bits: 16, copies: 2}
  marker: {bits: $access_code}
  line:
    - {when: {coding: nrz-m}, differential: nrz-m}
    - {when: {coding: dqpsk}, map: [0, 1, 3, 2]}
    - {when: {coding: [modulo-4, natural-modulo-4, dqpsk]}, differential: modulo-4}
    - {when: {coding: [natural, natural-modulo-4, dqpsk]}, map: [0, 1, 3, 2]}
