# SPDX-License-Identifier: GPL-3.0-or-later
id: berd_band_receiver
label: BERD Band Receiver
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
-   id: link_options
    label: Link Options
    category: Advanced
    dtype: raw
    default: '{}'
    hide: part
-   id: taps
    label: Longest Channel (Symbols)
    category: Advanced
    dtype: int
    default: '12'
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

outputs:
-   domain: message
    id: pdus
    optional: true
-   domain: message
    id: records
    optional: true
-   domain: message
    id: status
    optional: true

asserts:
- ${ 1 <= receivers <= 16 }
- ${ sample_rate >= 0 }
- ${ 1 <= taps <= 32 }
- ${ 0 <= threads <= 256 }

templates:
    imports: from gnuradio import berd
    make: |-
        berd.band_receiver(
            receivers=${receivers}, live=${live}, sample_rate=${sample_rate} or None,
            mods=${mods}, codes=${codes}, link=${link}, link_options=${link_options},
            taps=${taps}, threads=${threads}, symbols=${symbols},
        )

documentation: |-
    Finds every signal in the band, steady or in bursts, and decodes each with its own link, rate and channel, up to 64 at a time. Signals that it cannot decode are still listed.

    Live Source: choose Yes for a radio. When the receiver falls behind it then pauses carriers, first those that do not decode, and counts what it drops.
    The other parameters are the BERD Receiver's.

    pdus: a PDU for each verified codeword or frame. Its key "carrier" is a number that stays with one signal.
    records: a dictionary for each change of verdict and each codeword, a summary for each carrier, and one of the totals.
    status: for the BERD Monitor, which then shows the spectrum, and below it the carrier with the most verified words.

file_format: 1
