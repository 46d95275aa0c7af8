# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for frames: over line codes, sync words and checks, the cheap guesses first."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate, product
from typing import NamedTuple

from ..frames.base import Frame, Llrs
from ..frames.crc import CATALOGUE
from ..frames.line import LineCode
from ..frames.recoding import Decoders, Line, recoders
from . import crcs, lines, reed_solomon
from .drafts import TO_BE_A_CHECK, Draft, evidence_of, read_frames, spell
from .listening import views_of_longest
from .results import Effort
from .sync import WINDOW_BITS, Frames, find_frames
from .whitening import Whitenings

MOST_FRAMES_PASS = 0.75
"""A draft that passes this share of its sync words ends the search."""

UNLESS_DIFFERENTIAL = 0.8
"""The share that must pass where frames turn over. With differential coding left in, half pass a CRC."""

LIKELY_SHARE = 0.3
"""Of the best sync word's evidence. Those with less wait for the thorough search."""

NEARLY_AS_MANY = 0.8
"""Among drafts that pass this share of the best one's frames, the plainest is taken."""

MOST_BITS = 1 << 20
"""Of a stream: nearly two minutes at 9600 Bd."""

MOST_DRAFTS = 40
"""That are confirmed for one sync word in one pass."""

HDLC = """stream:
  steps:
    - crc: crc-16/x-25
  hdlc: {least_bytes: 8, most_bytes: 2048}
"""

HDLC_BITS = 1 << 17
"""That are searched for flags."""

HDLC_PLACES = 4000
"""Random bits have whole bytes between two flags at one place in so many."""


Finder = Callable[[Frames, Whitenings, int, bool, Effort], Iterator[Draft]]
"""Takes the column at which bytes may begin, and whether to be thorough."""


class Synced(NamedTuple):
    line: Line
    frames: Frames
    whitenings: Whitenings


class Flagged(NamedTuple):
    """Frames between HDLC flags."""

    section: str
    line: Line
    passed: list[Frame]
    evidence: float


