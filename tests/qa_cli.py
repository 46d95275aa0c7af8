# SPDX-License-Identifier: GPL-3.0-or-later
"""`berd decode` and `berd batch`, as a user runs them."""

import json
import os
import pty
import signal
import subprocess
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import sigmf
import soundfile
from click.testing import CliRunner
from flowgraphs import hear, send
from gnuradio import berd, blocks
from gnuradio.berd.cli import berd as command_line

import scenes.score
import scenes.transmit
from scenes import patience

BERD = ["berd"]
FEW = ["--mods", "qpsk", "--codes", "wifi_648_*"]
SYMBOLS, WORDS = send(60)
RAW, BITS = hear(SYMBOLS, sps=4, cfo=0.01), b"".join(WORDS)


def run(*arguments, **options):
    options.setdefault("stdout", subprocess.PIPE)
    done = patience.run([*BERD, *map(str, arguments)], stderr=subprocess.PIPE, **options)
    assert b"Traceback" not in done.stderr
    return done


def records(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def write_sigmf(stem, samples=RAW, **more):
    samples.tofile(f"{stem}.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:version": "1.0.0"}
    metadata = {
        "global": fields,
        "captures": [{"core:sample_start": 0, "core:frequency": 435e6}],
        "annotations": [],
    }
    (meta := Path(f"{stem}.sigmf-meta")).write_text(json.dumps(metadata | more))
    return meta


@pytest.fixture
def capture(tmp_path):
    return write_sigmf(tmp_path / "a pass é")


def test_a_capture_decodes_with_no_flag(capture, tmp_path):
    done = run("decode", capture, "-o", tmp_path / "bits", "--symbols", tmp_path / "symbols")
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"60 of 60 codewords verified" in done.stdout
    assert (tmp_path / "bits").read_bytes() == BITS
    symbols = np.fromfile(tmp_path / "symbols", np.complex64)
    assert np.mean(abs(symbols[: len(SYMBOLS)] - SYMBOLS) ** 2) < 0.06


def test_the_records_of_the_interface(capture):
    first, *middle, summary = records(run("decode", capture, "--json"))
    words = [one for one in [first, *middle] if one["type"] == "codeword"]
    assert first["type"] == "signal"
    assert [word["bits"] for word in words] == [word.hex() for word in WORDS]
    assert words[10]["sample"] == pytest.approx(10 * 324 * 4, abs=4)
    assert [summary[key] for key in ("type", "modulation", "code", "verified")] == [
        "summary",
        "qpsk",
        "wifi_648_r12",
        60,
    ]
    assert summary["symbol_rate"] == pytest.approx(250e3, rel=1e-3)
    assert summary["frequency_offset"] == pytest.approx(10e3, abs=50)


@pytest.mark.parametrize(
    ("sent", "flags"),
    [
        (
            "--plan 8psk:wifi_1296_r34:9,gap:800,bpsk:wifi_648_r56:5 --receivers 3 --skip 99 --invert",
            "--sps 1",
        ),
        ("--plan 16qam:wifi_648_r23:40 --block 648 --receivers 5", "--block 648 --taps 6 --profile paper"),
    ],
)
def test_several_files_are_several_receivers(tmp_path, sent, flags):
    files, truth = scenes.transmit.record(scenes.transmit.settings(sent, tmp_path / "capture"))
    score = scenes.score.score(truth, records(run("decode", *files, "--json", *flags.split())))
    assert (score["lost"], score["wrong"], score["in_order"]) == (0, 0, True)


def test_a_wav_through_a_pipe_to_a_pipe(tmp_path):
    soundfile.write(wav := tmp_path / "a.wav", RAW.view(np.float32).reshape(-1, 2) / 8, 48000)
    done = run("decode", "-", "-o", "-", input=wav.read_bytes())
    assert done.stdout == BITS
    assert b"12 kBd" in done.stderr


@pytest.mark.parametrize(
    ("samples", "advice"),
    [
        (RAW * 0, b"No signal was found"),
        (hear(np.random.default_rng(1).permutation(SYMBOLS), sps=4), b"no candidate code or frame fits"),
    ],
    ids=["zeros", "uncoded"],
)
def test_when_nothing_decodes_it_says_how_far_it_got(tmp_path, samples, advice):
    (output := tmp_path / "bits").write_text("earlier")
    done = run("decode", write_sigmf(tmp_path / "a", samples), "-o", output)
    assert done.returncode == 1
    assert advice in done.stderr
    assert output.read_text() == "earlier"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--mods", "qpks"], "did you mean qpsk"),
        (["--taps", "999"], "taps must be"),
        (["--sample-rate", "fast"], "not a number"),
        (["--no-such-flag"], "No such option"),
        (["missing\x1b[2J.cf32"], "missing\\x1b[2J.cf32: No such file"),
        (["-o", "/dev/full"], "/dev/full: No space left"),
        (["-o", "a pass é.sigmf-data"], "cannot be an output"),
        (["-o", "x", "--symbols", "x"], "cannot be an output"),
        (["--link", "plain", "--transport-stream", "x"], "plain"),
    ],
)
def test_bad_input_is_one_line_and_status_2(capture, flags, cause):
    done = run("decode", capture, *flags, cwd=capture.parent)
    assert done.returncode == 2
    (line,) = done.stderr.decode().splitlines()
    assert cause in line
    assert len(list(capture.parent.iterdir())) == 2


