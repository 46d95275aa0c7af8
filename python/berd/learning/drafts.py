# SPDX-License-Identifier: GPL-3.0-or-later
"""A guess at a link's frames: how it is spelled in a link file, and whether the frames bear it out."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import yaml

from ..frames.base import Frame, Llrs, bits_of
from ..frames.crc import CATALOGUE, Crc
from ..frames.length_field import LengthField
from ..frames.line import LineCode, hides_polarity
from ..frames.pair_codes import PairMap
from ..frames.reading import Step
from ..frames.recoding import Line, Recoder, split
from ..frames.reed_solomon import ReedSolomon
from ..frames.steps import Constant, LowBitFirst, Scrambler
from ..links.formats import offered
from ..links.nodes import Node
from ..links.step_keys import DIFFERENTIAL
from ..links.stream import StreamReader
from ..sequences import Bits
from . import gf2
from .sync import LEAST_WORD_BITS, WINDOW_BITS, Frames
from .whitening import Whitening

TO_BE_A_CHECK = 14.0
"""In nats, after every try is paid for: chance gives that in one run of a million."""

MOST_RANKED = 64
"""Frames whose rank is counted."""


def as_text(bits: Bits) -> str:
    return f"0x{np.packbits(bits).tobytes().hex().upper()}" if len(bits) % 8 == 0 else "".join(map(str, bits))


def catalogue_name(crc: Crc) -> str | None:
    plain = replace(crc, swapped=False, skip=0)
    return next((name for name, known in CATALOGUE.items() if known == plain), None)


def _spell_crc(crc: Crc) -> str:
    keys = [f"name: {name}"] if (name := catalogue_name(crc)) else [f"width: {crc.width}"]
    if not name:
        values = {"polynomial": crc.polynomial, "start": crc.start, "xor": crc.xor}
        keys += [f"{key}: 0x{value:0{crc.width // 4}X}" for key, value in values.items() if value]
        keys += ["reflected: yes"] * crc.reflected
    keys += [f"byte_order: {'big' if crc.reflected else 'little'}"] * crc.swapped
    return ", ".join(keys + [f"skip: {crc.skip}"] * bool(crc.skip))


def spell(item: Step | LineCode | Recoder) -> str:
    """As an item of `steps` or `line`."""
    match item:
        case Crc():
            return f"crc: {{{_spell_crc(item)}}}"
        case ReedSolomon():
            keys = f"field: 0x{item.field:X}, parity: {item.parity}, first_root: {item.first_root}"
            keys += f", root_step: {item.root_step}" * (item.root_step > 1)
            keys += f", depth: {item.depth}" * (item.depth > 1)
            keys += f", basis: {{rows: 0x{bytes(item.basis).hex().upper()}}}" * bool(item.basis)
            return f"reed_solomon: {{{keys}}}"
        case LengthField():
            keys = f"bits: {item.width}" + f", plus: {item.plus}" * bool(item.plus)
            keys += f", at: {item.at}" * bool(item.at) + ", byte_order: little" * item.low_byte_first
            return f"length: {{{keys}}}"
        case Scrambler(registers=(register,)):
            start = "".join(map(str, register.start))
            return f"scrambler: {{polynomial: {[*register.exponents]}, start: {start}}}"
        case Constant():
            return f"constant: {as_text(np.array(item.bits, np.uint8))}"
        case LowBitFirst():
            return "bit_order: lsb-first"
        case PairMap():
            return f"map: {[*item.values]}"
        case LineCode(delays=(_, _, *_)):
            return f"scrambler: {{delays: {[*item.delays]}}}"
    return f"differential: {next(name for name, known in DIFFERENTIAL.items() if known == item)}"


@dataclass
class Draft:
    frames: Frames
    whitening: Whitening
    checked: tuple[Step, ...]
    """The steps before the scrambler."""
    size: int
    """Of a payload. It is one of many where there is a length field, and 0 where each word shows its own."""
    price: float
    """In nats, of the parameters that were fitted to the frames."""
    line: Line = ()
    passed: list[Frame] = field(default_factory=list)
    evidence: float = 0.0

    @property
    def check(self) -> Crc | ReedSolomon:
        return next(step for step in reversed(self.checked) if isinstance(step, Crc | ReedSolomon))

    @property
    def marker(self) -> Bits:
        """The whole bytes up to the body, filled up from any preamble."""
        frames, end = self.frames, self.whitening.start
        bits = np.r_[frames.preamble, frames.consensus[:end]]
        count = max(-(-end // 8) * 8 if len(frames.preamble) else end // 8 * 8, LEAST_WORD_BITS)
        return bits[-count:] ^ np.uint8(self.whitening.is_inverted)

    @property
    def sent_line(self) -> Line:
        """Under differential coding, only NRZ-S in place of NRZ-M can invert the frames."""
        first = self.line[0] if self.line else None
        if self.whitening.is_inverted and isinstance(first, LineCode) and first.delays == (1,):
            return (replace(first, inverted=True), *self.line[1:])
        return self.line

    @property
    def can_be_sent(self) -> bool:
        own, recoded = split(self.line)
        return (
            not self.whitening.is_inverted
            or self.sent_line != self.line
            or not (hides_polarity(own) or recoded)
        )

    def section(self) -> str:
        lines = ["stream:", *[f"  bytes: {self.size}"] * bool(self.size), "  steps:"]
        lines += [f"    - {spell(step)}" for step in (*self.checked, *self.whitening.steps)]
        marker = self.marker
        before = np.r_[self.frames.preamble, self.frames.consensus[: self.whitening.start]][: -len(marker)]
        preamble = before[len(before) % 8 :][-WINDOW_BITS:] ^ np.uint8(self.whitening.is_inverted)
        keys = f"bits: {as_text(marker)}" + f", preamble: {as_text(preamble)}" * bool(len(preamble))
        lines += [f"  marker: {{{keys}}}", *["  line:"] * bool(self.line)]
        return "\n".join([*lines, *(f"    - {spell(item)}" for item in self.sent_line)]) + "\n"

    @property
    def _nats(self) -> float:
        """Of one frame's check. Half of Reed-Solomon's parity may go on mending it."""
        if isinstance(check := self.check, ReedSolomon):
            return check.parity * math.log(256) / 2
        # Undoing a line code multiplies by its polynomial, which then divides any bits between constant ones.
        made = 1
        for item in self.line:
            delays = (0, *item.delays) if isinstance(item, LineCode) else (0, 2)
            made = gf2.product(made, sum(1 << max(delays) - delay for delay in delays))
        return check.evidence - gf2.degree(gf2.gcd(made, 1 << check.width | check.polynomial)) * math.log(2)

    def confirm(self, streams: list[Llrs], price_of_tries: float) -> bool:
        """Reads the streams with the link's own text, as `berd decode` would."""
        used = sorted({hit.stream for hit in self.frames.hits})
        self.passed = (
            read_frames(self.section(), [streams[number] for number in used]) if self.can_be_sent else []
        )
        self.evidence = (
            evidence_of(self.passed, len(self.frames.hits), self._nats) - self.price - price_of_tries
        )
        return self.evidence >= TO_BE_A_CHECK


def read_frames(section: str, streams: list[Llrs]) -> list[Frame]:
    """Those that pass their check. There are none if the steps do not fit each other."""
    document = yaml.compose(section, yaml.BaseLoader)
    assert document
    root = Node(Path("learned"), "", document)
    try:
        recipe = StreamReader().read(root.entries()["stream"], "")
    except ValueError:
        return []
    assert recipe
    (own,) = offered("learned", [recipe])
    assert own.open
    return [frame for stream in streams for frame in own.open().push(stream, True) if frame.check]


def evidence_of(passed: list[Frame], count: int, nats: float) -> float:
    """Of so many frames, each of whose checks has some `nats`. A sum of frames that pass says nothing new."""
    payloads = [*dict.fromkeys(frame.data for frame in passed)][:MOST_RANKED]
    longest = max(map(len, payloads), default=0)
    rows = np.array([bits_of(b"\1" + len(one).to_bytes(2) + one.ljust(longest, b"\0")) for one in payloads])
    rank, count = len(gf2.echelon(rows)), max(count, len(passed))
    return rank * nats - math.log(min(math.comb(count, rank), math.comb(count, len(passed))))
