# SPDX-License-Identifier: GPL-3.0-or-later
"""How often `berd learn` learns random links, what each stage needs, and that chance teaches it nothing.

A link counts as learned when its file reads nine tenths of another capture's frames, and no wrong one.
"""

import argparse
import logging
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import berd
from gnuradio.berd import jobs

from scenes.bits import bits_of
from scenes.case import Case
from scenes.channels import on_air
from scenes.groups.learn import unlisted_frames
from scenes.judge import assess
from scenes.transmitters.mapping import antipodal

STAGES: dict[str, tuple[dict[str, Any], list[int], list[int]]] = {
    "CRC-32, additive scrambler": ({}, [3, 4, 6, 12], [5, 6, 7, 8, 9]),
    "CRC-16": ({"width": 16}, [4, 6, 8, 12], [5, 6, 7, 8, 9]),
    "Self-synchronising scrambler": ({"whitening": "line"}, [3, 4, 6, 12], [5, 6, 7, 8, 9]),
    "Length field": ({"lengths": True}, [4, 6, 8, 12], [5, 6, 7, 8, 9]),
    "Reed-Solomon": ({"width": 0}, [2, 3, 4, 6], [5, 6, 7, 8, 9]),
    "Convolutional code, CRC-32": ({"coded": True}, [3, 4, 6, 12], [-2, -1, 0, 1, 2, 3]),
}
"""The scene's options, and the counts of frames and the Es/N0 of BPSK that are tried."""

TRIES = 5


def is_learned(case: Case, most_seconds: float = 30) -> bool:
    assert case.learn
    logging.disable(logging.WARNING)  # a CRC of 8 bits is weak, and each such link says so
    lesson, _, link = case.learn
    learned = berd.learn(np.fromfile(lesson, np.complex64), threads=1, seconds=most_seconds)
    if not learned.link:
        return False
    learned.save(link)
    results = berd.Receiver(link=link, threads=1).decode(np.fromfile(case.arguments[0], np.complex64))
    return assess(case, [*(word.as_dict() for word in results.codewords), results.summary.as_dict()]).passed


def random_link(seed: int) -> tuple[bool, dict[str, Any]]:
    rng = np.random.default_rng(seed)
    is_coded, modulation = rng.random() < 0.3, str(rng.choice(["bpsk", "qpsk"]))
    options = {
        "width": int(rng.choice([0, 8, 16, 24, 32])),
        "whitening": str(rng.choice(["frame", "line", "none"])),
        "lengths": rng.random() < 0.3,
        "differential": rng.random() < 0.25,
        "coded": is_coded,
        "modulation": modulation,
        "snr": (4 if is_coded else 11) + 3 * (modulation == "qpsk"),
    }
    with tempfile.TemporaryDirectory() as folder:
        return is_learned(unlisted_frames(Path(folder), rng, **options)), options


def links(args: argparse.Namespace) -> bool:
    seeds, count = range(args.seed, args.seed + 100), 0
    for seed, (passed, options) in zip(seeds, jobs.ordered(random_link, seeds, args.workers), strict=True):
        count += passed
        if not passed:
            print(f"seed {seed} is missed: {options}", flush=True)
    print(f"{count} of 100 random links are learned from 40 frames")
    return count >= 90


def staged(options: dict[str, Any], seed: int) -> bool:
    """The other capture is strong, so that only learning is tested."""
    with tempfile.TemporaryDirectory() as weak, tempfile.TemporaryDirectory() as strong:
        lesson = unlisted_frames(Path(weak), np.random.default_rng(seed), **options).learn
        assert lesson
        case = unlisted_frames(
            Path(strong), np.random.default_rng(seed), **options | {"snr": 14, "count": 20}
        )
        Path(lesson[0]).replace(Path(strong, "lesson.cf32"))
        return is_learned(case, 3)


def stages(args: argparse.Namespace) -> bool:
    def least(options: dict[str, Any], key: str, values: list[int]) -> str:
        for value in values:
            work = partial(staged, options | {key: value})
            if sum(jobs.ordered(work, range(args.seed, args.seed + TRIES), args.workers)) >= 0.8 * TRIES:
                return str(value)
        return f"over {values[-1]}"

    print("| To learn 4 links of 5 | Frames, when strong | Es/N0 in dB, for 40 frames |\n|---|---|---|")
    for name, (options, counts, snrs) in STAGES.items():
        print(f"| {name} | {least(options, 'count', counts)} | {least(options, 'snr', snrs)} |", flush=True)
    return True


