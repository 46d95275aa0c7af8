# SPDX-License-Identifier: GPL-3.0-or-later
"""The stages of learning, in order."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import Mcs
from ..api import Receiver
from ..records import Summary
from . import accounts, inner, ldpc
from .drafts import as_text, spell
from .framing import FrameSearch
from .ldpc_form import BlockCode, alist, block_code
from .listening import MOST_BITS, Capture, Heard, listen
from .results import CODE_FILE, Effort, Finding, Learned, OutOfTime
from .sync import TO_BE_A_WORD

USUAL_SECONDS = 120.0


class Learner:
    """`learned` holds what was found so far, also after an interruption."""

    def __init__(self, seconds: float, progress: Callable[[str], object] | None) -> None:
        if not seconds > 0:
            raise ValueError(f"the bound must be above 0 seconds, not {seconds}")
        self.learned, self._seconds, self._progress = Learned(), seconds, progress
        self._search: FrameSearch | None = None

    def run(self, captures: Sequence[Capture], mods: Any, knows_codes: bool) -> Learned:
        if self._progress:
            self._progress("demodulating")
        if not (heard := listen(captures, mods, knows_codes)):
            return self.learned
        self._heard, self._code = heard, heard.code
        self._effort = Effort(self._seconds, self._progress)
        cut = f"; only the first {MOST_BITS} bits of all views were kept" * heard.is_cut
        self._note("modulation", heard.waveform, f"the receiver's verdict{cut}")
        try:
            self._stages(heard)
        except OutOfTime:
            self.learned.stopped = f"the bound of {self._seconds:g} s was reached"
        finally:
            self._conclude()
        return self.learned

    def _note(self, part: str, value: str, sureness: str) -> None:
        self.learned.findings.append(Finding(part, value, sureness))

    def _stages(self, heard: Heard) -> None:
        if heard.verified:
            self._note("check", heard.code, f"a known code, of which {heard.verified} words are verified")
            return self._write("")
        streams = heard.streams
        if heard.code != "uncoded":
            self._note("convolutional code", heard.code, "a known code, whose checks hold")
        elif (found := inner.find_code(streams, self._effort)) and (inputs := inner.decoded(streams, found)):
            octal = " ".join(f"{one:o}" for one in found.polynomials)
            fit = f"in {found.steps} steps its checks hold {min(found.fit, 1):.0%} as well as noise allows"
            self._note("convolutional code", f"polynomials {octal}", fit)
            streams, self._code = inputs, CODE_FILE
            self.learned.code_file = ".conv", f"polynomials {octal}\n"
        is_uncoded = self._code == "uncoded"
        self._search = search = FrameSearch(streams, is_uncoded and heard.bits_per_symbol == 2, self._effort)
        if search.run(is_thorough=False) or self._find_flags(search):
            return None
        if is_uncoded and not search.drafts and self._find_block_code(heard, any(search.synced.values())):
            return None
        search.run(is_thorough=True)
        return None

    def _find_flags(self, search: FrameSearch) -> bool:
        if flagged := search.flagged():
            self.learned.findings += accounts.of_line(flagged.line, "the check holds behind it")
            passes = f"{len(flagged.passed)} frames pass, with {flagged.evidence:.0f} nats after all tries"
            self._note("check", "HDLC flags and crc-16/x-25", passes)
            self._write(flagged.section)
        return bool(flagged)

    def _find_block_code(self, heard: Heard, has_frames: bool) -> bool:
        stream = heard.streams[0]
        for period, end in ldpc.find_period(stream, self._effort):
            checks = ldpc.find_checks(stream, period, end, self._effort)
            code = (
                block_code(checks, stream, heard.bits_per_symbol)
                if checks
                else "they do not make a whole code"
            )
            if isinstance(code, BlockCode) and 2 * code.decoded <= code.held_out:
                code = "most words that played no part fail them"
            if isinstance(code, str):
                if not has_frames:  # their constant fields and their checks lower the rank too
                    self._note("parity checks", f"every {period} bits", f"no link is made of them, as {code}")
                return False
            findings, self.learned.raster = accounts.of_block_code(code)
            self.learned.findings += findings
            self.learned.code_file, self._code = (".alist", alist(code.matrix)), CODE_FILE
            sections = f"codeword:\n  {spell(code.scrambler)}\n" if code.scrambler else ""
            self._write(
                sections + f"frame:\n  header: {{bits: {as_text(code.header)}}}\n" * bool(len(code.header))
            )
            return True
        return False

    def _conclude(self) -> None:
        if self.learned.link or not self._search:
            return
        if draft := self._search.best:
            findings, self.learned.raster = accounts.of_draft(draft)
            self.learned.findings += findings
            self._write(draft.section())
        elif synced := [found[0] for found in self._search.synced.values() if found]:
            # A sync word still recurs under a wrong line code, though with fewer constant bits.
            most = max(one.frames.evidence for one in synced)
            best = next(one for one in synced if one.frames.evidence >= most - abs(most) / 2)
            if best.frames.evidence >= TO_BE_A_WORD:
                findings, self.learned.raster = accounts.of_sync_alone(best)
                self.learned.findings += findings

    def _write(self, sections: str) -> None:
        notes = (
            textwrap.fill(str(one), 108, initial_indent="# ", subsequent_indent="#   ")
            for one in self.learned.findings
        )
        head = "version: 4\nabout: Learned by berd learn\n"
        head += f"modulations: {self._heard.modulation}\ncodes: {self._code}\n"
        self.learned.link = "\n".join(notes) + "\n" + head + sections


def learn(
    captures: ArrayLike | Sequence[ArrayLike],
    *,
    mods: Any = None,
    known_codes: bool = True,
    seconds: float = USUAL_SECONDS,
    progress: Callable[[str], object] | None = None,
    **hints: Any,
) -> Learned:
    """Learns a link from an array of samples, or from a list of several captures of it.

    `mods` and the `hints` are a Receiver's, such as `sps`. Without `known_codes`, the built-in inner codes
    are not tried. After demodulation it takes at most about so many `seconds`. `progress` is told each step.
    """
    if refused := sorted(
        hints.keys() & {"link", "link_options", "codes", "candidates", "all_carriers", "block"}
    ):
        raise ValueError(f"learning takes no {refused[0]}")

    def run(samples: ArrayLike, offered: list[Mcs]) -> Summary:
        return Receiver(candidates=offered, **hints).decode(samples).summary

    is_list = isinstance(captures, list | tuple) and bool(captures) and np.ndim(captures[0]) > 0
    each: Any = captures if is_list else [captures]
    return Learner(seconds, progress).run([partial(run, samples) for samples in each], mods, known_codes)
