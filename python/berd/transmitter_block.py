# SPDX-License-Identifier: GPL-3.0-or-later
"""The BERD Transmitter block."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from . import pulse
from .keying import Keying, Modulator
from .links import load_link
from .links.link_file import LinkLike
from .links.sender import Sender
from .modulations import WAVEFORMS
from .stream_block import LumpyBlock


class _Framer(LumpyBlock):
    """Packed bits to whole frames of symbols. At the end, `ringing` zeros let a pulse filter empty."""

    def __init__(
        self, keying: Keying, code: Any, link: LinkLike, options: Mapping[str, Any], ringing: int
    ) -> None:
        super().__init__("berd_framer", in_sig=[np.uint8], out_sig=[np.complex64])
        self._link, self._options = load_link(link), dict(options)
        self._keying, self._modulator, modulation = keying, Modulator(keying), keying.modulation
        self._bits = np.zeros(0, np.uint8)
        self._sending: Sender | None = None
        self._ringing, self._sounding = ringing, False
        self.staggered: bool = self._link.sender(modulation, code, self._options).scheme.modulation.staggered
        self.choose(modulation, code)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(pmt.intern("mcs"))
        self.set_msg_handler(pmt.intern("mcs"), self.handle)

    def choose(self, modulation: Any, code: Any) -> None:
        sender = self._link.sender(modulation, code, self._options)
        if sender.scheme.modulation.staggered != self.staggered:
            raise ValueError("a running transmitter cannot change to offset QPSK, or from it")
        if not self._keying.suits(modulation):
            raise ValueError("a running transmitter cannot change its waveform")
        self._sender = sender
        self._choice = {"modulation": modulation, "code": code}

    def handle(self, message: Any) -> None:
        try:
            change = pmt.to_python(message)
            self.choose(**self._choice | dict([change] if isinstance(change, tuple) else change))
        except (ValueError, TypeError, RuntimeError) as error:
            self.logger.warn(f"dropped a message that does not name a modulation or a code: {error}")

    def convert(self, items: NDArray[Any], room: int) -> tuple[int, NDArray[Any]]:
        taken, symbols = self._frames(items, room)
        return taken, self._items(symbols)

    def _items(self, symbols: NDArray[Any]) -> NDArray[Any]:
        return pulse.in_halves(symbols) if self.staggered else self._modulator.push(symbols)

    def _frames(self, items: NDArray[Any], room: int) -> tuple[int, NDArray[Any]]:
        sender = self._sender  # read once: another thread may change it
        if self._sending and self._sending is not sender and len(rest := self._sending.finish()):
            return 0, rest
        frame_bits = sender.payload_bits * sender.payloads_per_frame
        wanted = max(1, room // sender.frame_length) * frame_bits - len(self._bits)
        taken = items[: max(1, -(-wanted // 8))]
        bits = np.r_[self._bits, np.unpackbits(taken)]
        whole, self._bits = np.split(bits, [len(bits) - len(bits) % frame_bits])
        if len(whole) and sender is not self._sending:
            self._sending = sender
            waveform = self._keying.waveform
            modulation = waveform if waveform in WAVEFORMS else sender.scheme.modulation.name
            for key, name in (("modulation", modulation), ("code", sender.scheme.code.name)):
                self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), pmt.intern(name))
        self._sounding |= len(whole) > 0
        try:
            return len(taken), sender.send(whole)
        except ValueError as error:
            self.logger.warn(f"dropped {len(whole) // 8} bytes: {error}")
            return len(taken), np.zeros(0, np.complex64)

    def tail(self) -> NDArray[Any]:
        has_sounded, self._sounding = self._sounding, False
        rest = np.r_[self._sending.finish() if self._sending else [], np.zeros(self._ringing * has_sounded)]
        return np.r_[self._items(rest.astype(np.complex64)), self._modulator.finish() if has_sounded else []]


class transmitter(gr.hier_block2):
    """Bytes in, first bit most significant; the link's frames out, at unit mean power.

    With `sps` above 1 the symbols get a root-raised-cosine pulse. The waveforms fsk, 4fsk, nrz, ook and pm
    have none, and take the last four arguments, as `berd transmit` does. The message port `mcs` takes a
    dictionary or a pair with the keys modulation and code. A change starts with the next frame.
    """

    def __init__(
        self,
        modulation: Any = "qpsk",
        code: Any = "wifi_648_r12",
        link: LinkLike = "plain",
        link_options: Mapping[str, Any] | None = None,
        sps: float = 1,
        rolloff: float = 0.35,
        index: float | None = None,
        bt: float | None = None,
        biphase: bool = False,
        subcarrier: float = 0,
    ) -> None:
        super().__init__(
            "berd_transmitter", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, gr.sizeof_gr_complex)
        )
        pulse.check(sps, rolloff)
        keying = Keying(modulation, sps, index, bt, biphase, subcarrier)
        has_pulse = sps != keying.chips and not keying.is_keyed
        self._framer = _Framer(keying, code, link, link_options or {}, 2 * pulse.span(rolloff) * has_pulse)
        if not keying.is_keyed:
            pulse.check(sps / keying.chips, rolloff, self._framer.staggered)
        shapers = [pulse.shaper(sps / keying.chips, rolloff, self._framer.staggered)] if has_pulse else []
        self.connect(self, self._framer, *shapers, self)
        self.message_port_register_hier_in("mcs")
        self.msg_connect(self, "mcs", self._framer, "mcs")

    def set_mcs(self, modulation: Any, code: Any) -> None:
        """Changes the scheme from the next frame on. A ValueError leaves it as it was."""
        self._framer.choose(modulation, code)
