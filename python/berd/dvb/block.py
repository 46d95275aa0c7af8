# SPDX-License-Identifier: GPL-3.0-or-later
"""The DVB-S2 Transport Stream block."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ..stream_block import LumpyBlock
from .transport import TransportStream, without_padding

_PDUS, _BBFRAMES, _PACKETS = map(pmt.intern, ("pdus", "bbframes", "packets"))


class dvbs2_transport_stream(LumpyBlock):
    """From the receiver's codewords to BBFRAMEs and MPEG transport packets, as PDUs.

    With `streams`, it also takes the receiver's tagged bytes, and gives the packets as a byte stream.
    That form has back-pressure, and cannot lose the end of a file. Without `padding`, each BBFRAME ends
    with its data field.
    """

    def __init__(self, streams: bool = False, stream_id: int | None = None, padding: bool = True) -> None:
        ports = [np.uint8] if streams else None
        super().__init__("berd_dvbs2_transport_stream", in_sig=ports, out_sig=ports)
        self._step, self._padding = TransportStream(stream_id), padding
        self._word = b""
        self._word_length = 0
        self._metadata = pmt.make_dict()
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(_PDUS)
        self.message_port_register_out(_BBFRAMES)
        self.message_port_register_out(_PACKETS)
        self.set_msg_handler(_PDUS, self.handle)

    def handle(self, pdu: Any) -> None:
        if not (pmt.is_pair(pdu) and pmt.is_dict(pmt.car(pdu)) and pmt.is_u8vector(pmt.cdr(pdu))):
            self.logger.warn("dropped a message that is not a PDU of bytes")
        elif not pmt.is_false(pmt.dict_ref(pmt.car(pdu), pmt.intern("verified"), pmt.PMT_T)):
            self._unwrap(pmt.car(pdu), bytes(pmt.u8vector_elements(pmt.cdr(pdu))))

    def convert(self, items: NDArray[Any], room: int) -> tuple[int, NDArray[Any]]:
        if not self._word_length:
            tags = self.get_tags_in_window(0, 0, 1)
            self._metadata = pmt.make_dict()
            for tag in tags:
                self._metadata = pmt.dict_add(self._metadata, tag.key, tag.value)
            length = pmt.dict_ref(self._metadata, pmt.intern("packet_len"), pmt.PMT_NIL)
            if not pmt.is_integer(length) or not 0 < pmt.to_long(length) < 1 << 16:
                later = self.get_tags_in_window(0, 1, len(items))
                return min((tag.offset - self.nitems_read(0) for tag in later), default=len(items)), items[:0]
            self._word, self._word_length = b"", pmt.to_long(length)
        taken = items[: self._word_length - len(self._word)]
        self._word += taken.tobytes()
        if len(self._word) < self._word_length:
            return len(taken), items[:0]
        self._word_length = 0
        return len(taken), np.frombuffer(self._unwrap(self._metadata, self._word), np.uint8)

    def _unwrap(self, metadata: Any, bits: bytes) -> bytes:
        try:
            frame = self._step.bbframe(bits) or b""
            frame = without_padding(frame) if frame and not self._padding else frame
        except ValueError as error:
            self.logger.warn(f"dropped a codeword: {error}")
            return b""
        packets = frame and self._step.packets(frame)
        metadata = pmt.dict_delete(metadata, pmt.intern("packet_len"))
        for port, data in ((_BBFRAMES, frame), (_PACKETS, packets)):
            if data:
                self.message_port_pub(port, pmt.cons(metadata, pmt.init_u8vector(len(data), list(data))))
        return packets
