# SPDX-License-Identifier: GPL-3.0-or-later
"""The `berd` command among a shell's descriptors and signals."""

import os
import signal
import subprocess

import numpy as np
import pytest
from flowgraphs import FEW, hear, send
from gnuradio import berd
from gnuradio.berd.io.outputs import is_standard_output
from gnuradio.berd.links import load_link

from scenes import patience


def test_standard_output_by_another_name_is_appended_to_and_holds_only_bits(tmp_path):
    symbols, words = send(10)
    hear(symbols).tofile(capture := tmp_path / "a.cf32")
    (output := tmp_path / "out").write_bytes(b"earlier")
    with output.open("ab") as file:
        command = ["berd", "decode", capture, "--sps", "1", "--mods", "qpsk", "-o", "/dev/fd/1"]
        patience.run(command, stdout=file, check=True)
    assert output.read_bytes() == b"earlier" + b"".join(words)
    assert not is_standard_output(os.devnull)


def test_ctrl_c_during_the_imports_is_quiet(tmp_path):
    (tmp_path / "numpy.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\n")
    done = subprocess.run(
        ["berd", "list"],
        env=os.environ | {"PYTHONPATH": f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits SIG_IGN
        capture_output=True,
        check=False,
    )
    assert (done.returncode, done.stderr) == (-signal.SIGINT, b"")


@pytest.mark.parametrize("combine", ["cooperative", "distributed"])
@pytest.mark.parametrize("silence", [0, 12000])
def test_the_summary_counts_the_first_receivers_samples(combine, silence):
    symbols = np.r_[send(30)[0], np.zeros(silence)]
    rows = [hear(symbols, seed=k, sps=4) for k in range(2)]
    summary = berd.Receiver(receivers=2, combine=combine, **FEW).decode(rows).summary
    assert (summary.samples, summary.verified) == (len(rows[0]), 30)


def test_a_link_may_leave_its_about_empty(tmp_path):
    (path := tmp_path / "mine.yml").write_text("version: 1\nabout:\nmodulations: qpsk\ncodes: wifi_648_r12\n")
    assert load_link(path).about == ""
