# SPDX-License-Identifier: GPL-3.0-or-later
id: berd_receiver
label: BERD Receiver
category: '[BERD]'

parameters:
-   id: receivers
    label: Receivers
    dtype: int
    default: '1'
    hide: ${ 'part' if receivers == 1 else 'none' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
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
-   id: symbols
    label: Give Symbols
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: combine
    label: Combining
    dtype: enum
    options: [cooperative, distributed]
    option_labels: [Cooperative, Distributed]
    hide: ${ 'all' if receivers == 1 else 'none' }
-   id: sps
    label: Samples per Symbol
    category: Hints
    dtype: real
    default: '0'
    hide: ${ 'none' if sps else 'part' }
-   id: symbol_rate
    label: Symbol Rate
    category: Hints
    dtype: real
    default: '0'
    hide: ${ 'none' if symbol_rate else 'part' }
-   id: frequency_offset
    label: Frequency Offset
    category: Hints
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_offset else 'part' }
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
    multiplicity: ${ receivers }
-   domain: message
    id: candidates
    optional: true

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
- ${ 1 <= receivers <= 16 }
- ${ sample_rate >= 0 }
- ${ sps == 0 or sps >= 1 }
- ${ symbol_rate >= 0 }
- ${ not (sps and symbol_rate) }
- ${ sample_rate or not (symbol_rate or frequency_offset) }
- ${ 1 <= taps <= 32 }
- ${ 0 <= block <= 2**18 }
- ${ 0 <= threads <= 256 }

templates:
    imports: from gnuradio import berd
    make: |-
        berd.receiver(
            receivers=${receivers}, live=${live}, combine='${combine}',
            sample_rate=${sample_rate} or None, sps=${sps} or None,
            symbol_rate=${symbol_rate} or None, frequency_offset=${frequency_offset} or None,
            mods=${mods}, codes=${codes}, link=${link}, link_options=${link_options},
            information='${information}',
            taps=${taps}, block=${block}, profile='${profile}', threads=${threads}, symbols=${symbols},
        )
    callbacks:
    - set_candidates(${mods}, ${codes})

documentation: |-
    The whole blind receiver. From raw samples it finds the signal, its rate, the channel, the modulation, the code, the link and the bits.

    Receivers: inputs that hear the same transmission.
    Sample Rate: in Hz, or 0 if it is not known.
    Live Source: choose Yes for a radio. When the receiver falls behind it then searches less and drops frames, rather than stall the source.
    Combining: one joint equaliser, or a bank for each receiver and then a joint re-detection.
    Hints: 0 means "estimate it". 1 sample per symbol means that there is no pulse.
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
