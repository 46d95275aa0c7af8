# SPDX-License-Identifier: GPL-3.0-or-later
"""Words lost in fading, blind and told the channel; two receivers; and offset QPSK.

Usage: moving_channels.py [thresholds] [spreads] [array] [offset] [--seed N] [--seeds N].
The channel is GNU Radio's selective_fading_model: Rayleigh paths 0, 1.3 and 3.1 symbols late, at 0, -3
and -6 dB. Doppler is its largest shift, over the symbol rate. The signal is QPSK with wifi_1944_r12.
"""

import argparse
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from gnuradio import berd, blocks, channels, digital
from gnuradio import filter as filters
from gnuradio.berd import _core, jobs
from numpy.typing import NDArray
from scipy import signal

from scenes.channels import gaussian, on_air
from scenes.stock import run
from scenes.transmitters.ldpc import plain

Samples = NDArray[Any]

CODE, WORDS, LENGTH, SPS = "wifi_1944_r12", 100, 972, 2
DELAYS, SIZES = np.array([0, 1.3, 3.1]), np.array([1, 0.71, 0.5]) / np.sqrt(1.754)
SPAN, MIDDLE = 24, 8  # the model's taps, and the first path's place among them
PULSE = np.array(filters.firdes.root_raised_cosine(1, SPS, 1, 0.35, 32 * SPS + 1))
PULSE /= np.linalg.norm(PULSE)
FIRST_TAP, TAPS, PIECE = -5, 14, 12  # of the channel that a receiver is told


def faded(samples: Samples, doppler: float, seed: int) -> Samples:
    model = channels.selective_fading_model(
        8, doppler / SPS, False, 4, 3 * seed, DELAYS * SPS + MIDDLE, SIZES, SPAN
    )
    return run(blocks.vector_source_c(samples.tolist()), model, blocks.vector_sink_c())


@lru_cache(maxsize=2)
def sent(seed: int) -> tuple[Samples, list[bytes], Samples]:
    symbols, words = plain(np.random.default_rng(seed), f"qpsk:{CODE}:{WORDS}")
    return (
        symbols,
        [bytes.fromhex(word) for word in words],
        signal.upfirdn(PULSE, np.r_[symbols, [0] * 40], SPS),
    )


@lru_cache(maxsize=2)
def clean(doppler: float, seed: int, receiver: int = 0) -> Samples:
    """At unit energy a symbol, over the whole run."""
    samples = faded(sent(seed)[2], doppler, 2 * seed + receiver)
    return samples / np.sqrt(SPS * np.mean(abs(samples) ** 2))


def heard(doppler: float, snr: float, seed: int, receiver: int = 0) -> Samples:
    samples = clean(doppler, seed, receiver)
    return samples + gaussian(np.random.default_rng([seed, receiver]), len(samples), 10 ** (-snr / 10))


def tally(found: Iterable[Any], words: list[bytes]) -> NDArray[Any]:
    """Words sent, lost and wrong."""
    verified = {word.bits for word in found if word.verified}
    return np.array([len(words), len(set(words) - verified), len(verified - set(words))])


def blind(doppler: float, snr: float, seed: int, receivers: tuple[int, ...] = (0,)) -> NDArray[Any]:
    rows = [heard(doppler, snr, seed, k) for k in receivers]
    return tally(berd.Receiver(receivers=len(rows), threads=1).decode(rows).codewords, sent(seed)[1])


def at_symbols(samples: Samples) -> Samples:
    """Through the matched filter, at the first path's instants."""
    return np.convolve(samples, PULSE)[len(PULSE) - 1 + MIDDLE :: SPS]


