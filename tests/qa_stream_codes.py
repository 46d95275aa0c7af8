# SPDX-License-Identifier: GPL-3.0-or-later
"""Convolutional, Reed-Solomon and BCH codes and CRCs, against oracles and GNU Radio's own blocks."""

import binascii
import zlib

import numpy as np
import pytest
from gnuradio import berd, blocks, dtv, fec, gr
from gnuradio.berd import _core
from gnuradio.berd.frames.base import as_certain, bits_of
from gnuradio.berd.frames.reed_solomon import ReedSolomon
from gnuradio.berd.frames.steps import Crc, Reading
from scipy.special import logsumexp


def through(values, *chain):
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(blocks.vector_source_b(values), *chain, sink)
    top.run()
    return np.array(sink.data(), np.uint8)


def test_the_encoder_is_gr_fecs():
    bits = np.random.default_rng(0).integers(0, 2, 800, np.uint8)
    stock = fec.cc_encoder_make(800, 7, 2, [79, 109], 0, fec.CC_STREAMING, False)
    assert np.array_equal(berd.code("conv_k7_r12").encode(bits), through(bits, fec.encoder(stock, 1, 1)))


@pytest.mark.parametrize(
    ("polynomials", "puncturing"),
    [([0o171, 0o133], []), ([3, 1], []), ([7, 5], [[1, 0], [1, 1]]), ([0o13, 0o15, 0o17], [])],
)
def test_the_decoder_gives_the_posterior_over_every_input(target, polynomials, puncturing):
    code, rng = berd.ConvolutionalCode("test", polynomials, puncturing), np.random.default_rng(1)
    unknown = code.constraint_length - 1  # the register's contents at the start
    inputs = (np.arange(1 << unknown + 6)[:, None] >> np.arange(unknown + 6) & 1).astype(np.uint8)
    inputs = np.pad(inputs, ((0, 0), (unknown % 2, 0)))
    count = len(code.encode(inputs[0, -6:]))
    words = np.array([code.encode(row)[-count:] for row in inputs])
    llrs = rng.normal(0, 2, count)
    weights = -(words @ llrs)
    exact = [logsumexp(weights[bit == 0]) - logsumexp(weights[bit == 1]) for bit in inputs[:, -6:].T]
    assert code.decode(llrs) == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize(("rate", "eb_n0_db"), [("12", 4), ("23", 4.5), ("34", 5), ("56", 5.5), ("78", 6)])
def test_a_long_stream_decodes_across_the_lanes(target, rate, eb_n0_db):
    code, rng = berd.code(f"conv_k7_r{rate}"), np.random.default_rng(2)
    bits = rng.integers(0, 2, 21000, np.uint8)
    variance = code.n / (2 * code.k * 10 ** (eb_n0_db / 10))
    levels = 1.0 - 2 * code.encode(bits)
    decoded = code.decode((levels + rng.normal(0, np.sqrt(variance), len(levels))) * 2 / variance) < 0
    assert np.count_nonzero((decoded != bits)[50:-50]) <= 10


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("polynomials 6 5", "catastrophic"),
        ("polynomials 171 139", "line 1: expected octal"),
        ("polynomials 1711 133", "at most 9"),
        ("polynomials 7 5\npuncturing 10", "a row for each"),
        ("polynomials 7 5\npuncturing 10 01", "more bits than it takes"),
        ("", "1 to 6 polynomials"),
    ],
)
def test_a_bad_code_file_names_the_cause(tmp_path, text, cause):
    (path := tmp_path / "mine.conv").write_text(text)
    with pytest.raises(ValueError, match=rf"mine\.conv.*{cause}"):
        berd.code(path)


def test_crcs_are_the_standard_librarys():
    data = np.random.default_rng(3).bytes(100)
    assert Crc(32, 0x04C11DB7, 2**32 - 1, 2**32 - 1, True).of(data) == zlib.crc32(data).to_bytes(4, "little")
    assert Crc(16, 0x1021, 0xFFFF, 0, False).of(data) == binascii.crc_hqx(data, 0xFFFF).to_bytes(2)


def test_a_crc_does_not_vouch_for_bits_that_are_mostly_guesses():
    crc, bits = Crc(16, 0x1021, 0xFFFF, 0, False), bits_of(np.random.default_rng(3).bytes(100))
    llrs = as_certain(crc.encode(bits))
    assert crc.decode(Reading(llrs), len(bits)).check == "crc"
    assert crc.decode(Reading(llrs / 50), len(bits)).check is None


@pytest.mark.parametrize(
    ("errors", "doubted", "mended"), [(16, False, True), (17, False, False), (20, True, True)]
)
def test_reed_solomon_mends_more_where_the_soft_bits_show_the_errors(errors, doubted, mended):
    code, rng = ReedSolomon(0x187, 112, 11, 32), np.random.default_rng(4)
    payload = rng.bytes(223)
    llrs = as_certain(code.encode(bits_of(payload))).reshape(-1, 8) * rng.uniform(0.05, 0.1, (255, 1))
    llrs[rng.choice(255, errors, replace=False), 3] *= -0.1 if doubted else -1
    reading = code.decode(Reading(llrs.ravel()), 8 * 223)
    assert (reading.check, reading.data == payload) == ("rs" if mended else None, mended)


def test_reed_solomon_verifies_no_random_word():
    code, rng = ReedSolomon(0x11D, 0, 1, 16), np.random.default_rng(5)
    assert not any(code.decode(Reading(rng.normal(0, 4, 8 * 204)), 8 * 188).check for _ in range(2000))


def test_bch_mends_gnu_radios_words():
    rng = np.random.default_rng(6)
    stock = dtv.dvb_bch_bb(dtv.STANDARD_DVBS2, dtv.FECFRAME_SHORT, dtv.C1_2)
    word = through(rng.integers(0, 2, 2 * 7032, np.uint8), stock)[:7200]
    code = _core.BchCode(7200, 12, 0x402B)
    for errors in (0, 1, 12, 13):
        damaged = word ^ np.isin(np.arange(7200), rng.choice(7200, errors, replace=False))
        found = code.correct(damaged)
        assert np.array_equal(found, word) if errors <= 12 else found is None
