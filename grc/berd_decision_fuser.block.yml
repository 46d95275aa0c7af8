# SPDX-License-Identifier: GPL-3.0-or-later
id: berd_decision_fuser
label: Decision Fuser
category: '[BERD]'

parameters:
-   id: banks
    label: Banks
    dtype: int
    default: '1'
    hide: ${ 'part' if banks == 1 else 'none' }
-   id: timeout
    label: Timeout (s)
    dtype: real
    default: '1.0'
    hide: ${ 'all' if banks == 1 else 'none' }
-   id: link
    label: Link
    dtype: string
    default: auto
    options: [auto, plain, dvbs2, dvbs, wigig, ccsds, ax25, ao40, ax100, u482c, cc11xx, gnuradio]
    hide: ${ 'all' if banks == 1 else 'part' }
-   id: mods
    label: Modulations
    dtype: raw
    default: None
    options: [None, "'bpsk'", "'qpsk'", "'bpsk,qpsk,8psk,16qam,64qam'"]
    option_labels: [The link's, BPSK, QPSK, BPSK to 64QAM]
    hide: ${ 'all' if banks == 1 else 'part' }
-   id: codes
    label: Codes
    dtype: raw
    default: None
    options: [None, "'wifi_*'", "'wifi_648_*'", "'wimax_*'"]
    option_labels: [The link's, 802.11n, 802.11n short, WiMAX]
    hide: ${ 'all' if banks == 1 else 'part' }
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
    hide: ${ 'all' if banks == 1 else 'part' }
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
    hide: ${ 'all' if banks == 1 else 'part' }
-   id: block
    label: Block Length (0 = Stream)
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'all' if banks == 1 else 'part' }
-   id: profile
    label: Profile
    category: Advanced
    dtype: enum
    options: [turbo, paper]
    option_labels: [Turbo, Paper]
    hide: ${ 'all' if banks == 1 else 'part' }
-   id: threads
    label: Threads (0 = Cores)
    category: Advanced
    dtype: int
    default: '0'
    hide: ${ 'all' if banks == 1 else 'part' }

inputs:
-   domain: message
    id: reports
    multiplicity: ${ banks }
-   domain: message
    id: candidates
    optional: true
    hide: ${ banks == 1 }

outputs:
-   label: bytes
    domain: stream
    dtype: byte
    optional: true
-   domain: message
    id: pdus
    optional: true
-   domain: message
    id: records
    optional: true
-   domain: message
    id: status
    optional: true
-   domain: message
    id: symbols
    optional: true
    hide: ${ not symbols }
-   domain: message
    id: soft_bits
    optional: true
    hide: ${ not symbols }
-   domain: message
    id: decoded_bits
    optional: true
    hide: ${ not symbols }

asserts:
- ${ 1 <= banks <= 16 }
- ${ 0 < timeout <= 3600 }
- ${ 1 <= taps <= 32 }
- ${ 0 <= block <= 2**18 }
- ${ 0 <= threads <= 256 }

templates:
    imports: from gnuradio import berd
    make: |-
        berd.decision_fuser(
            banks=${banks}, timeout=${timeout},
            mods=${mods}, codes=${codes}, link=${link}, link_options=${link_options},
            information='${information}',
            taps=${taps}, block=${block}, profile='${profile}', threads=${threads}, symbols=${symbols},
        )
    callbacks:
    - set_candidates(${mods}, ${codes})

documentation: |-
    Turns reports into PDUs, records and a byte stream. With one Bank it gives out that Bank's decisions. With several, which must share their samples, it aligns them and detects once more, jointly; only then does it need the Banks' link and candidates.

    Timeout: how long a remote or live Bank may keep the others waiting. It can rejoin later.
    Link: the framing, by name or as the path of a link file; auto is every built-in link.
    Information Bits: where the code of a matrix file keeps them. GNU Radio's LDPC encoders put them last.
    Modulations, Codes: the candidates, as a quoted, comma-separated list, or a list of names and objects. Codes may be globs, or paths of alist or QC files. Both may change while running.
    Longest Channel: an upper bound on the multipath.
    Block Length: for independent, aligned blocks at one sample a symbol, each with its own channel and MCS.
    Profile: Turbo is the stronger; Paper is the published algorithm.
    Give Symbols: also give out equalised symbols and soft bits, which the Monitor needs for its constellations.

    candidates: a dictionary or a pair with the key mods or codes changes the candidates.
    bytes: verified bits, packed, with a codeword's keys and packet_len as tags on its first byte.
    pdus: a PDU for each verified codeword or frame.
    records: a dictionary for each change of verdict and each codeword, verified or not, and the summary.
    status: for the BERD Monitor.
    symbols, soft_bits: PDUs of equalised symbols and their log-likelihood ratios, even where no code matches.
    decoded_bits: PDUs of a convolutional decoder's bits, one to a byte, unverified, even where no frame is known.

file_format: 1
