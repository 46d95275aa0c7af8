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
from .steps import Chain, Reading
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

PREAMBLE_FLAGS, FLAGS_BETWEEN = 32, 2


@dataclass(frozen=True)
class Hdlc:
    least_bytes: int
    most_bytes: int
    usual_mask: bytes = b""
    usual_bytes: bytes = b""
    """Under the mask, what most payloads begin with. It is evidence, and no requirement."""

    def evidence(self, payload: bytes, flags: float) -> float:
        """Nats against random bits holding such a frame at one place, apart from its check."""
        one_flag_more = 8 * self.least_bytes / BITS_BETWEEN_RUNS + math.log(2 * 8)  # and whole bytes
        mask = int.from_bytes(self.usual_mask)
        differing = int.from_bytes(payload[: len(self.usual_mask)]) ^ int.from_bytes(self.usual_bytes)
        usual = match_evidence(mask.bit_count(), (differing & mask).bit_count())
        return (flags - 1) * FLAG_EVIDENCE + one_flag_more + usual


def _low_bit_first(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, 8)[:, ::-1].ravel()


class HdlcFramer:
    def __init__(self, hdlc: Hdlc, chain: Chain) -> None:
        self._hdlc, self._chain = hdlc, chain
        self._flags = PREAMBLE_FLAGS

    def push(self, payload: bytes) -> Bits:
        least, most = self._hdlc.least_bytes, self._hdlc.most_bytes
        if not least <= len(payload) <= most:
            raise ValueError(f"a frame of this link has {least} to {most} bytes, not {len(payload)}")
        body = _low_bit_first(self._chain.encode(payload)).tobytes()
        flags, self._flags = self._flags, 0
        stuffed = body.replace(_FIVE_ONES, _FIVE_ONES + b"\0")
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
            is_closed = not text[end] and text.find(_SIX_ONES, begin, end) < 0
            if is_closed and end - begin >= 8 * self._hdlc.least_bytes:
                stuffed = [found.end() - 1 - begin for found in _STUFFED.finditer(text, begin, end)]
                if (end - begin - len(stuffed)) % 8 == 0:
                    flags = (
                        (begin - before) // len(FLAG)
                        + (after - end) // len(FLAG)
                        - text[before] * BROKEN_FLAG
                    )
                    body = _low_bit_first(np.delete(llrs[begin:end], stuffed))
                    frames.append(self._readings(body, origin + begin, origin + end, flags))
        kept = max(runs[-1][0], runs[-1][1] - 8 * len(FLAG)) if runs else 0
        self._resume[sign] = origin + max(kept, len(text) - self._longest)
        return frames

    def _readings(self, body: Llrs, begin: int, end: int, flags: float) -> list[Frame]:
        """Those that pass; or else one that fails, if it is plainly a frame without its check."""
        frames = []
        for chain, added in self._chains:
            count = len(body) // 8 - added
            if self._hdlc.least_bytes <= count <= self._hdlc.most_bytes:
                reading = chain.decode(Reading(body, self._spread), count)
                evidence = self._hdlc.evidence(reading.data, flags) - math.log(len(self._chains))
                evidence += reading.evidence if reading.check else 0
                frames.append(Frame(begin, end, reading.data, reading.check, chain.framing, evidence))
        if passed := [frame for frame in frames if frame.check]:
            return simplest(passed)
        return [frame for frame in frames if frame.evidence >= TO_BE_A_FRAME][:1]
