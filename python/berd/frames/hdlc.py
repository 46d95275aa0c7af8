# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames between HDLC flags: bytes go out low bit first, and a 0 is stuffed after five 1s."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..sequences import Bits
from .arbiter import Arbiter
from .base import TO_BE_A_FRAME, Backlog, Frame, Llrs, bits_of, match_evidence
from .line import LineCode, LineDecoder, error_spread, hides_polarity
from .steps import Chain, Reading, low_bit_first
from .structure import Usual
from .twins import simplest

FLAG = bytes([0, 1, 1, 1, 1, 1, 1, 0])
_FIVE_ONES, _SIX_ONES = bytes([1] * 5), bytes([1] * 6)
# A burst's first bit has no level before it to differ from, so a run's first flag may begin with a 1.
_FLAGS = re.compile(b"[\0\1]" + FLAG[1:] + b"(?:\0?" + FLAG[1:] + b")*")
_STUFFED = re.compile(_FIVE_ONES + b"\0")

FLAG_EVIDENCE = 8 * math.log(2)

BROKEN_FLAG = 0.25
"""Of a flag's evidence: two bits, which a first flag loses if it begins with a 1."""

BITS_BETWEEN_RUNS = 126
"""The mean distance between runs of six 1s in random bits. Each ends a frame, and half are flags."""

LESS_USUAL = math.log(4)
"""In nats: the price of each further guess at how a payload begins."""

WORTH_A_SECOND_TRY = 12.0
"""The nats that a frame needs without its check to be tried again. Random bits seldom cost that time."""

PREAMBLE_FLAGS, FLAGS_BETWEEN = 32, 2


@dataclass(frozen=True)
class Hdlc:
    least_bytes: int
    most_bytes: int
    usual_mask: bytes = b""
    usual_bytes: bytes = b""
    """Under the mask, what most payloads begin with. It is evidence, and no requirement."""
    less_usual: tuple[tuple[bytes, bytes], ...] = ()
    """More such masks and bytes, for senders that break the rule."""

    def evidence(self, payload: bytes, flags: float) -> float:
        """Nats against random bits holding such a frame at one place, apart from its check."""
        one_flag_more = 8 * self.least_bytes / BITS_BETWEEN_RUNS + math.log(2 * 8)  # and whole bytes
        usual = [_match(payload, self.usual_mask, self.usual_bytes)]
        usual += [_match(payload, *other) - LESS_USUAL for other in self.less_usual]
        return (flags - 1) * FLAG_EVIDENCE + one_flag_more + max(usual)


def _match(payload: bytes, mask: bytes, usual: bytes) -> float:
    count = min(len(mask), len(payload))
    compared = int.from_bytes(mask[:count])
    differing = int.from_bytes(payload[:count]) ^ int.from_bytes(usual[:count])
    return match_evidence(compared.bit_count(), (differing & compared).bit_count())


def _stuffed(bits: Bits) -> bytes:
    """Of whole bytes, as they are sent between flags. Each byte of the result is a bit."""
    return low_bit_first(bits).tobytes().replace(_FIVE_ONES, _FIVE_ONES + b"\0")


def _unstuffed(llrs: Llrs, text: bytes, begin: int, end: int) -> Llrs | None:
    """The frame between two flags, if it is whole bytes. `text` holds the hard bits."""
    if text[end] or text.find(_SIX_ONES, begin, end) >= 0:
        return None
    stuffed = [found.end() - 1 - begin for found in _STUFFED.finditer(text, begin, end)]
    return None if (end - begin - len(stuffed)) % 8 else low_bit_first(np.delete(llrs[begin:end], stuffed))


@dataclass(frozen=True)
class Stuffing:
    """A step that makes an HDLC frame, and fills a block of so many bytes with flags, as FX.25 does."""

    block_bytes: int

    def size(self, bits: int) -> int:
        if bits % 8:
            raise ValueError("bit stuffing takes whole bytes")
        return 8 * self.block_bytes

    def encode(self, bits: Bits) -> Bits:
        frame = FLAG + _stuffed(bits) + FLAG
        if len(frame) > 8 * self.block_bytes:
            raise ValueError(
                f"with its flags this frame has {math.ceil(len(frame) / 8)} bytes, "
                f"and the block holds {self.block_bytes}"
            )
        return np.frombuffer(frame + FLAG * self.block_bytes, np.uint8)[: 8 * self.block_bytes]

    def decode(self, reading: Reading, bits: int) -> Reading:
        """It gives the frame that is there, which may have more than `bits`."""
        text = (reading.llrs < 0).tobytes()
        for first, second in pairwise(_FLAGS.finditer(text)):
            body = _unstuffed(reading.llrs, text, first.end(), second.start())
            if body is not None and len(body) >= bits:
                return reading.with_bits(body)
        return reading.checked(reading.llrs, "flags", None)


