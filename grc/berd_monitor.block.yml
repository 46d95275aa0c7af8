# SPDX-License-Identifier: GPL-3.0-or-later
id: berd_monitor
label: BERD Monitor
category: '[BERD]'

parameters:
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: status

templates:
    imports: from gnuradio import berd
    make: |-
        berd.monitor()
        ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
    Shows the constellation before and after equalisation, the channel, the evidence for each hypothesis, and the SNR and MCS over time.

    Connect it to the status port of a BERD Receiver or Decision Fuser, and set Give Symbols there. It never holds the receiver back.

file_format: 1
