# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a capture with GNU Radio's stock blocks alone, then decodes it blindly with gr-berd.

Usage: demo.py [FOLDER]. The capture stays in FOLDER, by default build/ in the checkout.
"""

import os
import sys
import tempfile
from itertools import groupby
from pathlib import Path

import numpy as np
from gnuradio import berd, blocks, channels, digital, fec, gr
from gnuradio import filter as filters
from numpy.typing import NDArray

SAMPLE_RATE, SAMPLES_PER_SYMBOL, CARRIER, SNR_DB = 1e6, 4, 12e3, 9
PLAN = ["wifi_648_r12", "wifi_648_r34", "wifi_648_r23"]
WORDS = 60


def write_alist(matrix: NDArray[np.uint8], path: Path) -> None:
    """With no padding, which gr-fec cannot read."""
    columns, rows = ([np.flatnonzero(line) + 1 for line in lines] for lines in (matrix.T, matrix))
    weights = [[len(line) for line in lines] for lines in (columns, rows)]
    lines = [matrix.shape[::-1], map(max, weights), *weights, *columns, *rows]
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))


def stock_encode(code: berd.Code, bits: NDArray[np.uint8]) -> list[int]:
    with tempfile.TemporaryDirectory() as folder:
        write_alist(code.encode(np.eye(code.k)), path := Path(folder) / "generator.alist")
        generator = fec.ldpc_G_matrix(str(path))
    top, sink = gr.top_block(), blocks.vector_sink_b()
    encoder = fec.encoder(fec.ldpc_gen_mtrx_encoder.make(generator), 1, 1)
    top.connect(blocks.vector_source_b(bits.ravel().tolist()), encoder, sink)
    top.run()
    return list(sink.data())


def make_capture(path: Path) -> list[bytes]:
    """Gives the bits of each codeword that it sent."""
    rng = np.random.default_rng(1)
    sent: list[bytes] = []
    coded: list[int] = []
    for code in map(berd.code, PLAN):
        bits = rng.integers(0, 2, (WORDS, code.k), dtype=np.uint8)
        sent += [np.packbits(word).tobytes() for word in bits]
        coded += stock_encode(code, bits)
    sps = SAMPLES_PER_SYMBOL
    top = gr.top_block()
    top.connect(
        blocks.vector_source_b(coded + rng.integers(0, 2, 128).tolist()),  # the filters keep a tail
        blocks.pack_k_bits_bb(2),
        digital.constellation_encoder_bc(digital.constellation_qpsk()),
        blocks.multiply_const_cc(1 / abs(digital.constellation_qpsk().points()[0])),
        filters.interp_fir_filter_ccf(sps, filters.firdes.root_raised_cosine(sps, sps, 1, 0.35, 16 * sps)),
        channels.channel_model(
            noise_voltage=np.sqrt(sps * 10 ** (-SNR_DB / 10)),
            frequency_offset=CARRIER / SAMPLE_RATE,
            epsilon=1 + 40e-6,
            taps=[0.15, 0, 0, 0, 0, 0, -0.25j, 0, 0, 0.4 + 0.2j, 0, 0, 0, 1],
            noise_seed=1,
        ),
        sink := blocks.file_sink(gr.sizeof_gr_complex, str(path)),
    )
    top.run()
    sink.close()
    return sent


def decode(path: Path) -> tuple[list[berd.Codeword], berd.Summary]:
    """The receiver is told the sample rate, so that it can speak in Hz, and nothing else."""
    top = gr.top_block()
    receiver = berd.receiver(sample_rate=SAMPLE_RATE, collect=True)
    top.connect(blocks.file_source(gr.sizeof_gr_complex, str(path)), receiver)
    top.start()
    words: list[berd.Codeword] = []
    while True:
        results = receiver.take(timeout=1)
        words += results.codewords
        if results.last:
            top.wait()
            return words, results.summary


def main() -> int:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "build"
    folder.mkdir(exist_ok=True)
    sent = make_capture(path := folder / "demo.cf32")
    print(f"GNU Radio's own encoder, mapper and channel model made {os.path.relpath(path)}:")
    print(f"  {len(sent)} codewords at {SAMPLE_RATE / SAMPLES_PER_SYMBOL:.0f} baud, {CARRIER:+.0f} Hz off,")
    print(f"  through four paths, a clock error and noise at {SNR_DB} dB.\n")

    words, summary = decode(path)
    print(f"Choosing blindly among {len(berd.candidates())} schemes, on {berd.simd_target()}, it found:")
    print(f"  {summary.symbol_rate or 0:.0f} baud, {summary.frequency_offset or 0:+.0f} Hz off")
    good = [word for word in words if word.verified]
    for (modulation, code), group in groupby(good, lambda word: (word.modulation, word.code)):
        first, *others = group
        print(f"  from sample {first.sample:6}: {1 + len(others)} codewords of {modulation} {code}")
    right = [word.bits for word in good] == sent
    print(f"\n{len(good)} of {len(sent)} codewords verified;", "every bit is right." if right else "FAILED.")
    return 0 if right else 1


if __name__ == "__main__":
    sys.exit(main())