class HdlcFramer:
    def __init__(self, hdlc: Hdlc, chain: Chain) -> None:
        self._hdlc, self._chain = hdlc, chain
        self._flags = PREAMBLE_FLAGS

    def push(self, payload: bytes) -> Bits:
        least, most = self._hdlc.least_bytes, self._hdlc.most_bytes
        if not least <= len(payload) <= most:
            raise ValueError(f"a frame of this link has {least} to {most} bytes, not {len(payload)}")
        stuffed = _stuffed(self._chain.encode(payload))
        flags, self._flags = self._flags, 0
        return np.frombuffer(flags * FLAG + stuffed + FLAGS_BETWEEN * FLAG, np.uint8)

    def finish(self) -> Bits:
        return np.tile(bits_of(b"\x7e"), FLAGS_BETWEEN)


class HdlcDeframer:
    """For chains whose steps each add a fixed number of bytes."""

    def __init__(
        self, hdlc: Hdlc, chains: Sequence[Chain], line: Sequence[LineCode], usual: Usual | None = None
    ) -> None:
        self._hdlc, self._line, self._spread = hdlc, LineDecoder(line), error_spread(line)
        least = hdlc.least_bytes
        self._chains = [(chain, chain.sizes(least)[-1] // 8 - least) for chain in chains]
        self._signs = [1] if hides_polarity(line) else [1, -1]
        # With a stuffed bit for every five, and some flags before it.
        self._longest = 10 * (hdlc.most_bytes + max(added for _, added in self._chains)) + 8 * len(FLAG)
        self._bits = Backlog()
        self._resume = dict.fromkeys(self._signs, 0)
        self._arbiter = Arbiter(usual or Usual())
        self._earlier = b""
        """The codeblock of the last frame that was sure."""

    def push(self, llrs: Llrs, last: bool) -> list[Frame]:
        self._bits.add(self._line.push(llrs))
        found = [readings for sign in self._signs for readings in self._frames(sign, last) if readings]
        self._bits.release(min(self._resume.values()))
        frames = [frame for readings in found for frame in self._arbiter.push(readings)]
        return frames + self._arbiter.pass_time(self._bits.end, last)

    def _frames(self, sign: int, last: bool) -> list[list[Frame]]:
        origin = self._resume[sign]
        llrs = sign * self._bits.between(origin)
        text = (llrs < 0).tobytes()
        runs = [run.span() for run in _FLAGS.finditer(text)]
        # Flags at the very end may go on, and the evidence would count them.
        if runs and not last and runs[-1][1] + len(FLAG) > len(text) and runs[-1][1] - runs[-1][0] < 32:
            runs.pop()
        frames = []
        for (before, begin), (end, after) in pairwise(runs):
            body = _unstuffed(llrs, text, begin, end) if end - begin >= 8 * self._hdlc.least_bytes else None
            if body is not None:
                flags = (begin - before) // len(FLAG) + (after - end) // len(FLAG)
                flags_heard = flags - text[before] * BROKEN_FLAG
                frames.append(self._readings(body, origin + begin, origin + end, flags_heard))
        kept = max(runs[-1][0], runs[-1][1] - 8 * len(FLAG)) if runs else 0
        self._resume[sign] = origin + max(kept, len(text) - self._longest)
        return frames

    def _readings(self, body: Llrs, begin: int, end: int, flags: float) -> list[Frame]:
        """Those that pass; or else one that fails, if it is plainly a frame without its check."""
        frames = []
        for chain, added in self._chains:
            count = len(body) // 8 - added
            if self._hdlc.least_bytes <= count <= self._hdlc.most_bytes:
                heard = Reading(body, self._spread)
                # An earlier frame must not make the first bytes look usual.
                plain = reading = chain.decode(heard, count)
                evidence = self._hdlc.evidence(plain.data, flags) - math.log(len(self._chains))
                if not plain.check and self._earlier and evidence >= WORTH_A_SECOND_TRY:
                    reading = chain.decode(heard, count, self._earlier)
                if reading.check and evidence + reading.evidence >= TO_BE_A_FRAME:
                    self._earlier = reading.codeblock
                evidence += reading.evidence if reading.check else 0
                frames.append(Frame(begin, end, reading.data, reading.check, chain.framing, evidence))
        if passed := [frame for frame in frames if frame.check]:
            return simplest(passed)
        return [frame for frame in frames if frame.evidence >= TO_BE_A_FRAME][:1]
