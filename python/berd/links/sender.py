# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's transmitter, which takes its payloads a few at a time."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._core import Mcs
from ..frames.packets import Packets
from ..frames.recoding import encoder_of, recoders
from ..sequences import Bits
from .stream import StreamRecipe

Symbols = NDArray[np.complex64]


class Sender:
    """For a block code. Each call of send() begins a frame."""

    prefix = b""
    """What every payload must begin with."""

    def __init__(self, scheme: Mcs) -> None:
        self.scheme = scheme
        self.payload_bits: int = scheme.payload_bits
        self.payloads_per_frame: int = scheme.words_per_frame
        self.frame_length: int = scheme.frame_length
        """In symbols; roughly, for a stream."""

    def send(self, bits: Bits) -> Symbols:
        """The symbols for whole payloads' worth of bits, as far as they are complete."""
        return self.scheme.transmit(bits)

    def finish(self) -> Symbols:
        """The rest."""
        return np.zeros(0, np.complex64)


class StreamSender(Sender):
    """Frames, in the input of any code. With no recipe, a stream code's bits are not framed."""

    def __init__(self, scheme: Mcs, recipe: StreamRecipe | None) -> None:
        super().__init__(scheme)
        self._framer = recipe.framer() if recipe else None
        line = recipe.line if recipe else ()
        self._line, self._flush_bits, expansion = encoder_of(line), 0, Fraction(1)
        for recoder in recoders(line):
            self._flush_bits += math.ceil(recoder.flush_bits / expansion)
            expansion *= recoder.expansion
        self.payload_bits = 8 * recipe.sent_bytes if recipe else 8
        self.payloads_per_frame = 1
        self.frame_length = max(
            self.payload_bits
            * expansion
            * scheme.frame_length
            // scheme.payload_bits
            // scheme.words_per_frame,
            1,
        )
        if recipe and isinstance(recipe.delimiter, Packets):
            self.prefix = bytes([recipe.delimiter.sync])
        self._unit = scheme.payload_bits * scheme.words_per_frame
        """The bits that the scheme takes at a time. The rest wait for so many."""
        self._memory = int(scheme.code.is_stream)
        """The units that were sent and are kept, to fill a stream code's register."""
        self._inputs = np.zeros(self._memory * self._unit, np.uint8)
        self._has_sent = False

    def send(self, bits: Bits) -> Symbols:
        if len(bits) % self.payload_bits:
            raise ValueError(f"this link takes whole frames of {self.payload_bits} bits, not {len(bits)}")
        if not self._framer:
            return self._modulate(bits)
        return self.send_frames(
            [row.tobytes() for row in np.packbits(bits).reshape(-1, self.payload_bits // 8)]
        )

    def send_frames(self, payloads: list[bytes]) -> Symbols:
        """Payloads of any lengths that the link allows."""
        if not self._framer:
            raise ValueError("this link has no frames, so it takes bits")
        return self._modulate(np.concatenate([np.zeros(0, np.uint8), *map(self._framer.push, payloads)]))

    def finish(self) -> Symbols:
        if not self._has_sent:
            return super().finish()
        rest = self._framer.finish() if self._framer else np.zeros(0, np.uint8)
        # Fill up to a whole word, and one more for a decoder to see past the last bit.
        word = self._unit
        count = self._flush_bits + word + -(len(self._inputs) + len(rest)) % word
        fill = np.random.default_rng(0).integers(0, 2, count, np.uint8)
        symbols, self._has_sent = self._modulate(np.concatenate([rest, fill])), False
        return symbols

    def _modulate(self, bits: Bits) -> Symbols:
        self._has_sent |= len(bits) > 0
        word = self._unit
        inputs = np.concatenate([self._inputs, self._line(bits.astype(np.uint8))])
        whole = len(inputs) - len(inputs) % word
        self._inputs = inputs[whole - self._memory * word :]
        return self.scheme.transmit(inputs[:whole])[self._memory * self.scheme.frame_length :]
