# SPDX-License-Identifier: GPL-3.0-or-later
"""What release 0.1.0 wrote still opens whole. Never write tests/fixtures/0.1.0 again: add a folder."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
import yaml
from click.testing import CliRunner
from flowgraphs import FEW, await_end, hear, listen, send
from gnuradio import berd, gr
from gnuradio.berd.cli import berd as command_line

from scenes import patience

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def old_files(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/fixtures/0.1.0", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def command(line):
    done = CliRunner().invoke(command_line, line.split(), catch_exceptions=False)
    assert done.exit_code == 0, done.output


def test_a_link_file_means_the_same_signal():
    command("decode mine.ci8 --link mine.yml --sps 1 -o out")
    assert Path("out").read_bytes() == Path("mine.bits").read_bytes()
    command("transmit again.cf32 --link mine.yml --mod 8psk --code wimax_576_r23a -i mine.bits")
    np.testing.assert_allclose(np.fromfile("again.cf32", "f4") * 90, np.fromfile("mine.ci8", "i1"), atol=0.51)


def test_a_sweep_resumes_and_keeps_its_results():
    def results(path):
        rows = csv.DictReader(Path(path).read_text().splitlines())
        return [
            {key: value for key, value in row.items() if key not in ("format", "version")} for row in rows
        ]

    shutil.copy("sweep.csv", "custom.csv")
    command("sweep -o . --curves zf --snr 0 --blocks 4 --mods qpsk --codes wifi_648_r12 --workers 1")
    *kept, added = results("custom.csv")
    assert added["curve"] == "zf"
    for old, new in zip(results("sweep.csv"), kept, strict=True):
        assert old.items() <= new.items()


def test_an_annotated_recording_decodes_and_is_annotated_again():
    meta = Path("annotated.sigmf-meta")
    before = json.loads(meta.read_text())
    command(f"decode {meta} --mods qpsk --annotate -o out")
    assert Path("out").read_bytes() == Path("annotated.bits").read_bytes()
    after = json.loads(meta.read_text())
    assert after["captures"] == before["captures"]
    assert [one["name"] for one in after["global"]["core:extensions"]] == ["berd"]
    for old, new in zip(before["annotations"], after["annotations"], strict=True):
        assert old.keys() <= new.keys()
        assert all(old.get(key) == new.get(key) for key in ("core:comment", "core:label", "berd:verified"))


def test_the_extension_defines_every_key_that_is_written():
    command("decode annotated.sigmf-meta --mods qpsk --annotate")
    annotations = json.loads(Path("annotated.sigmf-meta").read_text())["annotations"]
    keys = {key.removeprefix("berd:") for one in annotations for key in one if key.startswith("berd:")}
    definition = (ROOT / "docs/berd.sigmf-ext.md").read_text()
    assert keys
    assert not [key for key in keys if f"| `{key}` |" not in definition]


def test_a_fuser_reads_an_old_hosts_reports():
    top, fuser = gr.top_block(), berd.decision_fuser(collect=True, **FEW)
    listen(top, fuser, "pdus")
    reports = pmt.deserialize_str(Path("reports.pmt").read_bytes())
    top.start()
    for k in range(pmt.length(reports)):
        fuser._post(pmt.intern("reports"), pmt.tuple_ref(reports, k))
    fuser._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    await_end(top)
    results = fuser.take()
    expected = json.loads(Path("reports.json").read_text())
    for old, record in zip(expected, [*results.records, results.summary], strict=True):
        new = json.loads(json.dumps(record.as_dict()))
        assert {key: new[key] for key in old} == old


def intact_blocks(flowgraph):
    """The ids of our blocks in a saved flowgraph. Each must still have every parameter that was saved."""
    ours = [one for one in yaml.safe_load(Path(flowgraph).read_text())["blocks"] if "berd" in one["id"]]
    of_every_block = {"affinity", "alias", "comment", "maxoutbuf", "minoutbuf"}
    for saved in ours:
        definition = yaml.safe_load((ROOT / f"grc/{saved['id']}.block.yml").read_text())
        assert saved["parameters"].keys() - of_every_block <= {one["id"] for one in definition["parameters"]}
    return [one["id"] for one in ours]


def run_flowgraph(name):
    environment = os.environ | {"HOME": str(Path.cwd())}  # grcc keeps a cache there
    for step in (["grcc", "-o", ".", f"{name}.grc"], [sys.executable, f"{name}.py"]):
        patience.run(step, check=True, env=environment)


def test_a_saved_flowgraph_keeps_its_parameters_and_decodes():
    assert intact_blocks("file_to_bits.grc") == ["berd_receiver"]
    symbols, words = send(20)
    hear(symbols, sps=3).tofile("capture.cf32")
    run_flowgraph("file_to_bits")
    assert Path("capture.bits").read_bytes() == b"".join(words)


def test_released_cpp_calls_still_compile():
    flags = ["-std=c++20", "-fsyntax-only", f"-I{ROOT / 'include'}"]
    subprocess.run(["c++", *flags, ROOT / "tests/released_calls.cc"], check=True)


def test_a_receivers_link_names_the_plain_candidates():
    link = berd.Receiver().link
    assert [*map(repr, berd.candidates(link=link))] == [*map(repr, berd.candidates())]
    assert len(berd.transmit(np.zeros(324), "qpsk", "wifi_648_r12", link)) == 324
