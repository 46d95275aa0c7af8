# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames after a marker that each say how long they are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .arbiter import Arbiter
from .base import TO_BE_A_FRAME, Frame, Llrs
from .idle import is_idle
from .length_field import SUREST, Headers, headers_of, misfit
from .line import LineCode, error_spread
from .marker_scan import BYTE, NEAR_PERFECT, Marker, MarkerScan, Start
from .reading import Reading, expected_damage
from .reed_solomon import ReedSolomon
from .steps import Chain
from .structure import BYTE_NATS, Usual
from .twins import simplest

MOST_GUESSES = 10
"""At a frame's length under each chain: enough for any one wrong bit in a plain length byte."""

WORST_GUESS = 2 * SUREST + 1
"""The nats by which a guess may fit the header worse than the best does: two clear bits."""

LENGTH_LEAD = SUREST - 1
"""The nats by which a length must beat another that passes the checks too. One clear bit does."""

SPARE_BITS = 4 * BYTE
"""After a frame, for the length that is one byte more, also under an inner code."""

MOST_SHORTER = 32
"""Lengths below one that passes, which are weighed against it: as many bytes as erasures can mend."""

CUT_SHORT = 2.0
"""In nats against a frame's last bit being wrong, however clear it seems. Radios switch off during it."""

STRANGERS_MEMORY = 8
"""Frames by which passes and clean failures may outnumber each other."""

AMONG_STRANGERS = 11.0
"""In nats: the most that a marker and a header give while more clean frames with them fail than pass.

Those are another link's. One in 65 536 of them passes a 16-bit CRC, so ours must have a neighbour.
"""


class _Guess(NamedTuple):
    chain: int
    row: int
    misfit: float
    """Of its header, in nats."""


@dataclass
class _Awaited:
    """A marker's frame."""

    guesses: list[_Guess]
    """Those that are still to be tried, the likeliest first."""
    best: _Guess | None
    is_stranger: bool = False
    """Whether the best guess has failed, although the soft bits predict no error."""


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
        self._awaited: dict[int, _Awaited] = {}
        """By their markers' places."""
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
        self._awaited = {
            one.position: self._awaited[one.position] for one in scan.starts if one.position in self._awaited
        }
        return frames + self._arbiter.pass_time(scan.bits.end, last)

    def _is_pending(self, start: Start) -> bool:
        return start.position not in self._awaited or bool(self._awaited[start.position].guesses)

    def _failures(self, starts: Sequence[Start]) -> list[Frame]:
        plain = [start.failure for start in starts if start.failure and start.errors <= NEAR_PERFECT]
        return [frame for failure in plain for frame in self._arbiter.push([failure])]

    def _count_strangers(self, change: int) -> None:
        self._strangers = min(max(self._strangers + change, -STRANGERS_MEMORY), STRANGERS_MEMORY)

    def _read(self, start: Start, last: bool) -> list[Frame]:
        """The readings of the frame at a marker, if enough of it is there and it passes its checks."""
        span = self._scan.marker.span
        held = self._scan.bits.end - start.position - span
        if start.position not in self._awaited:
            if held < self._header_bits + span and not last:
                return []
            is_tried = held >= self._header_bits and not self._scan.has_better_rival(start, span)
            guesses = self._rank(start) if is_tried else []
            self._awaited[start.position] = _Awaited(guesses, next(iter(guesses), None))
        awaited = self._awaited[start.position]
        while whole := [
            one for one in awaited.guesses if self._bits_of(one) + SPARE_BITS * (not last) <= held
        ]:
            # Chains that have the same header are twins, and all are tried.
            twins = [
                one
                for one in whole
                if self._bits_of(one) == self._bits_of(whole[0])
                and one.misfit - whole[0].misfit < LENGTH_LEAD
            ]
            awaited.guesses = [one for one in awaited.guesses if one not in twins]
            if passed := [frame for guess in twins if (frame := self._try(start, guess))]:
                self._count_strangers(-1 - awaited.is_stranger)
                return simplest(passed)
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
        guesses.sort(key=lambda guess: guess.misfit + (guess.chain not in self._earlier))
        return [one for one in guesses if one.misfit <= guesses[0].misfit + WORST_GUESS]

    def _try(self, start: Start, guess: _Guess) -> Frame | None:
        bits, awaited = self._bits_of(guess), self._awaited[start.position]
        body = self._body(start, self._headers[guess.chain], bits + SPARE_BITS)
        reading = first = self._decode(body, guess)
        if not reading.check and guess == awaited.best and not self._has_code(guess):
            cut_short = body.copy()
            cut_short[bits - 1] *= -1
            reading = self._decode(cut_short, guess._replace(misfit=guess.misfit + CUT_SHORT))
            reading = replace(reading, evidence=reading.evidence - CUT_SHORT)
        if reading.check and self._is_sound(start, body, guess, reading):
            if (frame := self._frame(start, guess, reading)).evidence >= TO_BE_A_FRAME:
                self._earlier[guess.chain] = reading.codeblock
            return frame
        if guess == awaited.best:
            start.failure = self._frame(start, guess, first)._replace(check=None)
            damage = guess.misfit + expected_damage(body[:bits])
            awaited.is_stranger = start.errors <= NEAR_PERFECT and damage < math.log(2)
            self._count_strangers(awaited.is_stranger)
        return None

    def _has_code(self, guess: _Guess) -> bool:
        return any(isinstance(step, ReedSolomon) for step in self._chains[guess.chain].steps)

    def _decode(self, body: Llrs, guess: _Guess) -> Reading:
        headers = self._headers[guess.chain]
        heard = Reading(headers.as_row(body, guess.row), self._spread, doubt=guess.misfit / self._spread)
        size = headers.payload_bytes[guess.row]
        return headers.chain.decode(heard, size, self._earlier.get(guess.chain, b""))

    def _frame(self, start: Start, guess: _Guess, reading: Reading) -> Frame:
        header = self._headers[guess.chain].evidence - guess.misfit - math.log(len(self._chains))
        evidence = self._scan.evidence(start) + header + reading.evidence
        if self._strangers > self._awaited[start.position].is_stranger:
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
        if not headers.field or headers.has_check_over_field:
            return True
        # A word with zeros after it is a word too, and Reed-Solomon mends other bytes into zeros.
        zeros = min(len(reading.codeblock) - len(reading.codeblock.rstrip(b"\0")), MOST_SHORTER)
        misfits = headers.misfits(body)
        rows = [*range(max(guess.row - zeros, 0), guess.row)]
        if guess.row + 1 < len(misfits) and misfits[guess.row + 1] < guess.misfit + LENGTH_LEAD:
            rows.append(guess.row + 1)
        for rival in (_Guess(guess.chain, row, float(misfits[row])) for row in rows):
            other = self._decode(body, rival) if self._bits_of(rival) <= len(body) else None
            if (
                other
                and other.check
                and self._cost(body, rival, other) < self._cost(body, guess, reading) + LENGTH_LEAD
            ):
                return False
        return True

    def _cost(self, body: Llrs, guess: _Guess, reading: Reading) -> float:
        """-ln of the probability of a payload, of the body as its frame, and of noise or zeros after."""
        headers = self._headers[guess.chain]
        size = headers.payload_bytes[guess.row]
        sent = headers.chain.encode(reading.data[:size])
        heard, rest = np.delete(body[: len(sent)], headers.place), body[len(sent) :]
        after = min(len(rest) * math.log(2), float(misfit(rest, np.zeros(len(rest), np.uint8))))
        return size * BYTE_NATS + guess.misfit + float(misfit(heard, np.delete(sent, headers.place))) + after
