version: 4
about: CCSDS 131.0-B telemetry, with AR4JA, C2, or Reed-Solomon or a CRC, alone or over the K = 7 code

options:
  # Bytes in each Reed-Solomon word: E = 16 or 8. With none, the frame's control field is its check.
  parity: {choices: {32: {first_root: 112}, 16: {first_root: 120}, 0: {}}, default: 32, found: yes}
  # The register's length; 0 for none. With Reed-Solomon a receiver finds it.
  randomizer: {choices: [8, 17, 0], default: 8, found: yes}
  # With Reed-Solomon. A receiver finds all four.
  depth: {choices: [1, 2, 3, 4, 5, 8]}
  dual_basis: {choices: [on, off]}
  differential: {choices: [off, on]}
  bytes: {max: 2046, default: 0}  # of a transfer frame; a transmitter takes 0 for the longest
  # I and Q may be coded apart, differentially (Aqua) or with K = 7 (FengYun-3). Meteor's 80k mode interleaves.
  mode: {choices: [plain, rails, coded_rails, interleaved], default: plain, found: yes}

variables:
  punctured: no
  first_root: 0

constellations:
  bpsk: {points: [[1, 0], [-1, 0]]}
  qpsk: {points: [[1, 1], [1, -1], [-1, 1], [-1, -1]]}
  oqpsk: {points: [[1, 1], [1, -1], [-1, 1], [-1, -1]]}

# The AR4JA codes' own files say which bits are punctured.
candidates:
  - modulations: [bpsk, qpsk, oqpsk]
    codes: ccsds_ar4ja_*
    with: {marker: 0x034776C7272895B0, c2: no, fill: 0}
  - modulations: [bpsk, qpsk, oqpsk]
    codes: ccsds_c2_8176_7154
    with: {marker: 0x1ACFFC1D, c2: yes, fill: 2}
  - {modulations: [bpsk, qpsk, oqpsk], codes: [conv_k7_r12, uncoded]}
  - modulations: [bpsk, qpsk, oqpsk]
    codes: [conv_k7_r23, conv_k7_r34, conv_k7_r56, conv_k7_r78]
    with: {punctured: yes}

codeword:
  # C2 is sent as an (8160, 7136) code.
  shorten: {when: {c2: yes}, first: 0, count: 18}
  payload: {when: {c2: yes}, first: 18, count: 7136}
  fill: $fill
  scrambler: &randomizer
    - {when: {randomizer: 8}, polynomial: [8, 7, 5, 3, 0], start: 11111111}
    - {when: {randomizer: 17}, polynomial: [17, 14, 0], start: 00011100011100011}

frame:
  header: {bits: $marker}

stream:
  bytes: $bytes
  most_bytes: 2046
  steps:
    - {when: {parity: 0}, crc: &control_field crc-16/ccitt-false}
    - when: {parity: [32, 16]}
      reed_solomon:
        field: 0x187
        first_root: $first_root
        root_step: 11
        parity: $parity
        depth: $depth
        basis: {when: {dual_basis: on}, rows: 0x 8D EF EC 86 FA 99 AF 7B}
    - scrambler: *randomizer
  marker: {bits: 0x1ACFFC1D}
  usual:
    begins: [00, 01, 1100]  # the version numbers of TM, AOS and USLP
    crc: *control_field
  line:
    - {when: {differential: on, mode: [plain, interleaved]}, differential: nrz-m}
    - {when: {differential: on, mode: [rails, coded_rails]}, differential: rails}
    - {when: {mode: coded_rails}, convolutional: {code: conv_k7_r12, rails: 2}}
    - {when: {mode: interleaved}, convolutional: {code: conv_k7_r12}}
    - {when: {mode: interleaved}, interleaver: {branches: 36, delay: 2048, sync: 0x27, every: 72}}
  outputs: {when: {punctured: no}, invert: 01}
