# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames after a marker that each say how long they are."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arbiter import Arbiter
from .base import TO_BE_A_FRAME, Frame, Llrs
from .idle import is_idle
from .length_field import SUREST, Headers, headers_of, misfit
from .line import LineCode, error_spread
from .marker_scan import BYTE, NEAR_PERFECT, RIVAL_BITS, Marker, MarkerScan, Start
from .reading import Reading, expected_damage
from .steps import Chain
from .structure import Usual
from .twins import simplest

MOST_GUESSES = 10
"""At one frame's chain and length: enough for any one wrong bit in a plain length byte."""

WORST_GUESS = 2 * SUREST + 1
"""The nats by which a guess may fit the header worse than the best does: two clear bits."""

LENGTH_LEAD = SUREST - 1
"""The nats by which a length must beat another that passes the checks too. One clear bit does."""

SPARE_BITS = 4 * BYTE
"""After a frame, for the length that is one byte more, also under an inner code."""

MOST_SHORTER = 32
"""Lengths below one that passes, which are weighed against it: as many bytes as erasures can mend."""

AMONG_STRANGERS = 11.0
"""In nats: the most that a marker and a header give while more clean frames with them fail than pass.

Those are another link's. One in 65 536 of them passes a 16-bit CRC, so ours must have a neighbour.
"""


class _Guess(NamedTuple):
    chain: int
    row: int
    misfit: float
    """Of its header, in nats."""


