# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in links, found with no flags."""

from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr

from ..bits import Rng, hexes
from ..case import Case, write
from ..channels import echoes, noisy, on_air, wave
from ..recordings import capture, recording
from ..registry import scene
from ..stock import run
from ..transmitters import ccsds as telemetry
from ..transmitters.dvb import dvbs, dvbs2
from ..transmitters.mapping import modulate

SATELLITES = [
    "picsat_9k6",
    "entrysat",
    "pwsat2",
    "picsat",
    "gr01",
    "kr01",
    "delfic3",
    "by701",
    "ao73",
    "nayif1",
]


@scene(*(f"name={name}" for name in SATELLITES))
def satellite(folder: Path, rng: Rng, name: str = "by701") -> Case:
    return recording(f"satellites/{name}.wav")


@scene()
def meteor(folder: Path, rng: Rng) -> Case:
    return recording("meteor_lrpt/lrpt_300ksps.cu8", summary={"modulation": "qpsk", "code": "conv_k7_r12"})


@scene("name=satellites/by02.wav", "name=voyager1/sideband.cf32")
def unframed(folder: Path, rng: Rng, name: str = "satellites/by02.wav") -> Case:
    """A convolutional code with no check that we know: it is named, and nothing is verified."""
    return Case([capture(name)], summary={"modulation": "bpsk", "code": "conv_k7_r12"})


@scene("", "modcod=32apsk_3_4,snr=16", "modcod=8psk_2_3,snr=8,short=False,pilots=False,frames=8")
def dvb_s2(folder: Path, rng: Rng, modcod: str = "qpsk_1_2", snr: float = 2.5, **options: Any) -> Case:
    symbols, words = dvbs2(rng, modcod, **options)
    path = write(folder, "x.cf32", on_air(rng, symbols, snr))
    return Case([path], words, summary={"link": "dvbs2"}, control=[path, "--link", "dvbs2"])


@scene("rate=1_2,snr=4", "rate=2_3,snr=5.5", "rate=3_4,snr=6.5", "rate=5_6,snr=7.5", "rate=7_8,snr=8.2")
def dvb_s(folder: Path, rng: Rng, rate: str = "3_4", snr: float = 6.5) -> Case:
    symbols, words = dvbs(rng, rate)
    path = write(folder, "x.cf32", on_air(rng, symbols, snr, 2.4))
    return Case([path], words, others=True, summary={"link": "dvbs"})


@scene(
    "",
    "modulation=bpsk,snr=0.5,depth=1,length=114,dual=False,differential=True",
    "inner=False,snr=9.5,depth=5",
    "echo=1,snr=6",
)
def ccsds(folder: Path, rng: Rng, snr: float = 3, echo: float = 0, **options: Any) -> Case:
    """`echo` is the size of a second path, one symbol late. At 1 it leaves a null in the band."""
    symbols, words = telemetry.ccsds(rng, **options)
    x = noisy(rng, echoes(rng, wave(rng, symbols), {0: 1, 1: echo}), snr)
    return Case([write(folder, "x.cf32", x)], words, share=0.9, summary={"link": "ccsds"})


@scene()
def stock_ldpc_encoder(folder: Path, rng: Rng) -> Case:
    """GNU Radio's LDPC encoder sends the information in a word's last k bits."""
    matrix = str(Path(gr.prefix()) / "share/gnuradio/fec/ldpc/n_0300_k_0152_gap_03.alist")
    encoder = fec.ldpc_encoder_make(matrix)
    info = rng.integers(0, 2, (200, fec.get_encoder_input_size(encoder)), np.uint8)
    coded = run(blocks.vector_source_b(info.ravel()), fec.encoder(encoder, 1, 1), blocks.vector_sink_b())
    x = on_air(rng, modulate("qpsk", coded), 12)
    return Case([write(folder, "x.cf32", x), "--codes", matrix, "--information", "last"], hexes(info))
