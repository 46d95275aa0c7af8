# SPDX-License-Identifier: GPL-3.0-or-later
"""Decoded data survives every end of a run, and standard output holds nothing else."""

import json
import os
import resource
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from captures import write_sigmf
from click.testing import CliRunner
from flowgraphs import PATIENCE, hear, send, wait_until
from gnuradio.berd.cli import berd as command_line
from gnuradio.berd.io.outputs import DataFile
from gnuradio.berd.io.recording import ByteStream

FLAGS = ["--mods", "qpsk", "--codes", "wifi_648_r12", "--threads", "1"]
SYMBOLS, WORDS = send(300)
SAMPLES, BITS = hear(SYMBOLS, sps=4).tobytes(), b"".join(WORDS)
OLD = b"old" * len(BITS)
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The current folder holds the capture `a`, and the file `out` of an earlier run."""
    monkeypatch.chdir(tmp_path)
    write_sigmf(tmp_path / "a", SAMPLES, sample_rate=1e6)
    Path("out").write_bytes(OLD)
    yield tmp_path
    assert not list(tmp_path.glob(".berd*"))


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def berd(line, flags=FLAGS, **options):
    done = subprocess.run(["berd", *line.split(), *flags], timeout=PATIENCE, check=False, **PIPES | options)
    assert b"Traceback" not in (done.stderr or b"")
    return done


def in_process(line, flags=FLAGS):
    return CliRunner().invoke(command_line, [*line.split(), *flags], standalone_mode=False)


def live(line, **options):
    """A run on a pipe that has given the whole capture, and stays open."""
    command = ["berd", "decode", "-", *line.split(), *FLAGS]
    return subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, **PIPES | options)


def disk_of(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def is_a_start(name, whole=BITS):
    return len(held := Path(name).read_bytes()) > 0 and whole.startswith(held)


def test_an_old_file_is_emptied_at_the_first_byte_and_not_before():
    with DataFile("out") as file:
        file.write(b"")
        assert Path("out").read_bytes() == OLD
        file.write(b"new")
        assert Path("out").read_bytes() == b"new"


def test_a_full_disk_keeps_what_was_decoded_and_the_other_outputs_are_whole():
    Path("symbols").write_bytes(OLD)
    Path("page.html").write_text("old page")
    done = berd("decode a --symbols symbols -o out --report page.html", preexec_fn=disk_of(50000))
    assert done.returncode == 2
    assert b"symbols: File too large; it holds what was decoded until then, 50000 bytes" in done.stderr
    assert b"page.html: File too large" in done.stderr
    assert Path("out").read_bytes() == BITS
    assert np.mean(abs(np.fromfile("symbols", np.complex64) - SYMBOLS[:6250]) ** 2) < 0.06
    assert Path("page.html").read_text() == "old page"


@pytest.mark.parametrize("line", ["", "--json", "--symbols -"])
def test_files_are_whole_although_nobody_reads_standard_output_or_error(closed_pipe, line):
    done = berd(f"decode a -o out --trace {line}", stdout=closed_pipe, stderr=closed_pipe)
    assert (done.returncode, Path("out").read_bytes()) == (0, BITS)


def test_a_full_standard_output_is_an_error_that_spares_the_files():
    with Path("/dev/full").open("wb") as full:
        done = berd("decode a -o out --json", stdout=full)
    assert (done.returncode, done.stderr) == (2, b"berd: standard output: No space left on device\n")
    assert Path("out").read_bytes() == BITS


def test_a_named_pipe_that_loses_its_reader_is_an_error_that_spares_the_files():
    os.mkfifo("fifo")
    with subprocess.Popen(["head", "-c", "1", "fifo"], stdout=subprocess.DEVNULL):
        done = berd("decode a --symbols fifo -o out")
    assert (done.returncode, done.stderr) == (2, b"berd: fifo: its reader went away\n")
    assert Path("out").read_bytes() == BITS


def test_an_endless_run_ends_with_its_reader_and_names_what_is_kept(closed_pipe):
    Path("a.sigmf-data").unlink()
    os.mkfifo("a.sigmf-data")
    command = ["berd", "decode", "a", "--symbols", "-", "-o", "out", "--annotate", *FLAGS]
    with (
        subprocess.Popen(command, stdout=closed_pipe, stderr=subprocess.PIPE) as process,
        Path("a.sigmf-data").open("wb") as radio,
        subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=radio) as feeder,
    ):
        feeder.communicate(SAMPLES, PATIENCE)
        assert b"what was decoded until then is in out\n" in process.communicate(timeout=PATIENCE)[1]
    assert (process.returncode, is_a_start("out")) == (0, True)
    assert json.loads(Path("a.sigmf-meta").read_text())["annotations"][0]["berd:verified"] > 0


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_live_run_is_followed_in_an_old_file_and_survives_a_signal(number):
    with Path("out").open("rb", buffering=0) as followed, live("-o out") as process:
        process.stdin.write(SAMPLES)
        wait_until(lambda: os.pread(followed.fileno(), 4000, 0) == BITS[:4000])
        process.send_signal(number)
    assert is_a_start("out")


def test_a_killed_band_has_named_its_files():
    Path("out.0").write_bytes(OLD)
    with live("--all-carriers --sample-rate 48k -o out") as process:
        process.stdin.write(SAMPLES + bytes(len(SAMPLES)))
        wait_until(lambda: is_a_start("out.0"))
        process.kill()
        assert b"carrier 0 goes to out.0" in process.stderr.read()


def test_a_carriers_file_that_cannot_be_opened_spares_the_others():
    Path("kiss.0").mkdir()
    done = in_process("decode a --all-carriers --kiss kiss -o out")
    assert (done.return_value, "kiss.0: Is a directory" in done.output) == (2, True)
    assert Path("out.0").read_bytes() == BITS


@pytest.mark.parametrize(
    ("line", "name"), [("decode a -o out", "out"), ("batch a --workers 1 -o .", "a.bits")]
)
def test_an_error_in_the_input_keeps_what_was_decoded(monkeypatch, line, name):
    def read_into(stream, room, read=ByteStream.read_into):
        if stream.position > len(SAMPLES) / 2:
            raise OSError("the disk broke")
        return read(stream, room[: 1 << 16])

    monkeypatch.setattr(ByteStream, "read_into", read_into)
    Path(name).write_bytes(OLD)
    done = in_process(line, FLAGS[:4])
    assert (done.return_value, is_a_start(name)) == (2, True)
    assert "the disk broke" in done.output
    assert done.output.split("what was decoded until then is in ")[1].split()[0].endswith(name)


def test_a_batch_writes_every_file_although_nobody_reads_its_table(closed_pipe):
    write_sigmf(Path("b"), SAMPLES)
    done = berd("batch a b --workers 1 -o .", FLAGS[:4], stdout=closed_pipe)
    assert (done.returncode, Path("a.bits").read_bytes(), Path("b.bits").read_bytes()) == (0, BITS, BITS)


def test_a_full_disk_keeps_what_was_transmitted():
    done = berd("transmit out", [], preexec_fn=disk_of(8000))
    assert (done.returncode, b"out: File too large; it holds what was made" in done.stderr) == (2, True)
    np.testing.assert_allclose(abs(np.fromfile("out", np.complex64)), np.ones(1000), rtol=1e-5)


@pytest.fixture
def noisy_libraries(folder):
    """An empty home, and a stand-in for a library that writes to descriptor 1 as GNU Radio is imported."""
    (home := folder / "home").mkdir()
    (folder / "sitecustomize.py").write_text(
        "import os, sys\n"
        "def log(event, arguments):\n"
        "    if event == 'import' and arguments[0] in ('gnuradio.gr', 'gnuradio.berd.cli.session'):\n"
        "        os.write(1, b'a line of log\\n')\n"
        "sys.addaudithook(log)\n"
    )
    kept = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "GR_"))}
    return kept | {"HOME": str(home), "PYTHONPATH": f"{folder}:{os.environ.get('PYTHONPATH', '')}"}


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_no_library_writes_into_the_data(noisy_libraries, name):
    done = berd(f"decode a -o {name}", env=noisy_libraries)
    assert (done.stdout, b"a line of log" in done.stderr) == (BITS, True)


def test_no_worker_writes_into_the_json(noisy_libraries):
    done = berd("batch a a --workers 2 --json", FLAGS[:4], env=noisy_libraries)
    assert [json.loads(line)["verified"] for line in done.stdout.splitlines()] == [300, 300]
    assert done.stderr.count(b"a line of log") >= 3


def test_a_closed_standard_error_does_not_turn_messages_into_data(noisy_libraries):
    assert berd("decode a -o -", env=noisy_libraries, preexec_fn=lambda: os.close(2)).stdout == BITS


def test_a_discarded_standard_output_is_not_standard_error():
    done = berd("decode a -o /dev/stdout", stdout=subprocess.DEVNULL)
    assert (done.returncode, done.stderr) == (0, b"")
