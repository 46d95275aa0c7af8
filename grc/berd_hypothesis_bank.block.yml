# SPDX-License-Identifier: GPL-3.0-or-later
id: berd_hypothesis_bank
label: BERD Hypothesis Bank
category: '[BERD]'

parameters:
-   id: receivers
    label: Receivers
    dtype: int
    default: '1'
    hide: ${ 'part' if receivers == 1 else 'none' }
-   id: link
    label: Link
    dtype: string
    default: auto
    options: [auto, plain, dvbs2, dvbs, wigig, ccsds, ax25, ao40, ax100, u482c, cc11xx, gnuradio]
-   id: mods
    label: Modulations
    dtype: raw
    default: None
    options: [None, "'bpsk'", "'qpsk'", "'bpsk,qpsk,8psk,16qam,64qam'"]
    option_labels: [The link's, BPSK, QPSK, BPSK to 64QAM]
-   id: codes
    label: Codes
    dtype: raw
    default: None
    options: [None, "'wifi_*'", "'wifi_648_*'", "'wimax_*'"]
    option_labels: [The link's, 802.11n, 802.11n short, WiMAX]
-   id: live
    label: Live Source
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: share_samples
    label: Share Samples
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if share_samples else 'part' }
-   id: symbols
    label: Give Symbols
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: link_options
    label: Link Options
    category: Advanced
    dtype: raw
    default: '{}'
    hide: part
-   id: information
    label: Information Bits
    category: Advanced
    dtype: enum
    options: [first, last]
    option_labels: [First, Last]
    hide: part
-   id: taps
    label: Longest Channel (Symbols)
    category: Advanced
    dtype: int
    default: '12'
    hide: part
-   id: block
    label: Block Length (0 = Stream)
    category: Advanced
    dtype: int
    default: '0'
    hide: part
-   id: profile
    label: Profile
    category: Advanced
    dtype: enum
    options: [turbo, paper]
    option_labels: [Turbo, Paper]
    hide: part
-   id: threads
    label: Threads (0 = Cores)
    category: Advanced
    dtype: int
    default: '0'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ receivers }
-   domain: message
    id: candidates
    optional: true

outputs:
-   domain: message
    id: reports

asserts:
- ${ 1 <= receivers <= 16 }
- ${ receivers == 1 or not share_samples }
- ${ 1 <= taps <= 32 }
- ${ 0 <= block <= 2**18 }
- ${ 0 <= threads <= 256 }

templates:
    imports: from gnuradio import berd
    make: |-
        berd.hypothesis_bank(
            receivers=${receivers}, live=${live}, share_samples=${share_samples},
            mods=${mods}, codes=${codes}, link=${link}, link_options=${link_options},
            information='${information}',
            taps=${taps}, block=${block}, profile='${profile}', threads=${threads}, symbols=${symbols},
        )
    callbacks:
    - set_candidates(${mods}, ${codes})

documentation: |-
    Weighs every candidate modulation and code on symbol-rate samples from a Frame Buffer, and decodes under the best. Its reports go to a Decision Fuser, directly or through ZeroMQ message blocks.

    Live Source: choose Yes for a radio. When the Bank falls behind it then searches less and drops frames, rather than stall the source.
    Share Samples: choose Yes if the Fuser has several banks, so that it can detect jointly.
    Link: the framing, by name or as the path of a link file; auto is every built-in link.
    Information Bits: where the code of a matrix file keeps them. GNU Radio's LDPC encoders put them last.
    Modulations, Codes: the candidates, as a quoted, comma-separated list, or a list of names and objects. Codes may be globs, or paths of alist or QC files. Both may change while running.
    Longest Channel: an upper bound on the multipath.
    Block Length: for independent, aligned blocks at one sample a symbol, each with its own channel and MCS.
    Profile: Turbo is the stronger; Paper is the published algorithm.
    Give Symbols: also give out equalised symbols and soft bits, which the Monitor needs for its constellations.

    candidates: a dictionary or a pair with the key mods or codes changes the candidates.

file_format: 1
