# SPDX-License-Identifier: GPL-3.0-or-later
"""Every signal of a band, and arrays that find one together."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from flowgraphs import Gate, await_end, file_source, hear, listen, run, send, tag, wait_until
from gnuradio import berd, blocks, gr
from gnuradio.berd.band import block, receiver, survey
from gnuradio.berd.band.filter_bank import Channel, FilterBank
from gnuradio.berd.settings import Settings
from qa_cli import records, write_sigmf
from qa_cli import run as command
from scipy import signal
from symbol_streams import noise

FEW = {"mods": "qpsk,8psk", "codes": "wifi_648_r12"}
LENGTH = 900000


def turned(samples, frequency):
    return samples * np.exp(2j * np.pi * np.cumsum(np.broadcast_to(frequency, len(samples))))


def band(*plan, length=LENGTH, seed=0):
    """Carriers in noise, each (samples a symbol, frequency, SNR, first sample, words); and their bits."""
    samples, sent = noise(np.random.default_rng(seed), length, 1), []
    for index, (sps, frequency, snr_db, first, count) in enumerate(plan):
        symbols, words = send(count, seed=seed + index)
        wave = turned(hear(symbols, 200, index, sps), frequency) * np.sqrt(10 ** (snr_db / 10) / sps)
        samples[first : first + len(wave)] += wave
        sent.append(b"".join(words))
    return samples.astype(np.complex64), sent


def listed(samples, **options):
    surveyor = survey.Survey(**options)
    list(surveyor.push([samples])), list(surveyor.flush())
    return sorted(surveyor.carriers, key=lambda one: one.centre)


def by_frequency(results):
    return sorted(results.carriers, key=lambda one: one.centre_per_sample)


THREE, THREE_SENT = band((10, -0.3, 9, 0, 250), (40, 0.1, 20, 300000, 20), (20, 0.35, 12, 500, 100))
THREE += turned(np.full(LENGTH, 0.2), -0.1).astype(np.complex64)


@pytest.mark.parametrize("scene", ["transponder", "transponder:pick=4", "bursts", "weak_array"])
def test_scene(check_scene, scene):
    check_scene(scene, 4)


def test_each_carrier_has_its_words_and_its_place():
    results = berd.Receiver(all_carriers=True, sample_rate=1e6, **FEW).decode(THREE)
    low, tone, burst, high = by_frequency(results)
    assert [results.bits_of(one.carrier) for one in (low, burst, high)] == THREE_SENT
    assert (tone.modulation, tone.codewords, round(tone.centre, -3)) == (None, 0, -100e3)
    assert (results.summary.verified, results.summary.samples, results.summary.carrier) == (370, LENGTH, None)
    assert burst.symbol_rate == pytest.approx(25e3, rel=1e-3)
    assert burst.frequency_offset == pytest.approx(100e3, abs=20)
    assert burst.width == pytest.approx(29e3, rel=0.1)
    np.testing.assert_allclose(burst.bursts, [(300000, 300000 + 20 * 324 * 40)], atol=8192)
    starts = [word.sample for word in results.codewords if word.carrier == burst.carrier]
    np.testing.assert_allclose(starts, 300000 + 324 * 40 * np.arange(20), atol=80)


def test_results_depend_neither_on_cuts_nor_on_threads():
    whole = berd.Receiver(all_carriers=True, threads=1, **FEW).decode(THREE)
    stream = berd.Receiver(all_carriers=True, threads=3, **FEW)
    pieces = [stream.push(piece) for piece in np.split(THREE, [5, 70001, 70001, 650000])] + [stream.flush()]
    assert [record for piece in pieces for record in piece.records] == whole.records


def test_steady_carriers_give_the_same_words_in_batches_as_live():
    samples, sent = band((20, 0.3, 12, 0, 470), (10, -0.2, 12, 0, 940), length=3100000)
    found = []
    for live in (False, True):
        chain = receiver.BandChain(Settings(**FEW), live)
        chain.push([samples])
        chain.flush()
        found.append(results := chain.take())
        assert [results.bits_of(one.carrier) for one in by_frequency(results)] == sent[::-1]
    assert len(found[0].parts) < len(found[1].parts)
    assert found[0].carriers == found[1].carriers


def test_carriers_past_the_limit_that_do_not_decode_take_turns():
    samples, sent = band((20, 0.3, 12, 0, 610), length=4000000)
    symbols = np.random.default_rng(0).permutation(send(630)[0])
    samples += turned(hear(symbols, 200, sps=20), -0.3)[: len(samples)].astype(np.complex64)
    chain = receiver.BandChain(Settings(**FEW))
    chain.most_carriers = 1
    chain.push([samples])
    chain.flush()
    first, second = by_frequency(results := chain.take())
    assert second.dropped_samples == receiver.TURN * chain.survey.epoch
    assert first.dropped_samples == len(samples) - second.dropped_samples
    assert len(bits := results.bits_of(second.carrier)) > 0.65 * len(sent[0])
    assert bits in sent[0]


def test_neighbours_that_touch_and_are_30_db_apart():
    samples, sent = band((16, 0, 38, 0, 120), (16, 1.35 / 16, 8, 0, 120), (32, -2.025 / 32, 8, 0, 60))
    results = berd.Receiver(all_carriers=True, **FEW).decode(samples)
    assert [results.bits_of(one.carrier) for one in by_frequency(results)] == [sent[2], *sent[:2]]


@pytest.mark.parametrize(("sps", "snr_db"), [(2, 3), (1.4, 9)])
def test_one_carrier_that_fills_the_band(sps, snr_db):
    symbols, words = send(300)
    samples = signal.resample_poly(hear(symbols, 200, sps=4), round(10 * sps), 40)
    samples += noise(np.random.default_rng(1), len(samples), sps * 10 ** (-snr_db / 10))
    results = berd.Receiver(all_carriers=True, **FEW).decode(samples)
    assert [results.bits_of(one.carrier) for one in results.carriers] == [b"".join(words)]


def test_a_part_that_a_notch_cuts_off_is_no_other_signal():
    clean = np.convolve(hear(send(200)[0], 200, sps=4), [1, 0, 0, -np.exp(0.72j * np.pi)])
    samples = clean + noise(np.random.default_rng(1), len(clean), 0.2 * np.mean(abs(clean) ** 2))
    assert [one.verified for one in berd.Receiver(all_carriers=True, **FEW).decode(samples).carriers] == [200]


def test_a_carrier_keeps_its_number_through_a_drift_and_a_silence():
    symbols, words = send(400)
    wave = turned(hear(symbols, 200, sps=30), np.linspace(0.1, 0.17, 30 * len(symbols) + 331))
    wave[1700000:2000000] = 0
    samples = wave + noise(np.random.default_rng(2), len(wave), 1)
    results = berd.Receiver(all_carriers=True, sample_rate=1e6, **FEW).decode(samples)
    (carrier,) = results.carriers
    found = [word for word in results.codewords if word.verified]
    assert (len(carrier.bursts), len(found) >= 365, {word.bits for word in found} <= set(words)) == (
        2,
        True,
        True,
    )
    assert found[-1].frequency_offset == pytest.approx(170e3, abs=300)


def test_two_receivers_of_a_band():
    (first, sent), second = band((20, 0.2, 0.5, 0, 100)), band((20, 0.2, 0.5, 0, 100))[0]
    second += noise(np.random.default_rng(9), LENGTH, 1) - noise(np.random.default_rng(0), LENGTH, 1)
    assert berd.Receiver(all_carriers=True, receivers=2, **FEW).decode([first, second]).bits_of(0) == sent[0]


@pytest.mark.parametrize("kind", ["fsk", "fm by a tone", "ofdm", "echoes", "real"])
def test_a_signal_of_several_humps_is_listed_once(kind):
    rng, time = np.random.default_rng(3), np.arange(LENGTH)
    cells = np.zeros((LENGTH // 1024 + 1, 1024), complex)
    cells[:, np.r_[2:60, -60:-1]] = 1j ** rng.integers(4, size=(len(cells), 117))
    psk = hear(send(280)[0], 200, sps=10)[:LENGTH]
    wave = {
        "fsk": turned(np.ones(LENGTH), np.repeat(rng.choice([-0.02, 0.02], LENGTH // 100), 100)),
        "fm by a tone": np.exp(5j * np.sin(0.04 * time)),
        "ofdm": np.fft.ifft(cells).ravel()[:LENGTH] * 95,
        "echoes": psk + 0.9 * np.roll(psk, 45),
        "real": psk,
    }[kind]
    samples = 3 * turned(wave, 0.2) + noise(rng, LENGTH, 1)
    (carrier,) = listed(samples.real if kind == "real" else samples)
    assert carrier.centre == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    "kind", ["white", "sloping", "rolled off", "impulses", "agc", "zeros", "nan", "short"]
)
def test_noise_lists_nothing(kind):
    hiss, time = noise(np.random.default_rng(4), LENGTH, 1), np.arange(LENGTH)
    samples = {
        "white": hiss * 1e-12,
        "sloping": np.fft.ifft(np.fft.fft(hiss) * 10 ** np.fft.fftfreq(LENGTH)),
        "rolled off": signal.lfilter(signal.firwin(41, 0.85), 1, hiss),
        "impulses": hiss * np.where(time % 50000 < 30, 50, 1),
        "agc": hiss * 2.0 ** (time // 200000 % 2),
        "zeros": 0 * hiss,
        "nan": np.where(time % 1000, hiss, np.nan),
        "short": hiss[:100],
    }[kind]
    results = berd.Receiver(all_carriers=True, **FEW).decode(samples)
    assert (results.records, results.summary.samples) == ([], len(samples))


@pytest.mark.parametrize("odd", [0, 1])
def test_a_channel_is_the_band_mixed_down_and_filtered(odd):
    bank = FilterBank(1, 512, 1 << 17)
    samples = turned(np.ones(1 << 18), 0.2013).astype(np.complex64)[None, odd:]  # FFTW minds the alignment
    channel, step = Channel.around(bank.size, range(350, 370)), 3 * bank.size
    runs = []
    for starts in [0], [step, 2 * step]:
        for at in starts:
            bank.add(samples[:, at:], step, True)
        runs.append(channel.cut_out(bank.take(), range(350, 370), step * len(starts)))
    out = np.hstack(runs)[0]
    times = np.arange(len(out)) * channel.ratio
    expected = samples[0, 0] * np.exp(2j * np.pi * (0.2013 - channel.centre / bank.size) * times)
    np.testing.assert_allclose(out[200:], (expected * out[200] / expected[200])[200:], atol=2e-3)
    assert abs(out[200]) == pytest.approx(1, abs=2e-3)


def test_carriers_past_the_limit_are_listed_and_those_that_decode_are_kept():
    samples, sent = band((20, 0.3, 12, 0, 450), length=3000000)
    for index, frequency in enumerate([-0.3, -0.1]):
        symbols = np.random.default_rng(index).permutation(send(470)[0])
        samples += turned(hear(symbols, 200, sps=20), frequency)[: len(samples)].astype(np.complex64)
    chain = receiver.BandChain(Settings(**FEW), live=True)
    chain.push([samples[:1000000]])
    chain.most_carriers = 1
    chain.push([samples[1000000:]])
    chain.flush()
    *others, kept = by_frequency(results := chain.take())
    assert (results.bits_of(kept.carrier), kept.drops) == (sent[0], 0)
    assert [(one.drops, one.dropped_samples > 2000000) for one in others] == [(1, True)] * 2
    assert results.summary.dropped_samples == max(one.dropped_samples for one in others)


def test_silent_carriers_are_forgotten_and_still_listed(monkeypatch):
    monkeypatch.setattr(survey, "MOST_REMEMBERED", 1)
    samples, _ = band(*((20, 0.1 * k - 0.3, 15, 600000 * k, 5) for k in range(5)), length=3000000)
    stream = berd.Receiver(all_carriers=True, **FEW)
    early, late = stream.push(samples), stream.flush()
    assert len(early.carriers) >= 2
    assert [(one.carrier, one.verified) for one in early.carriers + late.carriers] == [
        (k, 5) for k in range(5)
    ]
    assert late.summary.verified == 25


def test_the_block_gives_pdus_with_their_carrier_and_time():
    time = tag(0, "rx_time", pmt.make_tuple(pmt.from_uint64(100), pmt.from_double(0.25)))
    top, rx = gr.top_block(), berd.band_receiver(sample_rate=1e6, **FEW)
    top.connect(source := Gate(THREE, [time], LENGTH), rx)
    pdus, all_records = listen(top, rx, "pdus"), listen(top, rx, "records")
    run(top)
    assert source.sent == LENGTH
    bits = {}
    for keys, data in pdus():
        bits[keys["carrier"]] = bits.get(keys["carrier"], b"") + data.tobytes()
        assert sum(keys["time"]) == pytest.approx(100.25 + keys["sample"] / 1e6)
    assert sorted(bits.values()) == sorted(THREE_SENT)
    *each, totals = [one for one in all_records() if one["type"] == "summary"]
    assert (len(each), totals["verified"], totals["carrier"]) == (4, 370, None)


def test_a_live_block_that_falls_behind_drops_and_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(block, "LIVE_DEPTH", 1 << 20)
    top, rx = gr.top_block(), berd.band_receiver(live=True, collect=True, **FEW)
    top.connect(file_source(tmp_path / "x", THREE, repeat=True), rx)
    top.start()
    wait_until(lambda: rx.take(0.01).summary.drops > 0)
    rx.release()
    top.stop()
    await_end(top)
    totals = rx.finish().summary
    assert totals.dropped_samples > 0


def test_the_command_writes_files_a_report_and_boxes(tmp_path):
    meta, page = write_sigmf(tmp_path / "x", THREE), tmp_path / "x.html"
    flags = ["--all-carriers", "-o", tmp_path / "out.bin", "--report", page, "--annotate", "--json"]
    done = command("decode", meta, *flags)
    assert (done.returncode, done.stderr) == (0, b"")
    *each, totals = [one for one in records(done) if one["type"] == "summary"]
    assert all(one["carrier"] is not None for one in records(done)[:-1])
    low, tone, burst, high = sorted(each, key=lambda one: one["centre"])
    assert [(tmp_path / one["files"]["output"]).read_bytes() for one in (low, burst, high)] == THREE_SENT
    assert (tone["files"], totals["verified"], len(list(tmp_path.glob("out*")))) == ({}, 370, 3)

    sigmf.validate.validate(metadata := json.loads(meta.read_text()))
    boxes = sorted(metadata["annotations"], key=lambda one: one["core:freq_lower_edge"])
    assert [one.get("berd:verified") for one in boxes] == [250, None, 20, 100]
    assert boxes[2]["core:freq_upper_edge"] == pytest.approx(435.115e6, abs=2e3)
    text = page.read_text()
    assert re.findall(r'alt="([^"]*)"', text)[0] == "Waterfall"
    assert (text.count("<h2>"), "At 435.099" in text, "0.295 s" in text) == (4, True, True)


def test_without_the_flag_one_line_tells_of_the_others(tmp_path):
    meta = write_sigmf(tmp_path / "x", THREE)
    assert b"The band holds 3 signals" in command("decode", meta).stderr
    table = command("decode", meta, "--all-carriers").stdout.decode()
    assert re.search(r"434\.(900|899)\d* MHz .* unknown", table)
    assert "3 of 4 carriers decode." in table
    assert re.search(r"435\.35\d* MHz .* 100/100  qpsk wifi_648_r12, 50 kBd, plain", table)


@pytest.mark.parametrize(("flags", "cause"), [("--sps 2", b"--sps describes one"), ("-o -", b"its own file")])
def test_what_cannot_go_with_all_carriers_is_refused(tmp_path, flags, cause):
    done = command("decode", write_sigmf(tmp_path / "x", THREE[:1000]), "--all-carriers", *flags.split())
    assert (done.returncode, cause in done.stderr) == (2, True)


@pytest.mark.parametrize("lag", [-45000, 20000])
def test_receivers_with_no_times_are_aligned_nearly_a_second_apart(lag):
    symbols, words = send(400)
    rows = [hear(symbols, 6, seed, sps=2, cfo=0.01) for seed in range(2)]
    rows[lag > 0] = rows[lag > 0][2 * abs(lag) :]
    results = berd.Receiver(receivers=2, sample_rate=100e3, **FEW).decode(rows)
    found = [word for word in results.codewords if word.verified]
    assert len({word.bits for word in found} & set(words)) == len(found) > 250
    assert np.median([word.snr_db for word in found]) > 8.5  # either alone has 6.5 dB


def test_the_array_block_finds_what_no_receiver_does(tmp_path):
    symbols, words = send(300)
    rows = [hear(symbols, -5, seed, sps=4, cfo=0.01) for seed in range(5)]
    top, array, store = gr.top_block(), berd.array_front_end(5), berd.frame_buffer(5)
    for k, row in enumerate(rows):
        top.connect(file_source(tmp_path / str(k), row), (array, k))
        top.connect((array, k), (store, k))
    bank, fuser, sink = (
        berd.hypothesis_bank(receivers=5, **FEW),
        berd.decision_fuser(**FEW),
        blocks.vector_sink_b(),
    )
    top.connect(store, bank)
    top.msg_connect(bank, "reports", fuser, "reports")
    top.connect(fuser, sink)
    run(top)
    assert bytes(sink.data()) in b"".join(words)
    assert len(sink.data()) > 0.95 * 41 * 300


@pytest.mark.parametrize("seed", [9204, 9408])
def test_ten_random_signals_are_each_listed_once(seed):
    """One has a brief burst on a bulging floor. The other has lines, at which noise may peak."""
    command = [sys.executable, "-m", "benchmarks.band_survey", f"--seed={seed}", "--signals=10", "--noise=0"]
    assert "10 of 10 signals" in subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True)
