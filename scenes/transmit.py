# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends LDPC codewords through a radio's impairments, as flags describe them.

It writes OUT.rx0.sigmf-{data,meta}, a pair for each receiver, and OUT.truth.json, which scenes.score reads.

    python3 -m scenes.transmit cap --plan qpsk:wifi_648_r12:200,gap:3000,16qam:wifi_1944_r34:60 --sps 3.3
    python3 -m scenes.transmit blocks --plan 8psk:wifi_648_r23:900 --block 648 --receivers 5 --snr 0

A plan is a list of MODULATION:CODE:CODEWORDS, MODULATION:none:SYMBOLS (uncoded) and gap:SYMBOLS.
SNR is 1 over the noise power at each receiver, for symbols of unit energy, as in the paper: echoes add to it.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

from .bits import Rng, Samples
from .channels import TAPS, draw_taps, gaussian, shape
from .transmitters.ldpc import send

METADATA = {
    "global": {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:version": "1.0.0"},
    "captures": [{"core:sample_start": 0}],
    "annotations": [],
}
NUMBERS = [
    ("seed", 1, "of data, channel and noise"),
    ("receivers", 1, "each has its own channel and noise"),
    ("snr", 15.0, "dB"),
    ("block", 0, "symbols per independent block; 0 is a continuous stream"),
    ("skip", 0, "symbols missed before the recording starts"),
    ("skew", 0, "further symbols missed by each next receiver"),
    ("sps", 1.0, "samples per symbol; 1 is symbol-spaced, without a pulse"),
    ("rolloff", 0.35, "of the root-raised-cosine pulse"),
    ("cfo", 0.0, "carrier offset, cycles per symbol"),
    ("drift", 0.0, "of the carrier, cycles per symbol squared"),
    ("ppm", 0.0, "sample clock error"),
    ("phase-noise", 0.0, "random walk, degrees rms per symbol"),
    ("doppler", 0.0, "largest shift of a path, cycles per symbol"),
    ("dc", 0.0, "offset"),
    ("gain", 1.0, "overall scale"),
]


def parser() -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(
        "python3 -m scenes.transmit", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    flags.add_argument("out", metavar="OUT")
    flags.add_argument("--plan", required=True)
    flags.add_argument("--channel", choices=["paper", "rayleigh", "flat"], default="paper")
    flags.add_argument("--invert", action="store_true", help="mirror the spectrum")
    for name, default, text in NUMBERS:
        flags.add_argument(
            f"--{name}", type=type(default), default=default, help=f"{text} (default {default})"
        )
    return flags


def settings(flags: str, out: Path | str = "capture") -> argparse.Namespace:
    return parser().parse_args([str(out), *flags.split()])


def multipath(symbols: Samples, args: argparse.Namespace, rng: Rng) -> Samples:
    """Each path turns at its own Doppler shift. With --block, each block meets a new, empty channel."""
    heard = []
    for block in symbols.reshape(-1, args.block or len(symbols)):
        time = np.arange(len(block))
        shifts = args.doppler * np.cos(2 * np.pi * rng.random(TAPS))
        paths = (
            tap * np.exp(2j * np.pi * shift * time) * np.r_[np.zeros(delay), block[: len(block) - delay]]
            for delay, (tap, shift) in enumerate(zip(draw_taps(args.channel, rng), shifts, strict=True))
        )
        heard.append(sum(paths))
    return np.concatenate(heard)


def receive(symbols: Samples, args: argparse.Namespace, rng: Rng, receiver: int) -> Samples:
    """One receiver's samples. Each receiver has its own channel, clock, oscillator and noise."""
    x = multipath(symbols, args, rng)[args.skip + receiver * args.skew :]
    sps = args.sps * (1 + args.ppm * 1e-6 * (receiver + 1))
    if args.sps != 1:
        x = shape(x, sps, args.rolloff, rng)
    time = np.arange(len(x)) / sps
    jitter = np.cumsum(rng.normal(0, np.radians(args.phase_noise) / np.sqrt(sps), len(x)))
    cfo = args.cfo * (-0.7) ** receiver
    x = x * np.exp(1j * (2 * np.pi * (cfo + args.drift * time / 2) * time + jitter))
    x = x + gaussian(rng, len(x), args.sps * 10 ** (-args.snr / 10)) + args.dc
    return args.gain * (x.conj() if args.invert else x)


def simulate(args: argparse.Namespace) -> tuple[list[Samples], dict[str, Any]]:
    """Each receiver's samples as its file would hold them, and the truth that `score` takes."""
    rng = np.random.default_rng(args.seed)
    symbols, sent = send(args.plan, rng)
    rows = [receive(symbols, args, rng, receiver).astype("<c8") for receiver in range(args.receivers)]
    return rows, {"settings": vars(args), "codewords": sent}


def record(args: argparse.Namespace) -> tuple[list[Path], dict[str, Any]]:
    """Writes the files. It gives each receiver's SigMF metadata file, and the truth."""
    rows, truth = simulate(args)
    files = [Path(f"{args.out}.rx{receiver}.sigmf-meta") for receiver in range(len(rows))]
    for file, samples in zip(files, rows, strict=True):
        samples.tofile(file.with_suffix(".sigmf-data"))
        file.write_text(json.dumps(METADATA))
    Path(f"{args.out}.truth.json").write_text(json.dumps(truth))
    return files, truth


if __name__ == "__main__":
    try:
        record(parser().parse_args())
    except (OSError, ValueError) as error:
        parser().error(str(error))
