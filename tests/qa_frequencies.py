# SPDX-License-Identifier: GPL-3.0-or-later
"""The centre frequency that a capture's name, header or metadata gives."""

import struct

import pytest
from captures import assert_is_signal, read, stored, write_sigmf

XML = '<?xml version="1.0"?><SDR-XML-Root><Definition Folder="{}" RadioCenterFreq="{}"/></SDR-XML-Root>'
TIME = struct.pack("<8H", 2024, 1, 2, 2, 3, 4, 5, 0)


def write_wav(path, **chunks):
    chunks = {"fmt ": struct.pack("<HHIIHH", 1, 2, 48000, 192000, 4, 16), **chunks, "data": stored("ci16")}
    body = b"".join(
        name.encode() + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)
        for name, data in chunks.items()
    )
    path.write_bytes(b"RIFF" + struct.pack("<I", 4 + len(body)) + b"WAVE" + body)
    return path


@pytest.mark.parametrize(
    ("name", "frequency"),
    [
        ("pass_48000Hz", None),
        ("pass_96000Hz", None),
        ("pass_20240102_030405_48000Hz", None),
        ("tone_1500Hz", None),
        ("model_16b_1050kHz", None),
        ("pass_48000Hz_145900000Hz", 145.9e6),
        ("pass_7100000Hz", 7.1e6),
        ("pass_145.9MHz", 145.9e6),
        ("HDSDR_20240102_030405Z_7100kHz_RF", 7.1e6),
        ("HDSDR_20240102_030405Z_77kHz_RF", 77e3),
        ("SDRuno_20240102_030405Z_129535kHz", 129.535e6),
        ("SDRconnect_IQ_20240102_030405_105700000HZ", 105.7e6),
        ("SDRSharp_20240102_030405Z_73841Hz_AF", 73841),
        ("19-Jan-2020 175024.012 162.550MHz", 162.55e6),
        ("baseband_198000Hz_12-00-00_01-02-2024", 198e3),
        ("gqrx_20240102_030405_435000000", 435e6),
    ],
)
def test_a_name_gives_a_frequency_but_never_a_rate_for_one(tmp_path, name, frequency):
    assert read(write_wav(tmp_path / f"{name}.wav"))[1].centre_frequency == frequency


@pytest.mark.parametrize(
    ("auxi", "frequency", "warning"),
    [
        (2 * TIME + struct.pack("<I", 3_400_000_123) + bytes(128), 3_400_000_123, ""),
        (XML.format("é" * 300, 10489750000).encode("utf-16-le"), 10489.75e6, ""),
        (XML.format("", 22002000).encode(), 22.002e6, ""),
        (2 * TIME + bytes(132), 7.1e6, ""),
        (TIME, 7.1e6, "auxi chunk is ignored: it is cut short"),
        (XML.format("", "high").encode("utf-16"), 7.1e6, "auxi chunk is ignored: 'high'"),
    ],
    ids=["binary", "utf-16", "8 bits", "zero", "short", "no number"],
)
def test_an_auxi_chunk_comes_before_the_name(tmp_path, auxi, frequency, warning):
    samples, recording = read(write_wav(tmp_path / "HDSDR_20240102_030405Z_7100kHz_RF.wav", auxi=auxi))
    assert_is_signal(samples)
    assert recording.centre_frequency == frequency
    assert [warning in one for one in recording.warnings] == [True] * bool(warning)


@pytest.mark.parametrize("value", [435e6, 435000000, "435000000", " 4.35e8", "435 MHz"])
def test_core_frequency_may_be_quoted(tmp_path, value):
    _, recording = read(write_sigmf(tmp_path / "a", stored("cf32"), [{"core:frequency": value}]))
    assert (recording.centre_frequency, recording.warnings) == (435e6, [])


@pytest.mark.parametrize("value", ["UHF", "435,5", "", True, [435e6], float("nan"), 1e30])
def test_an_unreadable_core_frequency_gets_a_warning(tmp_path, value):
    _, recording = read(write_sigmf(tmp_path / "a", stored("cf32"), [{"core:frequency": value}]))
    assert (recording.centre_frequency, "core:frequency" in recording.warnings[0]) == (None, True)


def test_satdumps_s32_is_read(tmp_path):
    (path := tmp_path / "2024-01-02_03-04-05_2400000SPS_1700000Hz.s32").write_bytes(stored("ci32"))
    samples, recording = read(path)
    assert_is_signal(samples)
    assert (recording.sample_rate, recording.centre_frequency, recording.warnings) == (2.4e6, 1.7e6, [])
