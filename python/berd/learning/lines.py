# SPDX-License-Identifier: GPL-3.0-or-later
"""Guesses at the codes on the whole stream: differential coding and self-synchronising scramblers."""

from itertools import combinations

import numpy as np

from ..frames.base import Llrs
from ..frames.line import LineCode
from ..frames.pair_codes import PairMap
from ..frames.recoding import Line
from ..links.step_keys import DIFFERENTIAL
from .listening import views_of_longest

KNOWN_DELAYS = [(12, 17), (3, 20), (18, 23), (4, 7), (5, 9), (6, 7), (14, 15)]
"""G3RUH's, V.35's, V.29's, 802.11b's, a mirrored PN9, V.27's and DVB's."""

LONGEST_DELAY = 32
MOST_BITS = 1 << 19

LEAST_DEVIATIONS = 6
"""Of chance, which one of the 500 pairs of delays passes once in a million."""

_NRZ_M, _MODULO_4, _GRAY = DIFFERENTIAL["nrz-m"], DIFFERENTIAL["modulo-4"], PairMap((0, 1, 3, 2))


def _biased_delays(bits: np.ndarray) -> list[tuple[int, int]]:
    """Payloads have more zeros than ones, so the right descrambler's output does too."""
    count = len(bits) - LONGEST_DELAY
    stream, mask = int.from_bytes(np.packbits(bits).tobytes()) >> -len(bits) % 8, (1 << max(count, 0)) - 1
    biases = {
        (a, b): abs(2 * ((stream ^ stream >> a ^ stream >> b) & mask).bit_count() - count)
        for a, b in combinations(range(1, LONGEST_DELAY + 1), 2)
    }
    # Bits that are not scrambled at all are biased at every pair.
    least = max(LEAST_DEVIATIONS * abs(count) ** 0.5, 3 * float(np.median([*biases.values()])))
    return [delays for delays in sorted(biases, key=biases.__getitem__)[:-3:-1] if biases[delays] > least]


def guesses(streams: list[Llrs], has_pairs: bool) -> list[Line]:
    """The likeliest first. `has_pairs` if the bits are those of QPSK symbols."""
    views = views_of_longest(streams)
    lines: list[Line] = [()]
    for stream in [*views, np.concatenate(streams)]:
        bits = stream[:MOST_BITS] < 0
        lines += [(LineCode(delays),) for delays in _biased_delays(bits)]
        lines += [(_NRZ_M, LineCode(delays)) for delays in _biased_delays(bits[1:] ^ bits[:-1])]
    lines.append((_NRZ_M,))
    if has_pairs:
        lines += [(DIFFERENTIAL["rails"],), (_MODULO_4,), (_MODULO_4, _GRAY), (_GRAY, _MODULO_4, _GRAY)]
    lines += [line for delays in KNOWN_DELAYS for line in ((LineCode(delays),), (_NRZ_M, LineCode(delays)))]
    return [*dict.fromkeys(lines)]
