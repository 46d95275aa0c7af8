# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame on its way back through a chain's steps, and what a step is."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..sequences import Bits
from .base import Llrs, bits_of

ODDS_OF_SAME_BYTE = 1.0
"""That a byte repeats the one at its place in the frame before. Addresses and most telemetry do."""


@dataclass(frozen=True)
class Reading:
    llrs: Llrs
    spread: int = 1
    """The bits that one error on the air has spoiled."""
    evidence: float = 0.0
    """Nats against random bits, from the checks so far."""
    checks: tuple[str, ...] = ()
    failed: bool = False
    """A check has failed, and the bits are only a guess."""
    codeblock: bytes = b""
    """The bytes at the first check that it passed, with their parity, and corrected."""
    doubt: float = 0.0
    """-ln of the probability that its length is right."""

    def with_bits(self, llrs: Llrs) -> "Reading":
        return Reading(llrs, self.spread, self.evidence, self.checks, self.failed, self.codeblock, self.doubt)

    def checked(self, llrs: Llrs, check: str, evidence: float | None, codeblock: bytes = b"") -> "Reading":
        """After a check, which has no evidence if it failed."""
        if evidence is None:
            return replace(self, llrs=llrs, failed=True)
        total, checks = self.evidence + evidence, (*self.checks, check)
        return Reading(llrs, self.spread, total, checks, self.failed, self.codeblock or codeblock)

    def given(self, earlier: bytes) -> "Reading":
        """With the bytes of an earlier frame as a prior on its first bytes. The second try has its price."""
        signs = 1 - 2 * bits_of(earlier).astype(np.float32)
        agreement = (self.llrs[: len(signs)] * signs).reshape(-1, 8)
        same_byte = math.log(256 * ODDS_OF_SAME_BYTE) - np.logaddexp(0, -agreement).sum(1, keepdims=True)
        agreement = np.logaddexp(agreement, same_byte + np.logaddexp(0, agreement))
        llrs = np.concatenate([agreement.ravel() * signs, self.llrs[len(signs) :]], dtype=np.float32)
        return replace(self, llrs=llrs, evidence=self.evidence - math.log(2))

    @property
    def data(self) -> bytes:
        return np.packbits(self.llrs < 0).tobytes()

    @property
    def check(self) -> str | None:
        """The strongest check that it passed, if it passed them all."""
        return None if self.failed or not self.checks else "rs" if "rs" in self.checks else self.checks[0]


class Step(Protocol):
    def size(self, bits: int) -> int:
        """The bits that it makes of so many. A ValueError if it cannot take them."""

    def encode(self, bits: Bits) -> Bits: ...

    def decode(self, reading: Reading, bits: int) -> Reading:
        """Back to the `bits` that it was given."""


def expected_damage(llrs: Llrs) -> float:
    """-ln of the probability that none of some bits is wrong."""
    return float(np.log1p(np.exp(-abs(llrs))).sum())