def test_a_matrix_that_a_link_file_names_is_not_overwritten(capture):
    (matrix := capture.parent / "mine.qc").write_text("2 1 3\n0 1\n")
    (link := capture.parent / "mine.yml").write_text("version: 1\nmodulations: qpsk\ncodes: mine.qc\n")
    assert b"cannot be an output" in run("decode", capture, "--link", link, "-o", matrix).stderr
    assert matrix.read_text() == "2 1 3\n0 1\n"


def test_files_are_aligned_by_their_times(tmp_path):
    symbols, words = send(90)
    files = [
        write_sigmf(
            tmp_path / f"{k}",
            hear(symbols, 12, k, sps=4)[40000 * k :],
            captures=[{"core:sample_start": 0, "core:datetime": f"2024-01-01T00:00:00.0{4 * k}Z"}],
        )
        for k in range(2)
    ]
    found = [one for one in records(run("decode", *files, "--json", *FEW)) if one["type"] == "codeword"]
    assert [bytes.fromhex(one["bits"]) for one in found] == words
    assert found[-1]["snr_db"] > found[0]["snr_db"] + 2


@pytest.mark.parametrize("sps", [1, 4])
@pytest.mark.parametrize(
    "scheme", ["plain bpsk wifi_648_r12", "plain 8psk wifi_648_r12", "wigig bpsk wigig_672_r12"]
)
def test_what_transmit_writes_decodes_from_standard_input_with_no_hint(tmp_path, scheme, sps):
    link, modulation, code = scheme.split()
    run("transmit", tmp_path / "sent", "--link", link, "--mod", modulation, "--code", code, "--sps", sps)
    with (tmp_path / "sent").open("rb") as file:
        done = run("decode", "-", "--link", link, "--json", stdin=file)
    summary = records(done)[-1]
    assert (summary["verified"], done.stderr) == (100, b"")
    assert summary["samples"] == (tmp_path / "sent").stat().st_size // 8


@pytest.mark.parametrize("link", berd.links.link_files())
def test_transmit_needs_only_a_link(tmp_path, link):
    run("transmit", tmp_path / "sent.cf32", "--link", link, "--codewords", 4, "--sps", 2, "--snr", 15)
    summary = records(run("decode", tmp_path / "sent.cf32", "--json"))[-1]
    assert (summary["link"], summary["verified"]) == (link, 4)


def test_the_advice_says_that_mods_leave_the_other_links_out(tmp_path):
    run("transmit", sent := tmp_path / "sent.cf32", "--link", "ax25", "--codewords", 4, "--sps", 2)
    assert b"add --link auto" in run("decode", sent, "--mods", "bpsk").stderr
    assert run("decode", sent, "--mods", "bpsk", "--link", "auto").returncode == 0


def test_the_summary_warns_of_ambiguous_words(tmp_path):
    capture = write_sigmf(tmp_path / "a", hear(send(20, code="wifi_648_r56")[0]))
    assert b"20 of them are ambiguous" in run("decode", capture, "--sps", 1, *FEW).stdout


def test_a_closed_pipe_is_a_quiet_end(capture):
    reader, writer = os.pipe()
    os.close(reader)
    done = run("decode", capture, "--json", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_flushes_and_prints_the_summary(number):
    command = [*BERD, "decode", "-", "--sps", "1", "--json", *FEW]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(hear(SYMBOLS).tobytes())
        process.stdin.flush()
        for _ in range(60):  # a verdict, and all but the last word, which waits for what follows it
            process.stdout.readline()
        process.send_signal(number)
        assert json.loads(process.stdout.read().splitlines()[-1])["verified"] == 60
        assert process.wait() == 0


def test_a_terminal_gets_a_status_line():
    ours, theirs = pty.openpty()
    command = [*BERD, "decode", "-", "--sps", "1", *FEW]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=theirs) as process:
        process.stdin.write(hear(SYMBOLS).tobytes())
        process.stdin.flush()
        shown = b""
        while b"59 verified  qpsk wifi_648_r12" not in shown:
            shown += os.read(ours, 1000)
        assert b"\x1b" not in process.communicate()[0]
    os.close(ours)
    os.close(theirs)


