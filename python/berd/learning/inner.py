# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a convolutional code of rate 1/n, by the check that each two of its outputs keep at every step."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core import ConvolutionalCode
from ..frames.base import Llrs
from ..frames.rails import share_against
from ..sequences import reflect
from . import gf2
from .listening import views_of_longest
from .results import Effort

LONGEST, SHORTEST = 9, 3
"""Constraint lengths. The first is the decoder's limit."""

OUTPUTS = (2, 3, 4)
MOST_STEPS, LEAST_STEPS = 40000, 400
PEAKS = 24
"""Of the transform. Each multiple of a check that fits the window is one too."""

LEAST_DEVIATIONS = 8
"""Of chance, which the highest of a million peaks passes once in 1e9."""

LEAST_FIT = 0.7
"""A check's agreement over what the soft bits predict. Runs of zeros give checks that hold half the time."""

PROBE_STEPS = 2000
MOST_MISFIT = 0.04
"""The share of the LLRs' weight that may lie against a decoded word. At rate 1/2 random bits have 0.06."""


class InnerCode(NamedTuple):
    polynomials: tuple[int, ...]
    """With the newest input highest."""
    fit: float
    steps: int

    @property
    def code(self) -> ConvolutionalCode:
        return ConvolutionalCode("learned", self.polynomials)


def _pair_check(first: Llrs, second: Llrs) -> tuple[int, int, float] | None:
    """Polynomials in the delay, in the ratio of two outputs' own, and the fit of their check."""
    soft = np.tanh(np.array([first, second]) / 2)
    windows = (
        sliding_window_view(soft, LONGEST, axis=1)[..., ::-1].transpose(1, 0, 2).reshape(-1, 2 * LONGEST)
    )
    counts = np.bincount((windows < 0) @ (1 << np.arange(2 * LONGEST)), minlength=1 << 2 * LONGEST)
    heights = abs(gf2.walsh_hadamard(counts.astype(np.float32)))
    found = []
    for mask in map(int, np.argpartition(heights, -PEAKS)[-PEAKS:]):
        on_second, on_first = divmod(mask, 1 << LONGEST)
        if on_first and on_second and heights[mask] > LEAST_DEVIATIONS * len(windows) ** 0.5:
            parities = windows[:, mask >> np.arange(2 * LONGEST) & 1 > 0].prod(axis=1)
            common = gf2.gcd(on_first, on_second)
            fit = float(abs(parities.sum()) / (parities @ parities + 1))
            found.append((gf2.quotient(on_second, common), gf2.quotient(on_first, common), fit))
    best = max([LEAST_FIT, *(fit for *_, fit in found)])
    good = [one for one in found if one[2] >= max(LEAST_FIT, 0.85 * best)]
    return min(good, key=lambda one: max(one[:2]), default=None)


def _code_at(outputs: Llrs) -> InnerCode | None:
    """`outputs` has a row for each."""
    delays, fit = [1], 1.0
    for other in outputs[1:]:
        if not (check := _pair_check(outputs[0], other)):
            return None
        common = gf2.gcd(delays[0], check[0])
        factor, own_factor = gf2.quotient(check[0], common), gf2.quotient(delays[0], common)
        delays = [*(gf2.product(one, factor) for one in delays), gf2.product(check[1], own_factor)]
        fit = min(fit, check[2])
    length = max(delays).bit_length()
    polynomials = tuple(reflect(one, length) for one in delays)
    return InnerCode(polynomials, fit, outputs.shape[1]) if SHORTEST <= length <= LONGEST else None


def find_code(streams: list[Llrs], effort: Effort) -> InnerCode | None:
    views = views_of_longest(streams)
    for count in OUTPUTS:
        effort.begin(f"looking for a convolutional code of rate 1/{count}")
        # Turning or mirroring a symbol only permutes and inverts an even number of outputs.
        for stream in views if count % 2 else views[:1]:
            steps = min(len(stream) // count - 1, MOST_STEPS)
            offsets = range(count) if steps >= LEAST_STEPS else ()
            codes = [_code_at(stream[offset:][: steps * count].reshape(steps, count).T) for offset in offsets]
            if found := [code for code in codes if code]:
                # At a wrong offset some outputs are a step late, and the code seems longer.
                return min(found, key=lambda one: max(one.polynomials))
    return None


def decoded(streams: list[Llrs], inner: InnerCode) -> list[Llrs]:
    """The inputs of those that the code fits, at some offset and with some outputs inverted."""
    code, count, inputs = inner.code, len(inner.polynomials), []
    unit = code.n

    def outputs(stream: Llrs, offset: int, signs: tuple[int, ...], most: int) -> Llrs:
        size = min(len(stream) - offset, most)
        return (
            stream[offset:][: size - size % count].reshape(-1, count) * np.array(signs, np.float32)
        ).ravel()

    def misfit(llrs: Llrs) -> float:
        llrs = llrs[: len(llrs) // unit * unit]
        return share_against(code.encode(code.decode(llrs) < 0), llrs, count * LONGEST)

    for stream in (one for one in streams if len(one) > 2 * unit):
        middle = stream[max(len(stream) // 2 - PROBE_STEPS * count // 2, 0) // count * count :]
        guesses = list(product(range(count), product([1, -1], repeat=count)))
        misfits = [misfit(outputs(middle, *guess, PROBE_STEPS * count)) for guess in guesses]
        if min(misfits) < MOST_MISFIT * (count - 1):
            inputs.append(code.decode(outputs(stream, *guesses[int(np.argmin(misfits))], len(stream))))
    return inputs
