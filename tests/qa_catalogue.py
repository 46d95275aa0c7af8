# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in codes and modulations, against outside tables, vectors and GNU Radio."""

import re

import numpy as np
import pytest
from gnuradio import berd, blocks, digital, gr
from gnuradio.berd import catalogue
from gnuradio.berd.io.units import parse_frequency, parse_rate


def test_codes_equal_the_outside_tables(shared):
    files = list((shared / "data/codes").iterdir())
    assert len(files) == 49
    for file in files:
        for ours, theirs in zip(berd.code(file.stem).matrix, berd.code(file).matrix, strict=True):
            np.testing.assert_array_equal(ours, theirs, file.stem)


def test_encoders_reproduce_the_outside_vectors(shared):
    files = list((shared / "data/vectors").iterdir())
    assert len(files) == 31
    for file in files:
        (name,) = [name for name in catalogue.code_files() if file.stem.startswith(name + "_")]
        words = np.array([list(line) for line in re.findall(r"(?m)^[01]+", file.read_text())], np.uint8)
        symbols = berd.transmit(words[:, : berd.code(name).k], "bpsk", name)
        np.testing.assert_array_equal(symbols.real > 0, words.ravel(), file.stem)


@pytest.mark.parametrize(
    "theirs",
    [
        digital.constellation_bpsk(),
        digital.constellation_qpsk(),
        digital.constellation_dqpsk(),
        digital.constellation_8psk(),
        digital.constellation_16qam(),
        digital.psk_constellation(8),
        digital.qam_constellation(16, differential=False, mod_code="gray"),
        digital.constellation_calcdist([1, 1j, -1, -2j], [2, 0, 3, 1], 1, 1).base(),
    ],
)
def test_gnuradio_constellations_map_as_its_modulator_does(theirs):
    ours = berd.constellation(theirs)
    labels = np.arange(len(ours.points))
    bits = np.unpackbits(labels.astype(np.uint8)[:, None], axis=1)[:, -ours.bits_per_symbol :]
    modulator = digital.generic_mod(theirs, differential=False, samples_per_symbol=2)
    source, sink = blocks.vector_source_b(np.packbits(np.tile(bits.ravel(), 64))), blocks.vector_sink_c()
    flowgraph = gr.top_block()
    flowgraph.connect(source, modulator)
    flowgraph.connect(modulator, blocks.null_sink(gr.sizeof_gr_complex))
    modulator.connect(modulator.chunks2symbols, sink)
    flowgraph.run()
    sent = np.array(sink.data()[: len(labels)])
    np.testing.assert_allclose(ours.points, sent / np.sqrt(np.mean(abs(sent) ** 2)), atol=1e-5)


@pytest.mark.parametrize(
    ("typed", "name"), [("16-QAM", "16qam"), ("QAM16", "16qam"), ("PSK_8", "8psk"), ("4qam", "qpsk")]
)
def test_usual_spellings_are_accepted(typed, name):
    assert berd.constellation(typed).name == name


def test_code_names_ignore_case_and_take_globs():
    assert berd.code("WiFi-648-R1/2") is berd.code("wifi_648_r12")
    assert len(berd.candidates()) == 48
    assert len(berd.candidates("QPSK, 8psk", "WIFI_648_*")) == 8


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(ValueError, match="did you mean wifi_648_r12"):
        berd.code("wify_648_r12")
    with pytest.raises(ValueError, match="did you mean qpsk"):
        berd.constellation("qspk")


def test_rates_take_prefixes():
    assert [parse_rate(text) for text in ("2.4M", "250k", "1e6", "2 Msps", 48000)] == [
        2.4e6,
        250e3,
        1e6,
        2e6,
        48e3,
    ]
    assert parse_frequency("-12.5 kHz") == -12500


@pytest.mark.parametrize("text", ["", "0", "-1k", "nan", "inf", "1e999", "2,4M", "fast"])
def test_impossible_rates_are_refused(text):
    with pytest.raises(ValueError, match=repr(text)):
        parse_rate(text)
