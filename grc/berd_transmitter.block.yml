# SPDX-License-Identifier: GPL-3.0-or-later
id: berd_transmitter
label: BERD Transmitter
category: '[BERD]'

parameters:
-   id: link
    label: Link
    dtype: string
    default: plain
    options: [plain, dvbs2, dvbs, wigig, ccsds, ax25, ao40, ax100, u482c, cc11xx, gnuradio]
-   id: modulation
    label: Modulation
    dtype: raw
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'", "'oqpsk'", "'8psk'", "'16qam'", "'64qam'", "'16apsk'", "'32apsk'",
        "'pi4qpsk'", "'fsk'", "'4fsk'", "'nrz'", "'ook'", "'pm'"]
    option_labels: [BPSK, QPSK, OQPSK, 8PSK, 16QAM, 64QAM, 16APSK, 32APSK,
        PI4QPSK, FSK, 4FSK, NRZ, OOK, PM]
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
-   id: index
    label: Index
    dtype: raw
    default: None
    hide: ${ 'none' if modulation in ('fsk', '4fsk', 'pm') else 'part' }
-   id: bt
    label: Gaussian BT
    dtype: raw
    default: None
    hide: ${ 'none' if modulation in ('fsk', '4fsk') else 'part' }
-   id: biphase
    label: Biphase
    dtype: bool
    default: 'False'
    hide: part
-   id: subcarrier
    label: Subcarrier
    dtype: real
    default: '0'
    hide: ${ 'none' if modulation == 'pm' else 'part' }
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
            index=${index}, bt=${bt}, biphase=${biphase}, subcarrier=${subcarrier},
        )
    callbacks:
    - set_mcs(${modulation}, ${code})

documentation: |-
    Encodes packed bytes, first bit most significant, and sends them in a link's frames at unit mean power. Bits that do not fill a frame wait for more.

    Link: the framing, by name or as the path of a link file.
    Modulation: a quoted name, or a constellation object. OQPSK needs 2 or more samples per symbol.
    Code: a name from "berd list codes", or the path of an alist or QC file. Modulation and code may change while running, from the next frame on.
    Samples per Symbol: 1 gives bare symbols; more gives a root-raised-cosine pulse, and need not be whole.
    Roll-off: of that pulse. FSK, 4FSK, NRZ, OOK and PM have none, and cannot change while running.
    Index: of FSK and 4FSK, the distance between neighbouring tones over the symbol rate; of PM, the peak phase in radians. None is 0.5, 0.27 and 1.1.
    Gaussian BT: of the filter on a keyed waveform's levels; 0 is no filter. None is 0.5 for FSK, 0.8 for 4FSK, and else 0.
    Biphase: sends each symbol of two levels as two opposite halves.
    Subcarrier: puts PM's symbols on one, at so many symbol rates; 0 is none.
    Link Options: a dictionary, such as {'pilots': 1, 'gold_code': 7} for dvbs2.

    mcs: a dictionary or a pair with the key modulation or code changes the scheme.
    The tags modulation and code mark the output where each scheme starts.

file_format: 1
