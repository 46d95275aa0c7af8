# SPDX-License-Identifier: GPL-3.0-or-later
"""The K = 7 code against a Viterbi decoder that is told everything; DVB-S; and false frames.

Usage: stream_codes.py [viterbi] [dvbs] [false] [--seed N] [--symbols N]. The signals
come from the independent transmitters of scenes/. The receiver has no hints, and tries every link.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import berd
from gnuradio.berd import jobs
from numpy.typing import NDArray
from scipy import signal

from scenes.channels import noisy, on_air, tone
from scenes.transmitters import dvb
from scenes.transmitters.fsk import fsk

TAPS = np.array([[1, 1, 1, 1, 0, 0, 1], [1, 0, 1, 1, 0, 1, 1]])
BITS = 1_000_000
EDGE = 200  # bits at each end that are not counted

# Table 3 of ETSI EN 300 421: Eb/N0 in dB for quasi error-free reception, for the 188 useful bytes.
DVBS = {"1_2": 4.5, "2_3": 5.0, "3_4": 5.5, "5_6": 6.0, "7_8": 6.4}
PACKETS = 2000
MARGINS = (0.0, -1.6, -2.0)

FALSE_PIECE = 5_000_000
KEYED_SPS = 4
KEYED: dict[str, Callable[[NDArray[Any]], NDArray[Any]]] = {
    "nrz": lambda levels: np.repeat(levels, KEYED_SPS) + 0j,
    "fsk": lambda levels: fsk(levels, KEYED_SPS, 0.7, 0.5),
    "ook": lambda levels: np.repeat(levels + 1, KEYED_SPS) * tone(KEYED_SPS * len(levels), 0.02),
    "pm": lambda levels: np.exp(1j * np.repeat(levels, KEYED_SPS)) * tone(KEYED_SPS * len(levels), 0.02),
}


def viterbi(levels: NDArray[Any], piece: int = 2000, margin: int = 100) -> NDArray[Any]:
    """The likeliest input for rows of two levels, +1 for a 0, in overlapping pieces side by side."""
    padded = np.pad(levels.astype(np.float32), ((margin, margin), (0, 0)))
    pieces = np.lib.stride_tricks.sliding_window_view(padded, piece + 2 * margin, axis=0)[::piece]
    registers = np.arange(128)[:, None] >> np.arange(6, -1, -1) & 1  # the newest bit is the highest
    expected = (1 - 2 * (registers @ TAPS.T % 2)).astype(np.float32)
    metrics, choices = np.zeros((len(pieces), 64), np.float32), []
    for step in np.moveaxis(pieces, 2, 0):
        paths = np.tile(metrics, 2) + step @ expected.T
        choices.append(paths[:, 1::2] > paths[:, ::2])
        metrics = np.maximum(paths[:, 1::2], paths[:, ::2])
    state, bits = metrics.argmax(axis=1), []
    for choice in reversed(choices):
        bits.append(state >> 5)
        state = 2 * state % 64 + choice[np.arange(len(state)), state]
    return np.array(bits[::-1][margin:-margin]).T.ravel()


def error_rate(sent: NDArray[Any], decoded: NDArray[Any]) -> float:
    """At the one delay and polarity that fit best. A bit that is missing is half an error."""
    ours, theirs = 1.0 - 2 * decoded, 1.0 - 2 * sent[EDGE:-EDGE]
    match = abs(signal.correlate(ours, theirs, method="fft")).max() if len(ours) else 0
    return float(np.round(len(theirs) - match) / 2 / len(theirs))


def bit_error_rate(receivers: int, seed: int, eb_n0_db: float) -> float:
    """QPSK, so Es/N0 is Eb/N0. With no receivers, it is the Viterbi decoder's on ideal symbols."""
    rng = np.random.default_rng(seed)
    bits = rng.integers(0, 2, BITS, np.uint8)
    levels = np.column_stack([1.0 - 2 * (np.convolve(bits, taps)[:BITS] % 2) for taps in TAPS])
    symbols = levels.view(complex).ravel() / np.sqrt(2)
    if not receivers:
        heard = noisy(rng, symbols, eb_n0_db, 1)
        return error_rate(bits, viterbi(heard.view(float).reshape(-1, 2)))
    rows = [on_air(rng, symbols, eb_n0_db, 2.0) for _ in range(receivers)]
    return error_rate(
        bits, berd.Receiver(receivers=receivers, symbols=True, threads=1).decode(rows).decoded_bits
    )


