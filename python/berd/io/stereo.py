# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells one audio signal in two channels from I and Q, and makes it the real signal that it is.

I and Q have equal power and no correlation. One signal in both channels, at any gains, or in one of them,
has a covariance of rank one: as complex samples it lies on a line through zero, the principal axis.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from . import likeness
from .recording import Piece, Recording

MOST_OFF_AXIS = 0.03
"""Of the power. The worst I/Q imbalance leaves ten times as much off the axis, and dither far less."""

DIFFERENCE_RATE = 6000
"""In Hz. Differences over its period pass 1500 Hz as it is, remove DC, and weaken mains hum by 24 dB."""

HIGHEST_RATE = 192000
"""In Hz, of audio. A faster recording is judged by its start alone, which spares several ns a sample."""

LEAST_SAMPLES = 1024
"""That are not silent, to judge by. So many of I and Q do not lie on one line by chance."""

FILE_LOOKAHEAD, PIPE_LOOKAHEAD = 1 << 21, 1 << 15
"""Samples that are judged before the first is given out: at 48 kHz, 44 s of a file and 0.7 s of a pipe."""

LOUDER = 10
"""The rise in power after which a signal on the same axis is judged anew, as it may have been hum before."""

FAINT = 0.1
"""Of the stronger channel's amplitude. The user is told that a weaker channel is silent."""

Samples = NDArray[np.complex64]


class _Judge:
    """Keeps the covariance of all samples so far. It weighs them by their power, so a quiet start is moot."""

    def __init__(self, sample_rate: float | None) -> None:
        self.axis: complex | None = None
        """Its real and imaginary parts are the audio's gains in the two channels. None for I and Q."""
        self._lag = max(round(min(sample_rate or 0, HIGHEST_RATE) / DIFFERENCE_RATE), 1)
        self._left = FILE_LOOKAHEAD if (sample_rate or 0) > HIGHEST_RATE else math.inf
        """The samples after which a verdict of I and Q is final."""
        self._pending: Samples = np.zeros(0, np.complex64)
        self._energy, self._squares = 0.0, 0j
        self._judged: tuple[complex, float] | None = None
        """The axis and the power of the samples that were last judged."""

    def _fits(self, axis: complex) -> bool:
        off_axis = (self._energy - (self._squares * axis.conjugate() ** 2).real) / 2
        return off_axis < MOST_OFF_AXIS * self._energy

    def add(self, samples: Samples) -> None:
        if self._left <= 0 and not self.axis:
            return
        self._left -= len(samples)
        samples = np.r_[self._pending, samples] if len(self._pending) else samples
        if len(samples) < 2 * LEAST_SAMPLES:
            self._pending = samples.copy()
            return
        self._pending = self._pending[:0]
        with np.errstate(all="ignore"):
            changes = samples[self._lag :] - samples[: -self._lag]
            if not np.isfinite(energy := float(np.vdot(changes, changes).real)):
                changes = np.where(np.isfinite(changes), changes, 0).astype(complex)
                energy = float(np.vdot(changes, changes).real)
        self._energy += energy
        self._squares += complex(np.dot(changes, changes))
        self._decide(samples[self._lag :], changes, energy / len(changes))

    def _decide(self, samples: Samples, changes: Samples, power: float) -> None:
        if self._judged and not self._fits(self._judged[0]):
            self.axis = self._judged = None
        if self._judged and (self.axis or power < LOUDER * self._judged[1]):
            return
        axis = complex(np.exp(0.5j * np.angle(self._squares)))
        if self._fits(axis) and len(sounding := samples[changes != 0]) >= LEAST_SAMPLES:
            # BPSK with no offset and no noise lies on a line too, and is decoded as the I and Q that it is.
            self.axis = None if likeness.is_baseband_bpsk((sounding * axis.conjugate()).real) else axis
            self._judged = axis, power


def _finding(axis: complex) -> str:
    left, right = abs(axis.real), abs(axis.imag)
    if min(left, right) < FAINT * max(left, right):
        return f"only its {'left' if left > right else 'right'} channel holds a signal"
    return "its two channels hold the same signal"


def _looking_ahead(pieces: Iterator[Piece], judge: _Judge, count: int) -> Iterator[Piece]:
    """The same pieces, each once the `judge` has seen it, and has seen `count` samples in all."""
    held: list[Piece] = []
    seen = 0
    try:
        for rows, time in pieces:
            judge.add(rows[0])
            seen += rows.shape[1]
            is_stalled = not rows.shape[1] and seen >= 2 * LEAST_SAMPLES
            if seen < count and not is_stalled:
                held.append((rows.copy(), time))  # the rows may lie in memory that was only lent
                if not rows.shape[1]:  # a pipe is silent, and the caller may want to end
                    yield held.pop()
                continue
            if held:
                held.append((rows.copy(), time))
            yield from held or [(rows, time)]
            held.clear()
            count = 0
    except OSError:
        yield from held
        raise
    yield from held


def as_audio_or_pairs(
    recording: Recording, pieces: Iterator[Piece], most: Callable[[], int]
) -> Iterator[Piece]:
    """The pieces of a recording of two channels, as a real signal wherever they hold only one."""
    judge, is_told = _Judge(recording.sample_rate), False
    lookahead = PIPE_LOOKAHEAD if recording.stream.is_pipe else FILE_LOOKAHEAD
    for rows, time in _looking_ahead(pieces, judge, lookahead):
        if (axis := judge.axis) and rows.shape[1]:
            if not is_told:
                recording.warn(
                    f"{_finding(axis)}, so it is read as audio; --format {recording.format} reads I and Q"
                )
            is_told = True
            # The weights make the mean of two equal channels, and keep the level of a single one.
            weights = np.complex64(axis.conjugate() / (abs(axis.real) + abs(axis.imag)))
            with np.errstate(all="ignore"):
                rows = (rows * weights).real.astype(np.complex64)
        while rows.shape[1] > (room := most()):
            yield rows[:, :room], time
            rows, time = rows[:, room:], None
        yield rows, time