@lru_cache(maxsize=1)
def true_taps(doppler: float, seed: int) -> Samples:
    """For each piece of symbols. The model's fading does not depend on its input, so impulses show it."""
    wave = sent(seed)[2]
    responses = faded(np.arange(len(wave) // SPAN * SPAN) % SPAN == 0, doppler, 2 * seed).reshape(-1, SPAN)
    both = signal.fftconvolve(responses, np.convolve(PULSE, PULSE)[None], axes=1)
    taps = both[:, len(PULSE) - 1 + MIDDLE + SPS * FIRST_TAP :: SPS][:, :TAPS]
    scale = np.linalg.norm(clean(doppler, seed)) / np.linalg.norm(faded(wave, doppler, 2 * seed))
    return scale * taps[len(PULSE) // 2 // SPAN :]


def told(doppler: float, snr: float, seed: int) -> NDArray[Any]:
    """The same turbo loop, told the MCS, the timing and the taps, with the neighbouring words taken out."""
    symbols, words, _ = sent(seed)
    samples, taps = at_symbols(heard(doppler, snr, seed)), true_taps(doppler, seed)
    config, found = _core.ReceiverConfig(berd.candidates("qpsk", CODE), 1, TAPS), []
    for at in range(0, len(symbols), LENGTH):
        own = taps[at // PIECE :][: LENGTH // PIECE + 1]
        part = np.r_[np.zeros(-FIRST_TAP), samples][at : at + LENGTH + PIECE].copy()
        others = np.r_[np.zeros(TAPS), symbols, np.zeros(PIECE)][at : at + TAPS + LENGTH + PIECE].copy()
        others[TAPS : TAPS + LENGTH] = 0
        part[:PIECE] -= np.convolve(others, own[0])[TAPS:][:PIECE]
        part[-PIECE:] -= np.convolve(others, own[-1])[TAPS + LENGTH :][:PIECE]
        course = [_core.Channel(row[None], [10 ** (-snr / 10)]) for row in own]
        found += _core.decode_block(config, part, start=course[len(own) // 2], hold=True, course=course).words
    return tally(found, words)


def stock(algorithm: str, doppler: float, snr: float, seed: int) -> NDArray[Any]:
    """GNU Radio's equaliser and Costas loop, at the best of three steps, and then our decoder.

    They are told the MCS and the timing, and the truth settles each word's delay and phase.
    """
    symbols, words, _ = sent(seed)
    samples = np.convolve(heard(doppler, snr, seed), PULSE)[len(PULSE) - 1 + MIDDLE :]
    qpsk = digital.constellation_rect(
        np.array([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j]) / 2**0.5, [], 4, 2, 2, 1, 1
    )
    decoder, best = berd.candidates("qpsk", CODE)[0].code, WORDS
    for step in (1e-3, 3e-3, 1e-2):
        rule = (
            digital.adaptive_algorithm_cma(qpsk.base(), step, 1)
            if algorithm == "cma"
            else digital.adaptive_algorithm_lms(qpsk.base(), step)
        )
        chain = [
            digital.linear_equalizer(23, SPS, rule.base(), True, [], ""),
            digital.costas_loop_cc(0.02, 4),
        ]
        out = run(blocks.vector_source_c(samples.tolist()), *chain, blocks.vector_sink_c())
        lost, out = 0, np.r_[np.zeros(SPAN), out, np.zeros(4 * SPAN)]
        for index, word in enumerate(words):
            own, near = symbols[index * LENGTH :][:LENGTH], out[index * LENGTH :][: LENGTH + 2 * SPAN]
            delay = abs(match := np.correlate(near, own) / LENGTH).argmax()
            values = np.nan_to_num(near[delay : delay + LENGTH] / match[delay])
            llrs = -2 * 2**0.5 * values.view(float) / np.mean(abs(values - own) ** 2)
            lost += np.packbits(decoder.decode(llrs[None], 50)[0][0, :LENGTH]).tobytes() != word
        best = min(best, lost)
    return np.array([WORDS, best, 0])


def offset(staggered: bool, snr: float, seed: int) -> NDArray[Any]:
    rng = np.random.default_rng(seed)
    symbols, words, _ = sent(seed)
    samples = on_air(rng, symbols, snr, rolloff=0.5, staggered=staggered)
    return tally(berd.Receiver(threads=1).decode(samples).codewords, words)


def curve(trial: Callable[[float, int], NDArray[Any]], snrs: Iterable[float], seed: int) -> NDArray[Any]:
    return np.array([trial(snr, seed) for snr in snrs])


def losses(trial: Callable[[float, int], NDArray[Any]], snrs: Any, seeds: range) -> tuple[NDArray[Any], int]:
    """The share of words lost at each SNR, and the number that are wrong in all."""
    count, lost, wrong = sum(jobs.ordered(partial(curve, trial, snrs), seeds), np.zeros((1, 3))).T
    return lost / count, int(wrong.sum())


def threshold(name: str, trial: Callable[[float, int], NDArray[Any]], snrs: Any, seeds: range) -> None:
    lost, wrong = losses(trial, snrs, seeds)
    needed = np.interp(-np.log(0.1), -np.log(np.minimum.accumulate(lost) + 1e-4), snrs, np.nan, np.nan)
    print(f"{name}: a tenth lost at {needed:.2f} dB, {wrong} wrong;", snrs, np.round(lost, 3), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["thresholds", "spreads", "array", "offset"])
    parser.add_argument("--seed", type=int, default=1, help="the first")
    parser.add_argument("--seeds", type=int, default=6)
    args = parser.parse_args()
    seeds = range(args.seed, args.seed + args.seeds)

    def share(trial: Callable[[float, int], NDArray[Any]], snr: float) -> str:
        lost, wrong = losses(trial, [snr], seeds)
        return f"{lost[0]:.1%}" + f" ({wrong} wrong)" * bool(wrong)

    for doppler in [1e-4, 5e-4] * ("thresholds" in args.parts):
        threshold(f"{doppler:g}, told", partial(told, doppler), np.arange(2, 8.1, 1.5), seeds)
        threshold(f"{doppler:g}, blind", partial(blind, doppler), np.arange(3.5, 8.1, 1.5), seeds)
    for doppler in [1e-5, 1e-4, 5e-4, 1e-3, 2e-3, 4e-3] * ("spreads" in args.parts):
        trials: list[Callable[..., Any]] = [blind, told, partial(stock, "cma"), partial(stock, "lms")]
        print(f"| {doppler:g} |", *(share(partial(one, doppler), 12) + " |" for one in trials), flush=True)
    for receivers, snr in [((0, 1), 3), ((0,), 6), ((1,), 6)] * ("array" in args.parts):
        print(f"receivers {receivers} at {snr} dB:", share(partial(blind, 2e-4, receivers=receivers), snr))
    for staggered in [False, True] * ("offset" in args.parts):
        threshold(
            "oqpsk" if staggered else "qpsk", partial(offset, staggered), np.arange(1, 2.1, 0.25), seeds
        )


if __name__ == "__main__":
    main()