def against_viterbi(args: argparse.Namespace) -> None:
    print("| Decoder | Eb/N0 for a BER of 1e-3 | For 1e-4 |\n|---|---|---|")
    for receivers, name in enumerate(["Viterbi, told everything", "Blind, one receiver", "Blind, two"]):
        points = np.array([2.4, 3.0, 3.6, 4.0]) - 3 * (receivers == 2)
        rates = np.array(list(jobs.ordered(partial(bit_error_rate, receivers, args.seed), points)))
        print(f"{name}: {dict(zip(points.round(1).tolist(), rates.tolist(), strict=True))}", file=sys.stderr)
        curve = np.polyfit(np.log10(np.maximum(rates, 1 / BITS)), points, 2, w=np.sqrt(rates + 1 / BITS))
        print(f"| {name} | {np.polyval(curve, -3):.2f} dB | {np.polyval(curve, -4):.2f} dB |", flush=True)


def packets_lost(seed: int, case: tuple[str, float]) -> str:
    rate, eb_n0_db = case
    rng, (top, bottom) = np.random.default_rng(seed), map(int, rate.split("_"))
    symbols, sent = dvb.dvbs(rng, rate, PACKETS)
    es_n0_db = eb_n0_db + 10 * np.log10(2 * top / bottom * 188 / 204)
    results = berd.Receiver(threads=1).decode(on_air(rng, symbols, es_n0_db, 2.0))
    found = {word.bits.hex() for word in results.codewords if word.verified}
    # The list leaves out the last packets, of which some get through the interleaver.
    wrong = len(found - {one.hex() for one in dvb.packets(np.random.default_rng(seed), PACKETS)})
    return f"{len(set(sent) - found)} of {len(sent)}" + f", {wrong} WRONG" * (wrong > 0)


def dvbs(args: argparse.Namespace) -> None:
    print("| Rate | Standard's Eb/N0 | Packets lost there |", *(f"{m:+} dB |" for m in MARGINS[1:]))
    print("|---" * (len(MARGINS) + 2) + "|")
    for rate, standard in DVBS.items():
        cells = jobs.ordered(partial(packets_lost, args.seed), [(rate, standard + m) for m in MARGINS])
        print(f"| {rate.replace('_', '/')} | {standard} dB |", *(f"{cell} |" for cell in cells), flush=True)


def false_findings(kind: str, seed: int) -> tuple[int, int, int]:
    """Frames verified, links named and codes named in one piece, at an SNR of up to 20 dB."""
    rng = np.random.default_rng([seed, len(kind), ord(kind[0])])
    if kind in KEYED:
        samples = noisy(rng, KEYED[kind](rng.choice([-1.0, 1.0], FALSE_PIECE)), rng.uniform(6, 20), KEYED_SPS)
        results = berd.Receiver(threads=1).decode(samples.real if kind == "nrz" else samples)
    else:
        points = {"noise": [0], "bpsk": [1, -1], "qpsk": [1, 1j, -1, -1j]}[kind]
        symbols = rng.choice(np.array(points, complex), FALSE_PIECE) * np.exp(2j * np.pi * rng.random())
        results = berd.Receiver(sps=1, threads=1).decode(noisy(rng, symbols, rng.uniform(0, 20), 1))
    named = results.signals
    return results.summary.verified, sum(bool(s.link) for s in named), sum(bool(s.code) for s in named)


def false_frames(args: argparse.Namespace) -> None:
    print("| Signal | Symbols | Frames verified | Links named | Codes named |\n|---|---|---|---|---|")
    seeds = range(1000 * args.seed, 1000 * args.seed + -(-int(args.symbols) // FALSE_PIECE))
    for kind in ("noise", "bpsk", "qpsk", *KEYED):
        counts = np.sum(list(jobs.ordered(partial(false_findings, kind), seeds)), axis=0)
        print(f"| {kind} | {len(seeds) * FALSE_PIECE:.0e} |", *(f"{n} |" for n in counts), flush=True)


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], None]]
    parts = {"viterbi": against_viterbi, "dvbs": dvbs, "false": false_frames}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--symbols", type=float, default=1e8, help="of each kind, for false frames")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    for name in args.parts or parts:
        parts[name](args)
        print()


if __name__ == "__main__":
    main()