def test_annotations_are_valid_and_keep_what_was_there(tmp_path):
    mine = {"core:sample_start": 5, "core:comment": "naïve \N{EN DASH} mine"}
    meta = write_sigmf(tmp_path / "a", annotations=[mine])
    before = json.loads(meta.read_text())
    for _ in range(2):
        assert run("decode", meta, "--annotate").returncode == 0
    sigmf.sigmffile.fromfile(str(meta)).validate()
    after = json.loads(meta.read_text())
    assert after["global"].items() >= before["global"].items()
    assert after["captures"] == before["captures"]
    after["annotations"].remove(mine)
    (added,) = after["annotations"]
    assert (added["core:label"], added["berd:verified"]) == ("qpsk wifi_648_r12", 60)
    assert added["core:sample_count"] == pytest.approx(len(SYMBOLS) * 4, abs=10)
    assert (added["core:freq_lower_edge"] + added["core:freq_upper_edge"]) / 2 == pytest.approx(
        435.01e6, abs=500
    )


def test_the_report_stands_alone_and_keeps_text_as_text(tmp_path):
    matrix = tmp_path / "<i>$x^.qc"
    matrix.write_bytes((berd.paths.data_folder() / "codes/wifi_648_r12.qc").read_bytes())
    meta = write_sigmf(tmp_path / "<script>")
    assert run("decode", meta, "--codes", matrix, "--report", tmp_path / "page.html").returncode == 0
    page = (tmp_path / "page.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == 7
    assert "<script" not in page
    assert "<td>&lt;i&gt;$x^</td>" in page


def test_the_monitor_window_does_not_change_the_result(capture, monkeypatch):
    from gnuradio.berd import qt_monitor

    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setattr("time.sleep", lambda _: qt_monitor.application().closeAllWindows())
    done = CliRunner().invoke(command_line, ["decode", str(capture), "--gui"])
    assert "60 of 60" in done.output


def test_a_batch_goes_on_past_a_bad_file(capture, tmp_path):
    (bad := tmp_path / "bad.wav").write_text("no")
    done = run("batch", bad, capture, "--json", "-o", tmp_path / "out", *FEW)
    assert done.returncode == 2
    first, second = records(done)
    assert (first["type"], first["file"], second["verified"]) == ("error", str(bad), 60)
    assert (tmp_path / "out" / f"{capture.name}.bits").read_bytes() == BITS


@pytest.mark.parametrize(
    ("flag", "maker", "calls"),
    [
        (
            "--uhd",
            "gnuradio.uhd.usrp_source",
            {"set_center_freq": (915e6, 0), "set_gain": (30, 0), "set_antenna": ("RX2", 0)},
        ),
        (
            "--soapy",
            "gnuradio.soapy.source",
            {"set_frequency": (0, 915e6), "set_gain": (0, 30), "set_antenna": (0, "RX2")},
        ),
    ],
)
def test_a_radio_is_set_up_and_decoded(flag, maker, calls):
    """A stand-in takes the device's place, with the real block's methods and no others."""
    module, name = maker.rsplit(".", 1)
    device = mock.Mock(spec=getattr(pytest.importorskip(module), name))
    device.to_basic_block = blocks.vector_source_c(RAW.tolist()).to_basic_block
    getattr(device, "get_samp_rate" if flag == "--uhd" else "get_sample_rate").return_value = 1.024e6
    device.get_gain_range.return_value = pytest.importorskip("gnuradio.soapy").range_t(0, 49.6)
    with mock.patch(maker, return_value=device) as make:
        arguments = f"decode {flag} serial=1 --frequency 915M --sample-rate 1M --gain 30 --antenna RX2 --json"
        done = CliRunner().invoke(command_line, arguments.split(), catch_exceptions=False)
    assert make.call_args.args[0] == "serial=1"
    for method, expected in calls.items():
        getattr(device, method).assert_called_once_with(*expected)
    summary = json.loads(done.output.splitlines()[-1])
    assert (summary["verified"], summary["symbol_rate"]) == (60, pytest.approx(256e3, rel=1e-3))


def test_the_benchmark_prints_ratios():
    rows = records(run("bench", "decoders", "--scale", "0.02", "--json"))
    assert [row["target"] for row in rows] == [None, 200, None, 1]
    assert all(row["sound"] for row in rows)