class SizedDeframer:
    """The soft bits of a header rank the chains and lengths, and the checks choose among the likeliest."""

    def __init__(
        self, marker: Marker, chains: Sequence[Chain], line: Sequence[LineCode], usual: Usual | None = None
    ) -> None:
        self._scan, self._spread = MarkerScan(marker, line), error_spread(line)
        self._chains = chains
        self._headers = [headers_of(chain.steps, chain.most_bytes) for chain in chains]
        self._header_bits = max(headers.place.stop for headers in self._headers)
        self._arbiter = Arbiter(usual or Usual())
        self._guesses: dict[int, list[_Guess]] = {}
        """For the markers at these places, those that are still to be tried."""
        self._earlier: dict[int, bytes] = {}
        """For each chain, the codeblock of its last frame that was sure."""
        self._strangers = 0
        """Clean frames that have failed, less those that have passed."""

    def push(self, llrs: Llrs, last: bool) -> list[Frame]:
        scan = self._scan
        scan.push(llrs)
        frames: list[Frame] = []
        index = 0
        while index < len(scan.starts):
            start = scan.starts[index]
            if readings := self._read(start, last):
                frames += self._failures(scan.starts[:index]) + self._arbiter.push(readings)
                scan.move_past(readings[0])
                index = 0
            elif start.errors <= NEAR_PERFECT and not start.failure and self._is_pending(start):
                break  # any marker within this frame is only data
            else:
                index += 1
        pending = [start.position for start in scan.starts if self._is_pending(start) and not last]
        frames += self._failures(scan.give_up(min(pending, default=math.inf)))
        self._guesses = {at: self._guesses[at] for at in pending if at in self._guesses}
        return frames + self._arbiter.pass_time(scan.bits.end, last)

    def _is_pending(self, start: Start) -> bool:
        return self._guesses.get(start.position) != []

    def _failures(self, starts: Sequence[Start]) -> list[Frame]:
        plain = [start.failure for start in starts if start.failure and start.errors <= NEAR_PERFECT]
        return [frame for failure in plain for frame in self._arbiter.push([failure])]

    def _read(self, start: Start, last: bool) -> list[Frame]:
        """The readings of the frame at a marker, if enough of it is there and it passes its checks."""
        held = self._scan.bits.end - start.position - self._scan.marker.span
        if start.position not in self._guesses:
            if held < self._header_bits and not last:
                return []
            is_tried = held >= self._header_bits and not self._scan.has_better_rival(start, RIVAL_BITS // 4)
            self._guesses[start.position] = self._rank(start) if is_tried else []
        guesses = self._guesses[start.position]
        while guesses and (last or self._bits_of(guesses[0]) + SPARE_BITS <= held):
            # Chains that have the same header are twins, and all are tried.
            first = guesses[0]
            twins = [
                one
                for one in guesses
                if self._bits_of(one) == self._bits_of(first) and one.misfit - first.misfit < LENGTH_LEAD
            ]
            guesses[:] = [one for one in guesses if one not in twins]
            if self._bits_of(first) <= held and (readings := self._try(start, twins)):
                return readings
        return []

    def _bits_of(self, guess: _Guess) -> int:
        return self._headers[guess.chain].body_bits[guess.row]

    def _body(self, start: Start, headers: Headers, bits: int) -> Llrs:
        return headers.unscrambled(self._scan.body(start, self._scan.marker.span + bits))

    def _rank(self, start: Start) -> list[_Guess]:
        guesses = []
        for chain, headers in enumerate(self._headers):
            misfits = headers.misfits(self._body(start, headers, self._header_bits))
            guesses += [_Guess(chain, row, float(misfits[row])) for row in np.argsort(misfits)[:MOST_GUESSES]]
        guesses.sort(key=lambda guess: guess.misfit)
        return [one for one in guesses[:MOST_GUESSES] if one.misfit <= guesses[0].misfit + WORST_GUESS]

    def _try(self, start: Start, twins: Sequence[_Guess]) -> list[Frame]:
        passed, damage = [], math.inf
        for guess in twins:
            body = self._body(start, self._headers[guess.chain], self._bits_of(guess) + SPARE_BITS)
            reading = self._decode(body, guess)
            frame = self._frame(start, guess, reading)
            if reading.check and self._is_sound(start, body, guess, reading):
                passed.append(frame)
                if frame.evidence >= TO_BE_A_FRAME:
                    self._earlier[guess.chain] = reading.codeblock
            elif not start.failure:
                start.failure = frame._replace(check=None, cadu=b"")
                damage = guess.misfit + expected_damage(body[: self._bits_of(guess)])
        if passed:
            self._strangers = min(self._strangers, MOST_GUESSES) - 1
            return simplest(passed)
        if start.errors <= NEAR_PERFECT and damage < math.log(2):
            self._strangers = max(self._strangers, -MOST_GUESSES) + 1
        return []

    def _decode(self, body: Llrs, guess: _Guess) -> Reading:
        headers = self._headers[guess.chain]
        heard = Reading(headers.as_row(body, guess.row), self._spread, doubt=guess.misfit / self._spread)
        size = headers.payload_bytes[guess.row]
        return headers.chain.decode(heard, size, self._earlier.get(guess.chain, b""))

    def _frame(self, start: Start, guess: _Guess, reading: Reading) -> Frame:
        header = self._headers[guess.chain].evidence - guess.misfit - math.log(len(self._chains))
        evidence = self._scan.evidence(start) + header + reading.evidence
        if self._strangers > 0:
            evidence = min(evidence, reading.evidence + AMONG_STRANGERS)
        end = start.position + self._scan.marker.frame_bits(self._bits_of(guess))
        return Frame(
            start.position, end, reading.data, reading.check, self._chains[guess.chain].framing, evidence
        )

    def _is_sound(self, start: Start, body: Llrs, guess: _Guess, reading: Reading) -> bool:
        """Whether a frame that passes is neither an idle carrier nor a frame of another length."""
        if is_idle(reading.codeblock) and not (guess.chain in self._earlier and start.errors <= NEAR_PERFECT):
            return False
        headers = self._headers[guess.chain]
        if not headers.field or headers.has_crc_over_field:
            return True
        # A word with zeros after it is a word too, and Reed-Solomon mends other bytes into zeros.
        zeros = min(len(reading.codeblock) - len(reading.codeblock.rstrip(b"\0")), MOST_SHORTER)
        rows = range(max(guess.row - zeros, 0), min(guess.row + 2, len(headers.body_bits)))
        misfits = headers.misfits(body)
        own = self._misfit(body, guess, reading)
        for row in rows:
            rival = _Guess(guess.chain, row, float(misfits[row]))
            if row != guess.row and rival.misfit < own + LENGTH_LEAD and self._bits_of(rival) <= len(body):
                other = self._decode(body, rival)
                if other.check and self._misfit(body, rival, other) < own + LENGTH_LEAD:
                    return False
        return True

    def _misfit(self, body: Llrs, guess: _Guess, reading: Reading) -> float:
        """Of the whole frame, encoded again. The bits after it may be anything."""
        headers = self._headers[guess.chain]
        sent = headers.chain.encode(reading.data[: headers.payload_bytes[guess.row]])
        heard = np.delete(body[: len(sent)], headers.place)
        return guess.misfit + float(misfit(heard, np.delete(sent, headers.place)))
