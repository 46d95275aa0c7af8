version: 1
about: IEEE 802.11ad single-carrier payload

constellations:
  qpsk: {like: qpsk, degrees: -45}

# A frame is three blocks, the fewest that hold whole codewords.
candidates:
  - {modulations: bpsk, codes: wigig_672_*, with: {words: 2}}
  - {modulations: qpsk, codes: wigig_672_*, with: {words: 4}}
  - {modulations: 16qam, codes: wigig_672_*, with: {words: 8}}

frame:
  words: $words
  rotation: 90
  pilots:  # the guard interval, Golay sequence Ga64
    first: 0
    every: 448
    symbols: {bits: 0x28D8282728D8D7D8, modulation: bpsk}
