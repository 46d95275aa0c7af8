version: 1
about: CCSDS 131.0-B telemetry, with the AR4JA and C2 codes

options:
  randomizer: {choices: [8, 17, 0], default: 8}  # the register's length; 0 for none

constellations:
  bpsk: {points: [[1, 0], [-1, 0]]}
  qpsk: {points: [[1, 1], [1, -1], [-1, 1], [-1, -1]]}

# The AR4JA codes' own files say which bits are punctured.
candidates:
  - modulations: [bpsk, qpsk]
    codes: ccsds_ar4ja_*
    with: {marker: 0x034776C7272895B0, c2: no, fill: 0}
  - modulations: [bpsk, qpsk]
    codes: ccsds_c2_8176_7154
    with: {marker: 0x1ACFFC1D, c2: yes, fill: 2}

codeword:
  # C2 is sent as an (8160, 7136) code.
  shorten: {when: {c2: yes}, first: 0, count: 18}
  payload: {when: {c2: yes}, first: 18, count: 7136}
  fill: $fill
  scrambler:
    - {when: {randomizer: 8}, polynomial: [8, 7, 5, 3, 0], start: 11111111}
    - {when: {randomizer: 17}, polynomial: [17, 14, 0], start: 00011100011100011}

frame:
  header: {bits: $marker}
