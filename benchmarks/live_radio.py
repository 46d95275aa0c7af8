# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw samples with no hints: codewords lost under each impairment, and the loss in dB.

Usage: live_radio.py [matrix] [stock] [loss] [--seeds N]. The signals come from scenes/transmit.py,
and from GNU Radio's channel models.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
from gnuradio import berd, blocks, channels, gr
from gnuradio import filter as filters
from gnuradio.berd import jobs
from numpy.typing import NDArray

from scenes import transmit
from scenes.channels import gaussian
from scenes.score import score
from scenes.transmitters.ldpc import send

MIXED = (
    "--snr 18 --plan qpsk:wifi_648_r12:40,gap:3000,8psk:wifi_1296_r23:30,16qam:wifi_1944_r34:30,"
    "gap:700,16qam:wifi_648_r12:40,gap:20000,qpsk:wifi_1944_r56:10"
)
WEAK = "--snr 4.5 --plan qpsk:wifi_1944_r12:60"
IMPAIRMENTS = [
    "--sps 1.6 --cfo 0.1",
    "--sps 2 --ppm 100",
    "--sps 3.3 --ppm -100 --cfo -0.9",
    "--sps 20 --cfo 8",
    "--sps 4 --rolloff 0.1",
    "--sps 4 --phase-noise 0.3",
    "--sps 4 --drift 2e-8",
    "--sps 4 --doppler 1e-5",
    "--sps 4 --dc 0.5",
    "--sps 4 --invert --cfo 0.3",
    "--sps 2.7 --receivers 3 --skew 50 --cfo 0.2 --ppm 30",
    "--sps 5.1 --cfo 1 --ppm 100 --phase-noise 0.3 --drift 2e-8 --doppler 1e-5 --dc 0.5 --invert",
]


def through_stock_models(symbols: NDArray[Any], args: argparse.Namespace, fading: bool) -> NDArray[Any]:
    """Paths 0.3, 1.1 and 1.9 symbols late, a carrier 1% of the sample rate off, and 50 ppm."""
    rng, sps = np.random.default_rng(args.seed), 4
    chain = [filters.interp_fir_filter_ccf(sps, filters.firdes.root_raised_cosine(sps, sps, 1, 0.35, 129))]
    delays, gains = np.array([0, 1.3, 4.4, 7.7]) + 4, np.array([1, 0.4, 0.3, 0.2])
    taps = np.sinc(np.arange(17)[:, None] - delays) @ (gains * np.exp(2j * np.pi * rng.random(4)))
    if fading:
        chain.append(channels.selective_fading_model(8, 1e-5 / sps, True, 10, args.seed, delays, gains, 17))
    top, sink = gr.top_block(), blocks.vector_sink_c()
    model = channels.channel_model(0, 0.01, 1 + 50e-6, [1] if fading else taps, args.seed)
    top.connect(blocks.vector_source_c(np.r_[symbols, np.zeros(60)].tolist()), *chain, model, sink)
    top.run()
    samples = np.array(sink.data())
    # Paths that add up or cancel would make the SNR another; the paper's have a power of 1.5.
    samples *= np.sqrt(1.5 * np.mean(abs(symbols) ** 2) / np.mean(abs(samples) ** 2))
    return samples + gaussian(rng, len(samples), sps * 10 ** (-args.snr / 10))


def trial(flags: str, model: str, seed: int) -> list[int]:
    """Codewords sent, lost and wrong."""
    args = transmit.settings(f"{flags} --seed {seed}")
    rng = np.random.default_rng(seed)
    symbols, sent = send(args.plan, rng)
    if model:
        rows = [through_stock_models(symbols, args, model == "selective_fading_model")]
    else:
        rows = [transmit.receive(symbols, args, rng, k) for k in range(args.receivers)]
    receiver = berd.Receiver(receivers=len(rows), threads=1, sps=1 if args.sps == 1 and not model else None)
    records = [record.as_dict() for record in receiver.decode(rows).records]
    counts = score({"settings": vars(args), "codewords": sent}, records)
    return [counts["sent"], counts["lost"], counts["wrong"] + (not counts["in_order"])]


def measure(flags: str, seeds: range, model: str = "") -> tuple[float, str]:
    counts = np.array(list(jobs.ordered(partial(trial, flags, model), seeds)))
    sent, lost, wrong = counts.sum(axis=0)
    return lost / sent, f"{lost / sent:.1%} (worst {max(counts[:, 1] / counts[:, 0]):.0%}, {wrong} wrong)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["matrix", "stock", "loss"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=100)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    for flags in IMPAIRMENTS * ("matrix" in args.parts):
        print(
            f"| `{flags}` |",
            *(measure(f"{plan} {flags}", seeds)[1] + " |" for plan in (MIXED, WEAK)),
            flush=True,
        )
    for model in ["channel_model", "selective_fading_model"] * ("stock" in args.parts):
        print(
            f"| `{model}` |", *(measure(plan, seeds, model)[1] + " |" for plan in (MIXED, WEAK)), flush=True
        )
    for flags in ["--sps 1", "--sps 4 --cfo 0.2 --ppm 50"] * ("loss" in args.parts):
        snrs = np.arange(0, 2.6, 0.5)
        lost = [measure(f"{WEAK} --snr {snr} {flags}", seeds)[0] for snr in snrs]
        needed = np.interp(-np.log(0.1), -np.log(np.minimum.accumulate(lost) + 1e-4), snrs)
        print(f"{flags}: a tenth of the codewords are lost at {needed:.2f} dB", np.round(lost, 3), flush=True)


if __name__ == "__main__":
    main()