def threshold(code: berd.Code, words: np.ndarray, rng: np.random.Generator) -> float:
    """The Es/N0 of BPSK at which a tenth of the words are lost. Each code meets the same noise."""
    noise, low, high = rng.normal(size=words.shape), -6.0, 6.0
    for _ in range(10):
        variance = 10 ** (-(middle := (low + high) / 2) / 10) / 2
        decoded, _ = code.decode(2 * (1 - 2.0 * words + np.sqrt(variance) * noise) / variance)
        low, high = (middle, high) if np.mean((decoded != words).any(axis=1)) > 0.1 else (low, middle)
    return low


def ldpc(args: argparse.Namespace) -> bool:
    print("| Code | Words | Es/N0 of QPSK | Seconds | Loss in dB |\n|---|---|---|---|---|")
    losses = []
    logging.disable(logging.WARNING)  # each matrix file says where its information bits are
    cases = [("wifi_648_r12", 1400, 12), ("wifi_648_r12", 3000, 10), ("wifi_648_r56", 1400, 13)]
    cases += [("wifi_1944_r12", 4000, 12), ("wifi_1944_r56", 4000, 13), ("wimax_2304_r23a", 4700, 13)]
    for name, count, snr in cases:
        rng, code = np.random.default_rng(args.seed), berd.code(name)
        words = code.encode(rng.integers(0, 2, (count, code.k), np.uint8))
        samples = on_air(rng, berd.transmit(words[:, : code.k], "qpsk", name)[37:], snr, 2)
        begun = time.perf_counter()
        learned = berd.learn(samples, known_codes=False)
        seconds, loss = time.perf_counter() - begun, np.inf
        with tempfile.TemporaryDirectory() as folder:
            if learned.link:
                own = berd.code(learned.save(Path(folder, "link.yml"))[1])
                ours, true = (threshold(one, words[:1000], np.random.default_rng(0)) for one in (own, code))
                loss = ours - true if own.k == code.k else np.inf
        print(f"| {name} | {count} | {snr} dB | {seconds:.0f} | {loss:.2f} |", flush=True)
        losses.append(loss)
    return max(losses) <= 0.2


def finds_a_check(seed: int) -> bool:
    """Odd seeds have a sync word, before frames of one length or with gaps."""
    rng = np.random.default_rng(seed)
    word, size, gap = rng.bytes(4) * (seed % 2), int(rng.integers(20, 130)), int(rng.choice([1, 40]))
    data = b"".join(
        word + rng.bytes(size + int(rng.integers(gap))) for _ in range(rng.choice([4, 12, 40, 200]))
    )
    samples = on_air(rng, antipodal(bits_of(rng.bytes(60) + data), "bpsk"), rng.uniform(8, 20))
    return bool(berd.learn(samples, threads=1).link)


def chance(args: argparse.Namespace) -> bool:
    found = sum(jobs.ordered(finds_a_check, range(args.seed, args.seed + 200), args.workers))
    print(f"{found} of 200 captures of random bits yield a check")
    return not found


def speed(args: argparse.Namespace) -> bool:
    """For about a minute at 9600 Bd."""
    slowest = 0.0
    for name, (options, _, _) in STAGES.items():
        with tempfile.TemporaryDirectory() as folder:
            count = 200 if "coded" in options else 420
            unlisted_frames(Path(folder), np.random.default_rng(args.seed), count=count, **options)
            samples, begun = np.fromfile(Path(folder, "lesson.cf32"), np.complex64), time.perf_counter()
        seconds = time.perf_counter() - begun if berd.learn(samples).link else np.inf
        print(f"{name}: {seconds:.1f} s", flush=True)
        slowest = max(slowest, seconds)
    return slowest < 10


def main() -> int:
    parts: dict[str, Callable[[argparse.Namespace], bool]]
    parts = {"links": links, "stages": stages, "ldpc": ldpc, "chance": chance, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    return sum(not parts[name](args) for name in args.parts or parts)


if __name__ == "__main__":
    sys.exit(main())
