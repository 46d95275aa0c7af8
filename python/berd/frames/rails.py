# SPDX-License-Identifier: GPL-3.0-or-later
"""A convolutional code that the core cannot lock to: one for each rail, or behind an interleaver."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from .._core import ConvolutionalCode
from ..sequences import Bits
from .base import Llrs
from .recoding import Decoder, Encoder, Recoder, WholeGroups

BLOCK_STEPS, MARGIN_STEPS = 4096, 64
"""Of each rail: decoded at a time, and on either side for the trellis to settle."""

PROBE_STEPS = 512
"""Decoded under each guess at how the outputs lie."""

IN_STEP = 0.035
"""The share of the LLRs' weight that may lie against the decoded word before other guesses are tried.

At rate 1/2 a wrong guess has about 0.06, and a right one 0.02 at an Eb/N0 of 2.5 dB.
"""


class Form(NamedTuple):
    """How a code's two outputs are sent."""

    is_swapped: bool = False
    is_second_inverted: bool = False


FORMS = tuple(Form(*flags) for flags in product([False, True], repeat=2))


@dataclass(frozen=True)
class Rails(Recoder):
    """A code of rate 1/2. Its `rails` take the input's bits in turn, and give their outputs' in turn."""

    code: ConvolutionalCode
    rails: int = 1
    form: Form = Form()  # noqa: RUF009 (it is frozen)
    """The transmitter's. A receiver finds it."""

    replaces_inner_code = True

    @property
    def takes_pairs(self) -> bool:  # type: ignore[override]
        return self.rails > 1

    @property
    def expansion(self) -> Fraction:
        return Fraction(2)

    @property
    def flush_bits(self) -> int:
        return MARGIN_STEPS * self.rails

    def encoder(self) -> Encoder:
        steps = WholeGroups(self.rails, np.uint8)
        history = np.zeros((self.code.constraint_length - 1, self.rails), np.uint8)

        def push(bits: Bits) -> Bits:
            inputs = np.vstack([history, steps(bits)])
            history[:] = inputs[-len(history) :]
            outputs = np.array([self.code.encode(rail).reshape(-1, 2)[len(history) :] for rail in inputs.T])
            outputs[..., 1] ^= self.form.is_second_inverted
            return (outputs[..., ::-1] if self.form.is_swapped else outputs).transpose(1, 2, 0).ravel()

        return push

    def decoder(self) -> Decoder:
        return _RailsDecoder(self.code, self.rails)


def share_against(words: Bits, llrs: Llrs, skipped: int) -> float:
    """Of the LLRs' weight, that which lies against some words. The first bits of each are `skipped`."""
    agreement = np.where(words, -llrs, llrs)[..., skipped:]
    return float(-agreement[agreement < 0].sum() / (abs(agreement).sum() or 1))


class _RailsDecoder:
    """Node synchronisation by decoding and encoding again, whenever a block does not fit."""

    def __init__(self, code: ConvolutionalCode, rails: int) -> None:
        self._code, self._rails, self._step_bits = code, rails, 2 * rails
        self._guesses = list(product(range(self._step_bits), FORMS))
        self._guess = self._guesses[0]
        self._heard = np.zeros(MARGIN_STEPS * self._step_bits, np.float32)

    def push(self, llrs: Llrs, last: bool) -> Llrs:
        margin = (MARGIN_STEPS + 1) * self._step_bits  # with a step to spare for the offset
        self._heard = np.concatenate([self._heard, llrs, np.zeros(margin * last, np.float32)])
        decoded = [np.zeros(0, np.float32)]
        while (held := len(self._heard) // self._step_bits - 2 * MARGIN_STEPS - 1) >= (
            1 if last else PROBE_STEPS
        ):
            steps = min(held, BLOCK_STEPS)
            decoded.append(self._block(steps + 2 * MARGIN_STEPS)[MARGIN_STEPS:-MARGIN_STEPS].ravel())
            self._heard = self._heard[steps * self._step_bits :]
        return np.concatenate(decoded)

    def _block(self, steps: int) -> Llrs:
        """The inputs, with a column for each rail."""
        heard = self._heard[: steps * self._step_bits]
        if 2 * np.count_nonzero(heard) <= len(heard):  # erasures have taken all the code's redundancy
            return np.zeros((steps, self._rails), np.float32)
        inputs, misfit = self._decode(self._guess, steps)
        if misfit > IN_STEP or not heard.all():
            best = min(self._guesses, key=lambda guess: self._decode(guess, min(steps, PROBE_STEPS))[1])
            if best != self._guess and (other := self._decode(best, steps))[1] < misfit:
                self._guess, inputs = best, other[0]
        return inputs

    def _decode(self, guess: tuple[int, Form], steps: int) -> tuple[Llrs, float]:
        offset, form = guess
        outputs = self._heard[offset:][: steps * self._step_bits].reshape(steps, 2, self._rails)
        outputs = outputs[:, ::-1] if form.is_swapped else outputs
        signs = np.array([1, -1 if form.is_second_inverted else 1], np.float32)
        rails = (outputs.transpose(2, 0, 1) * signs).reshape(self._rails, -1)
        inputs = np.array([self._code.decode(rail) for rail in rails])
        words = np.array([self._code.encode(rail < 0) for rail in inputs])
        return inputs.T, share_against(words, rails, 2 * self._code.constraint_length)