@dataclass
class FrameSearch:
    streams: list[Llrs]
    has_pairs: bool
    effort: Effort
    synced: dict[Line, list[Synced]] = field(default_factory=dict)
    drafts: list[Draft] = field(default_factory=list)
    """Those that are confirmed."""

    def __post_init__(self) -> None:
        self.streams = [stream[:MOST_BITS] for stream in self.streams]
        self._finder: Finder | None = None
        """The last that was asked."""
        self.lines = lines.guesses(self.streams, self.has_pairs)
        self._views = len(views_of_longest(self.streams))

    @property
    def best(self) -> Draft | None:
        most = max((len(one.passed) for one in self.drafts), default=0)
        good = [one for one in self.drafts if len(one.passed) >= NEARLY_AS_MANY * most]
        return max(good, key=lambda one: one.whitening.plainness - one.price / 8, default=None)

    def _sync(self, line: Line) -> list[Synced]:
        if line not in self.synced:
            self.effort.spend(0)
            # A code on pairs may decode an inverted stream to other bits, and any code two views to the same.
            distinct: dict[bytes, tuple[int, Llrs]] = {}
            for sign, (number, stream) in product(
                (1, -1) if recoders(line) else (1,), enumerate(self.streams)
            ):
                decoded = Decoders(line).push(sign * stream, True)
                bits = decoded[len(decoded) // 2 :][:4096] < 0
                distinct.setdefault((bits ^ bits[0]).tobytes(), (number, decoded))
            numbers, streams = zip(*distinct.values(), strict=True)
            found = find_frames([*streams], sum(len(one) == len(streams[0]) for one in streams[:8]))
            for frames in found:
                frames.hits[:] = [hit._replace(stream=numbers[hit.stream]) for hit in frames.hits]
            if any(isinstance(item, LineCode) and len(item.delays) > 1 for item in line):
                found = [
                    frames for frames in found if frames.known_sign or not self._shows_unscrambled(frames)
                ]
            self.synced[line] = [Synced(line, frames, Whitenings(frames)) for frames in found]
        return self.synced[line]

    def _shows_unscrambled(self, frames: Frames) -> bool:
        """A self-synchronising scrambler hides a sync word, unless it starts anew with each frame."""
        for _, heard, _ in self._sync(()):
            within = {
                (stream, at + offset) for stream, at, _ in heard.hits for offset in range(-8, WINDOW_BITS)
            }
            shared = sum(hit[:2] in within for hit in frames.hits)
            if 2 * shared > len(frames.hits):
                return True
        return False

    def run(self, is_thorough: bool) -> bool:
        """Whether a check passes most frames."""
        self.effort.begin("looking for sync words")
        best = max((one.frames.evidence for line in self.lines for one in self._sync(line)), default=0)
        for number, line in enumerate(self.lines, 1):
            self.effort.begin(
                f"looking for frames{', thoroughly' * is_thorough}: line {number} of {len(self.lines)}"
            )
            found = 0
            for synced in self._sync(line):
                if is_thorough or synced.frames.evidence >= LIKELY_SHARE * best:
                    found += self._try(synced, is_thorough, is_brief=found > 0)
                if found == self._views:  # each view may have one
                    break
            if found:
                return True
        return False

    def _try(self, synced: Synced, is_thorough: bool, is_brief: bool) -> bool:
        """It `is_brief` where another view has shown what kind of frames there are."""
        tried: set[str] = set()
        count = len(synced.frames.hits)
        for draft in self._drafts(synced, is_thorough, self._finder if is_brief else None):
            draft.line = synced.line
            if (section := draft.section()) not in tried and len(tried) < MOST_DRAFTS:
                tried.add(section)
                is_confirmed = draft.confirm(self.streams, self.effort.price)
                if (
                    is_confirmed
                    and len(draft.passed) >= UNLESS_DIFFERENTIAL * count * synced.frames.turns_over
                ):
                    self.drafts.append(draft)
                    if len(draft.passed) >= MOST_FRAMES_PASS * count:
                        return True
        return False

    def _drafts(self, synced: Synced, is_thorough: bool, only: Finder | None) -> Iterator[Draft]:
        _, frames, whitenings = synced
        alignments = [one for one in range(8) if whitenings.ranked(one, frames.room)]
        # A known scrambler shows where the bytes begin.
        alignments.sort(key=lambda one: -whitenings.ranked(one, frames.room)[0].plainness)
        usual = [one for one in alignments if one in (0, alignments[0])]
        # Reed-Solomon comes first, as its words also pass a CRC of 8 bits.
        finders: list[Finder] = [reed_solomon.of_one_length, crcs.of_one_length]
        searches = [*product(finders, alignments if is_thorough else usual)]
        if is_thorough or not frames.period:
            searches += product([reed_solomon.of_any_length, crcs.with_length_field], usual)
        for find, alignment in searches:
            if only in (None, find):
                self._finder = find
                yield from find(frames, whitenings, alignment, is_thorough, self.effort)

    def flagged(self) -> Flagged | None:
        """HDLC's stuffed bits hide its CRC from the other search."""
        self.effort.begin("looking for HDLC flags")
        starts = accumulate(map(len, self.streams), initial=0)
        streams = [
            one[:HDLC_BITS] for one, start in zip(self.streams, starts, strict=False) if start < HDLC_BITS
        ]
        nrzi, places = LineCode((1,), inverted=True), sum(map(len, streams)) // HDLC_PLACES
        for line in [one for one in self.lines if not recoders(one) and one[:1] != (LineCode((2,)),)]:
            sent = tuple(nrzi if item == LineCode((1,)) else item for item in line)
            section = HDLC + "  line:\n" * bool(sent) + "".join(f"    - {spell(item)}\n" for item in sent)
            passed = read_frames(section, streams)
            evidence = evidence_of(passed, places, CATALOGUE["crc-16/ibm-sdlc"].evidence)
            if (evidence := evidence - math.log(len(self.lines))) >= TO_BE_A_CHECK:
                return Flagged(section, sent, passed, evidence)
        return None
