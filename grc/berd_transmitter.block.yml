# SPDX-License-Identifier: GPL-3.0-or-later
id: berd_transmitter
label: BERD Transmitter
category: '[BERD]'

parameters:
-   id: link
    label: Link
    dtype: string
    default: plain
    options: [plain, dvbs2, dvbs, wigig, ccsds, ax25, ao40]
-   id: modulation
    label: Modulation
    dtype: raw
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'", "'oqpsk'", "'8psk'", "'16qam'", "'64qam'", "'16apsk'", "'32apsk'"]
    option_labels: [BPSK, QPSK, OQPSK, 8PSK, 16QAM, 64QAM, 16APSK, 32APSK]
-   id: code
    label: Code
    dtype: string
    default: wifi_648_r12
-   id: sps
    label: Samples per Symbol
    dtype: real
    default: '1'
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.35'
    hide: ${ 'all' if sps == 1 else 'none' }
-   id: link_options
    label: Link Options
    dtype: raw
    default: '{}'
    hide: part

inputs:
-   domain: stream
    dtype: byte
-   domain: message
    id: mcs
    optional: true

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ 0 < rolloff <= 1 }
- ${ sps == 1 or 1 + rolloff <= sps <= 1000 }
- ${ modulation != 'oqpsk' or sps >= 2 }

templates:
    imports: from gnuradio import berd
    make: |-
        berd.transmitter(
            ${modulation}, ${code}, link=${link}, link_options=${link_options},
            sps=${sps}, rolloff=${rolloff},
        )
    callbacks:
    - set_mcs(${modulation}, ${code})

documentation: |-
    Encodes packed bytes, first bit most significant, and sends them in a link's frames at unit mean power. Bits that do not fill a frame wait for more.

    Link: the framing, by name or as the path of a link file.
    Modulation: a quoted name, or a constellation object. OQPSK needs 2 or more samples per symbol.
    Code: a name from "berd list codes", or the path of an alist or QC file. Modulation and code may change while running, from the next frame on.
    Samples per Symbol: 1 gives bare symbols; more gives a root-raised-cosine pulse, and need not be whole.
    Roll-off: of that pulse.
    Link Options: a dictionary, such as {'pilots': 1, 'gold_code': 7} for dvbs2.

    mcs: a dictionary or a pair with the key modulation or code changes the scheme.
    The tags modulation and code mark the output where each scheme starts.

file_format: 1
