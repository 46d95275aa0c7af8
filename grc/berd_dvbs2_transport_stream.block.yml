# SPDX-License-Identifier: GPL-3.0-or-later
id: berd_dvbs2_transport_stream
label: DVB-S2 Transport Stream
category: '[BERD]'

parameters:
-   id: streams
    label: Ports
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Streams, PDUs]
-   id: stream_id
    label: Input Stream
    dtype: raw
    default: None
    hide: part
-   id: padding
    label: BBFRAME Padding
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Keep, Remove]
    hide: part

inputs:
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ not streams }
-   domain: message
    id: pdus
    optional: true
    hide: ${ streams }

outputs:
-   domain: stream
    dtype: byte
    hide: ${ not streams }
-   domain: message
    id: packets
    optional: true
-   domain: message
    id: bbframes
    optional: true

asserts:
- ${ stream_id is None or 0 <= stream_id <= 255 }

templates:
    imports: from gnuradio import berd
    make: berd.dvbs2_transport_stream(streams=${streams}, stream_id=${stream_id}, padding=${padding})

documentation: |-
    Follows a BERD Receiver on the dvbs2 link. It decodes the BCH code, descrambles, checks the BBHEADER, and gives an MPEG transport stream.

    Ports: Streams takes the receiver's bytes and gives the packets as a byte stream, for a File Sink or a UDP Sink. PDUs takes the receiver's pdus.
    Input Stream: the identifier (ISI) to follow on a carrier that holds several. None follows the first that it meets.
    BBFRAME Padding: Remove ends each of the bbframes with its data field, as dvb-gse needs them over TCP.

    packets: a PDU of the whole 188-byte packets that each frame completes.
    bbframes: a PDU for each BBFRAME, header included, with the codeword's metadata. Generic streams (GSE) come out here only.

file_format: 1
