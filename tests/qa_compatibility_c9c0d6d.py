# SPDX-License-Identifier: GPL-3.0-or-later
"""What release c9c0d6d wrote still opens whole. Never write tests/fixtures/c9c0d6d again: add a folder.

Its .ci8 files hold that release's symbols times 90.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qa_compatibility import ROOT, command, intact_blocks, run_flowgraph


@pytest.fixture(autouse=True)
def old_files(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/fixtures/c9c0d6d", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def assert_same_symbols(new, old):
    np.testing.assert_allclose(np.fromfile(new, "f4") * 90, np.fromfile(old, "i1"), atol=0.51)


def test_a_version_2_link_file_means_the_same_signal():
    command("decode beacon.ci8 --link beacon.yml --sps 1 -o out")
    assert Path("out").read_bytes() == Path("beacon.frames").read_bytes()
    command("transmit again.cf32 --link beacon.yml -i beacon.frames")
    assert_same_symbols("again.cf32", "beacon.ci8")


def test_a_conv_file_means_the_same_code():
    command("decode k5_r23.ci8 --link beacon.yml --codes k5_r23.conv --sps 1 -o out")
    assert Path("out").read_bytes() == Path("k5_r23.frames").read_bytes()
    command("transmit again.cf32 --link beacon.yml --code k5_r23.conv -i k5_r23.frames")
    assert_same_symbols("again.cf32", "k5_r23.ci8")


def test_a_bands_annotations_are_replaced_by_ones_that_say_the_same():
    def in_order(annotations):
        return sorted(annotations, key=lambda one: one.get("core:freq_lower_edge", 0))

    meta = Path("band.sigmf-meta")
    before = json.loads(meta.read_text())
    command(f"decode {meta} --all-carriers --annotate")
    after = json.loads(meta.read_text())
    assert after["captures"] == before["captures"]
    assert [one["name"] for one in after["global"]["core:extensions"]] == ["berd"]

    old_note, *old_carriers = in_order(before["annotations"])
    new_note, *new_carriers = in_order(after["annotations"])
    assert new_note == old_note
    measured = {"berd:snr_db": 1, "berd:symbol_rate": 100}
    measured |= {"core:freq_lower_edge": 20e3, "core:freq_upper_edge": 20e3}
    for old, new in zip(old_carriers, new_carriers, strict=True):
        # The release marks both carriers for the whole file. A later one may find their ends more closely.
        assert 0 < new["core:sample_count"] <= old.pop("core:sample_count") - new["core:sample_start"]
        del old["core:sample_start"]
        assert {key: new[key] for key in old} == {
            key: pytest.approx(value, abs=measured[key]) if key in measured else value
            for key, value in old.items()
        }


def test_a_saved_flowgraph_keeps_its_parameters_and_relays_the_same_symbols():
    assert intact_blocks("relay.grc") == ["berd_receiver", "berd_transmitter"]
    run_flowgraph("relay")
    assert Path("relay.frames").read_bytes() == Path("beacon.frames").read_bytes()
    assert_same_symbols("relay.cf32", "relayed.ci8")
