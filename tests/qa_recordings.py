# SPDX-License-Identifier: GPL-3.0-or-later
"""`berd decode` on real recordings and outside signals with no flags, and the files that it writes."""

import os

import numpy as np
import pytest
from gnuradio import berd

from scenes import patience
from scenes.channels import on_air
from scenes.transmitters.ccsds import reed_solomon_parity as parity
from scenes.transmitters.dvb import dvbs

SATELLITES = ["picsat_9k6", "entrysat", "pwsat2", "picsat", "gr01", "kr01", "delfic3", "itasat1"]
SATELLITES += ["il01", "sat_3cat_2"]
SATELLITES += ["by701", "ao73", "nayif1"]
SCENES = [
    *(f"satellite:name={name}" for name in SATELLITES),
    "meteor",
    "unframed:name=satellites/by02.wav",
    "unframed:name=voyager1/sideband.cf32",
    "dvb_s2:frames=4",
    "ccsds:echo=1,snr=6",
    "stock_ldpc_encoder",
    "foreign_recording:name=hfdl.wav,modulation=bpsk,baud=1800",
    "foreign_recording:name=m110_2400S.wav,modulation=8psk,baud=2400",
    "foreign_recording:name=ua01.wav,modulation=bpsk,baud=9600",
    "noise_with_pings",
    "narrow",
    "barely_sampled",
]


def decode(*arguments):
    return patience.run(["berd", "decode", *arguments], capture_output=True, text=True)


def listed(path):
    return [bytes.fromhex(line) for line in path.read_text().split()]


@pytest.mark.parametrize("scene", SCENES)
def test_scene(check_scene, scene):
    check_scene(scene, 1)


def test_gr_satellites_reads_the_kiss_file(tmp_path):
    sent = [bytes(range(start, start + 60)) for start in (0, 190)]  # the second holds KISS's own bytes
    berd.transmit(sent, "bpsk", "uncoded", "ax25").tofile(capture := tmp_path / "a.cf32")
    decode(capture, "--sps", "1", "--kiss", kiss := tmp_path / "a.kiss")
    dump = patience.run(
        ["gr_satellites", "PicSat", "--kiss_in", kiss, "--samp_rate", "48000", "--hexdump"],
        env=os.environ | {"HOME": str(tmp_path), "GR_SATELLITES_SUBMIT_TLM": "0"},
        text=True,
        capture_output=True,
        check=True,
    ).stdout
    rows = [line[5:] for line in dump.splitlines() if line[:4].isalnum() and line[4:5] == ":"]
    assert bytes.fromhex("".join(rows)) == b"".join(sent)


def test_meteors_cadus_have_their_marker_and_parity(shared, tmp_path):
    capture = shared / "data/captures/meteor_lrpt/lrpt_300ksps.cu8"
    decode(capture, "--cadu", path := tmp_path / "a.cadu")
    cadus = np.fromfile(path, np.uint8).reshape(-1, 1024)
    assert {row[:4].tobytes() for row in cadus} == {bytes.fromhex("1acffc1d")}
    assert [row[4:896].tobytes() for row in cadus] == listed(capture.with_suffix(".frames.hex"))
    assert all(np.array_equal(parity(row[4:896:4].copy(), False), row[896::4]) for row in cadus)


def test_dvbs_to_a_transport_stream(tmp_path):
    rng = np.random.default_rng(1)
    symbols, sent = dvbs(rng, "2_3", 120)
    on_air(rng, symbols, 7, 2.0).astype(np.complex64).tofile(capture := tmp_path / "a.cf32")
    decode(capture, "--transport-stream", path := tmp_path / "a.ts")
    # The stock interleaver starts with zeros, on which the symbol rate is not found.
    assert bytes.fromhex("".join(sent[12:])) in path.read_bytes()


def test_voyagers_bits_come_out_and_nothing_is_verified(shared, tmp_path):
    capture = shared / "data/captures/voyager1/sideband.cf32"
    done = decode(
        capture, "--decoded-bits", bits := tmp_path / "bits", "--symbols", symbols := tmp_path / "s"
    )
    assert (done.returncode, "--decoded-bits" in done.stderr) == (1, True)
    again = berd.code("conv_k7_r12").encode(np.fromfile(bits, np.uint8)).reshape(-1, 2)[:, ::-1] ^ [1, 0]
    assert (
        abs(np.mean(again.ravel() == (np.fromfile(symbols, np.complex64).real < 0)) - 0.5) > 0.46
    )  # 3% are noise


def test_a_matrix_file_is_told_where_its_information_is_taken(tmp_path):
    (matrix := tmp_path / "mine.qc").write_text("4 2 8\n0 1 0 -1\n2 5 3 0\n")
    np.zeros(1000, np.complex64).tofile(capture := tmp_path / "a.cf32")
    assert "positions 0 to 15 of 32" in decode(capture, "--codes", matrix).stderr
    assert "to 31 of 32" in decode(capture, "--codes", matrix, "--information", "last").stderr


def test_the_trace_tells_each_decision(tmp_path):
    sent = [np.random.default_rng(0).bytes(223)] * 4
    berd.transmit(sent, "qpsk", "conv_k7_r12", "ccsds").tofile(capture := tmp_path / "a.cf32")
    trace = decode(capture, "--sps", "1", "--trace").stderr
    steps = ["fit qpsk best", "trying qpsk conv_k7_r12", "locked on", "verified by rs", "stream ends"]
    assert sorted(steps, key=trace.index) == steps
