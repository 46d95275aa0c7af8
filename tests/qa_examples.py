# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example compiles with grcc, and those that need no radio decode."""

import os
import re
import subprocess
import sys
from pathlib import Path

import dvbs2
import pytest
import yaml
from flowgraphs import hear, send, wait_until

from scenes import patience

ROOT = Path(__file__).parents[1]
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    environment = os.environ | {"HOME": str(folder)}  # grcc keeps a cache there
    patience.run(["grcc", "-o", folder, *EXAMPLES], check=True, env=environment)
    return folder


def python(folder, *arguments, stdout=subprocess.PIPE):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
    return subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, env=environment, stdout=stdout, text=True
    )


def output(process):
    try:
        text, _ = patience.wait_for(process.communicate)
    finally:
        process.kill()
    assert process.returncode == 0
    return text


def test_every_example_compiles(scripts):
    for example in EXAMPLES:
        name = yaml.safe_load(example.read_text())["options"]["parameters"]["id"]
        source = (scripts / f"{name}.py").read_text()
        assert "berd." in source
        compile(source, name, "exec")


def test_every_block_is_filed_under_berd_and_documented():
    blocks = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")]
    assert len(blocks) >= 8
    assert all(block["category"].startswith("[BERD]") and block["documentation"] for block in blocks)


def test_file_to_bits(scripts, tmp_path):
    symbols, words = send(40, "16qam", "wifi_1944_r34")
    hear(symbols, 20, sps=3, cfo=0.02).tofile(tmp_path / "capture.cf32")
    assert "summary" in output(python(tmp_path, scripts / "file_to_bits.py"))
    assert (tmp_path / "capture.bits").read_bytes() == b"".join(words)


def test_satellite(scripts, tmp_path, shared):
    recording = shared / "data/captures/satellites/by701.wav"
    assert "ccsds" in output(python(tmp_path, scripts / "satellite.py", "--capture", recording))
    frames = recording.with_suffix(".frames.hex").read_text()
    assert (tmp_path / "pass.frames").read_bytes() == bytes.fromhex(frames)


def test_dvbs2(scripts, tmp_path):
    sent = dvbs2.transmit("qpsk", "dvbs2_16200_r34", 6)
    dvbs2.over_the_air(sent.symbols, 8).tofile(tmp_path / "capture.cf32")
    output(python(tmp_path, scripts / "dvbs2.py"))
    stream = (tmp_path / "capture.ts").read_bytes()
    assert len(stream) >= 45 * 188
    assert sent.stream.startswith(stream)


WATCH = """
import importlib, sys
from PyQt5 import QtWidgets
from scenes.patience import wait_until

name, *steps = sys.argv[1:]
application = QtWidgets.QApplication([])
top = getattr(importlib.import_module(name), name)()
top.start()
top.show()
monitor = top.monitor.widget

def is_shown():
    application.processEvents()
    return expected in monitor.headline.text() and len(monitor.equalised.data) >= 500

try:
    for action, expected in zip(steps[::2], steps[1::2]):
        exec(action)
        wait_until(is_shown)
finally:
    top.stop()
    top.wait()
print(top.receiver.take().summary.verified)
"""


@pytest.mark.parametrize(
    "script",
    [
        ["loopback", "", "qpsk wifi_648_r34", "top.set_modulation('8psk')", "8psk wifi_648_r34"],
        ["cooperative_array", "", "qpsk wifi_648_r12"],
        ["band", "", "qpsk wifi_648_r12", "assert len(monitor.labels) == 4", "qpsk"],
    ],
    ids=lambda script: script[0],
)
def test_the_monitor_shows_what_is_sent(scripts, script):
    assert int(output(python(scripts, "-c", WATCH, *script)).split()[-1]) > 0


def test_distributed_receivers_feed_the_fuser(scripts, tmp_path):
    symbols, words = send(300)
    bits, first, second = tmp_path / "fused.bits", "ipc://first", "ipc://second"
    addresses = ["--first", first, "--second", second]
    processes = [python(tmp_path, scripts / "distributed_fuser.py", *addresses, stdout=subprocess.DEVNULL)]
    try:
        wait_until((tmp_path / "second").exists)
        for k, address in enumerate([first, second]):
            hear(symbols, 10, seed=k, sps=2).tofile(tmp_path / f"{k}.cf32")
            options = ["--capture", f"{k}.cf32", "--address", address, "--samp-rate", "100k"]
            processes.append(python(tmp_path, scripts / "distributed_receiver.py", *options))
        wait_until(lambda: bits.exists() and words[200] in bits.read_bytes())
    finally:
        for process in processes:
            process.kill()
            process.communicate()
    assert set(re.findall(b".{41}", bits.read_bytes(), re.DOTALL)) <= set(words)


def test_the_python_manual_runs():
    manual = (ROOT / "docs" / "python.md").read_text()
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)), names)
    assert names["results"].last
