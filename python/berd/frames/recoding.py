# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes on the whole stream that take its bits in pairs, or change their number.

They lie between the line codes of line.py, which a deframer undoes itself, and the link's inner code.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Protocol

import numpy as np

from ..sequences import Bits
from .base import Deframer, Frame, Llrs, as_certain
from .line import LineCode, LineDecoder, LineEncoder

Encoder = Callable[[Bits], Bits]
"""Takes the next bits, and gives those that they complete."""


class Decoder(Protocol):
    def push(self, llrs: Llrs, last: bool) -> Llrs: ...


class Recoder(ABC):
    takes_pairs = False
    """Whether it needs symbols of two bits."""
    replaces_inner_code = False
    """Whether the link's own code must be `uncoded`."""

    @property
    def expansion(self) -> Fraction:
        """The bits sent for each that it takes."""
        return Fraction(1)

    @property
    def flush_bits(self) -> int:
        """So many more bits bring the last one out, and let a decoder see past it."""
        return 2

    @property
    def lead_bits(self) -> int:
        """So much later than a bit's middle time on the air does its decoder give it."""
        return 0

    @abstractmethod
    def encoder(self) -> Encoder: ...

    @abstractmethod
    def decoder(self) -> Decoder: ...


Line = tuple[LineCode | Recoder, ...]


def split(line: Line) -> tuple[tuple[LineCode, ...], Line]:
    """The line codes before the first recoder, and the rest."""
    first = next((at for at, item in enumerate(line) if isinstance(item, Recoder)), len(line))
    return tuple(item for item in line[:first] if isinstance(item, LineCode)), line[first:]


def recoders(line: Line) -> list[Recoder]:
    return [item for item in line if isinstance(item, Recoder)]


def encoder_of(line: Line) -> Encoder:
    stages = [item.encoder() if isinstance(item, Recoder) else LineEncoder([item]).push for item in line]

    def push(bits: Bits) -> Bits:
        for stage in stages:
            bits = stage(bits)
        return bits

    return push


class WholeGroups:
    """Gives a stream in rows of `size`, and keeps the rest for the next call."""

    def __init__(self, size: int, kind: type) -> None:
        self._size = size
        self._rest: np.ndarray = np.zeros(0, kind)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        values = np.concatenate([self._rest, values])
        whole = len(values) - len(values) % self._size
        self._rest = values[whole:]
        return values[:whole].reshape(-1, self._size)


class Decoders:
    """Of a whole line."""

    def __init__(self, line: Line) -> None:
        self._stages = [
            item.decoder() if isinstance(item, Recoder) else LineDecoder([item]) for item in reversed(line)
        ]

    def push(self, llrs: Llrs, last: bool) -> Llrs:
        for stage in self._stages:
            llrs = stage.push(llrs) if isinstance(stage, LineDecoder) else stage.push(llrs, last)
        return llrs


def _signs_to_try(line: Line) -> list[int]:
    """Both, unless an inverted stream decodes to the same bits or to their inverse, as a deframer allows."""
    on_pairs = tuple(item for item in line if not isinstance(item, Recoder) or not item.replaces_inner_code)
    heard = as_certain(np.random.default_rng(0).integers(0, 2, 512, np.uint8))
    upright, inverted = (Decoders(on_pairs).push(sign * heard, True)[256:] < 0 for sign in (1, -1))
    return [1] if len(set(upright ^ inverted)) == 1 else [1, -1]


class Recoded:
    """A deframer behind the decoders of a line. Its frames are placed among the bits that were heard."""

    def __init__(self, line: Line, deframer: Callable[[], Deframer]) -> None:
        self._recoders = recoders(line)
        self._readers = [(sign, Decoders(line), deframer()) for sign in _signs_to_try(line)]

    def push(self, llrs: Llrs, last: bool) -> list[Frame]:
        return [
            frame._replace(begin=self._heard(frame.begin), end=self._heard(frame.end))
            for sign, decoders, deframer in self._readers
            for frame in deframer.push(decoders.push(sign * llrs, last), last)
        ]

    def _heard(self, position: int) -> int:
        for recoder in self._recoders:
            position = int((position - recoder.lead_bits) * recoder.expansion)
        return position
