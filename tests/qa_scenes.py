# SPDX-License-Identifier: GPL-3.0-or-later
"""The package scenes/ itself: its independence, its judges and its commands."""

import ast
import json
import sys
from pathlib import Path

import numpy as np
import pytest
import recordings

from scenes import patience
from scenes.__main__ import main
from scenes.bits import complement
from scenes.case import Case
from scenes.groups import READ
from scenes.judge import assess
from scenes.registry import GROUPS, make, parse
from scenes.score import score
from scenes.transmit import record, settings, simulate

ROOT = Path(__file__).parents[1]


def test_no_module_names_the_receiver_in_an_import():
    imported = set()
    for path in (ROOT / "scenes").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                imported |= {f"{getattr(node, 'module', '')}.{alias.name}" for alias in node.names}
    assert "gnuradio.dtv" in imported
    assert not [name for name in imported if "berd" in name]


def test_importing_every_module_loads_none_of_the_receiver():
    program = """
import importlib, pkgutil, sys, scenes
for module in pkgutil.walk_packages(scenes.__path__, "scenes."):
    importlib.import_module(module.name)
print(*sys.modules)
"""
    done = patience.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, check=True)
    assert "scenes.groups.learn" in done.stdout.split()
    assert "gnuradio.berd" not in done.stdout


def test_every_group_is_listed_and_its_scenes_take_their_parameters():
    assert GROUPS.keys() == READ.keys()
    for texts in GROUPS.values():
        assert [parse(text)[0].__name__ for text in texts] == [text.partition(":")[0] for text in texts]


def test_a_seed_still_gives_the_signal_of_the_published_figures(tmp_path):
    """Any change in the order of the random draws moves the last samples, whose noise is drawn last."""
    flags = "--plan qpsk:wifi_648_r12:2,gap:9,16qam:wimax_576_r56:2 --sps 2.5 --cfo 0.1 --receivers 2"
    rows, _ = simulate(settings(f"{flags} --seed 7"))
    scene = np.fromfile(make("ccsds:frames=2", 7, tmp_path).arguments[0], np.complex64)
    assert [rows[1][-30], scene[-100]] == pytest.approx([1.21392 - 0.70243j, 1.19910 + 0.27574j], abs=1e-4)


def word(bits, **fields):
    usual = {"type": "codeword", "verified": True, "ambiguous": False, "bit_count": 4 * len(bits)}
    return usual | {"bits": bits} | fields


@pytest.mark.parametrize(
    ("found", "options", "passes"),
    [
        ([word("a1"), word("b2")], {}, True),
        ([word("a1")], {}, False),
        ([word("a1")], {"share": 0.5}, True),
        ([word("a1"), word("b2", verified=False)], {}, False),
        ([word("a1"), word("b2"), word("c3")], {}, False),
        ([word("a1"), word("b2"), word("c3")], {"others": True}, True),
        ([word("a1"), word("b2"), word("b2")], {}, False),
        ([word("a1"), word("4d")], {"share": 0.5}, False),
        ([word("a1"), word("4d", ambiguous=True)], {}, True),
        ([], {"share": 0, "summary": {"modulation": "qpsk", "code": "!wifi", "symbol_rate": 1005}}, True),
        ([], {"share": 0, "summary": {"modulation": "=qpsk"}}, False),
        ([], {"share": 0, "summary": {"symbol_rate": 1020}}, False),
        ([], {"share": 0, "says": "--bbframes"}, False),
        ([], {"share": 0, "output": (Path("absent"), b"data")}, False),
    ],
)
def test_the_judge(found, options, passes):
    summary = {"type": "summary", "modulation": "oqpsk", "code": None, "symbol_rate": 1000}
    assert assess(Case([], ["a1", "b2"], **options), [*found, summary]).passed == passes


def test_the_scorer_counts_lost_wrong_and_misplaced_words():
    _, truth = simulate(settings("--plan qpsk:wifi_648_r12:4 --block 648"))
    first, second, third, _ = (word(**sent) for sent in truth["codewords"])
    inverted = third | {"bits": complement(third["bits"], third["k"])}
    counts = score(truth, [second, first, inverted])
    assert counts == {"sent": 4, "lost": 2, "wrong": 1, "in_order": False, "block_error_rate": 0.5}
    counts = score(truth, [first, second, inverted | {"ambiguous": True}])
    assert (counts["lost"], counts["wrong"], counts["in_order"]) == (1, 0, True)


def test_the_command_passes_fails_and_skips(tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("BERD_SHARED", raising=False)
    kept, hopeless = tmp_path / "a" / "b", "ccsds:frames=1,depth=1,snr=-30"
    assert main(["container:kind=npy", "meteor", hopeless, "--seed", "5", "--keep", str(kept)]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("pass container:kind=npy seed 5: 100/100")
    assert lines[1].split() == ["berd", "decode", str(kept / "x.npy")]
    assert lines[2].startswith("skip meteor") and "BERD_SHARED is not set" in lines[2]
    assert lines[3].startswith(f"FAIL {hopeless} seed 5: 0/1")
    assert lines[-1] == "1 passed, 1 failed, 1 skipped"
    assert (kept / "x.npy").is_file()


def test_a_recording_without_its_frames_is_skipped(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("BERD_SHARED", str(tmp_path))
    (folder := tmp_path / "data/captures/satellites").mkdir(parents=True)
    (folder / "by701.wav").touch()
    assert main(["satellite:name=by701", "satellite:name=ao73"]) == 0
    first, second, _ = capsys.readouterr().out.splitlines()
    assert "no by701.*.hex" in first
    assert "ao73.wav is absent" in second


@pytest.mark.parametrize(
    ("name", "cause"), [("tune", "named tune"), ("tone:level=1", "'level'"), ("tone:dbc", "KEY=VALUE")]
)
def test_the_command_refuses_a_mistyped_scene_before_it_plays_any(name, cause, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["air", name])
    printed = capsys.readouterr()
    assert (printed.out, cause in printed.err) == ("", True)


def test_a_folder_of_recordings_gives_a_table(tmp_path, capsys):
    (folder := tmp_path / "deep").mkdir()
    (meta,), _ = record(settings("--plan qpsk:wifi_648_r12:20 --sps 4", folder / "mine"))
    (folder / "voyager1_sideband.c64").write_bytes(meta.with_suffix(".sigmf-data").read_bytes())
    (tmp_path / "broken.wav").write_text(json.dumps("no header"))
    recordings.main([str(tmp_path), "--workers", "1"])
    _, _, known, broken, mine, _, absent = capsys.readouterr().out.splitlines()
    assert known == "| voyager1_sideband.c64 | qpsk, wifi_648_r12, plain | 419 | 20 |  |"
    assert broken.startswith("| broken.wav | not decoded:")
    assert mine == "| mine.rx0.sigmf-meta | qpsk, wifi_648_r12, plain | 250000 | 20 |  |"
    assert "by701.wav" in absent and "sideband" not in absent


def test_the_manual_says_where_every_known_recording_is_published():
    manual = (ROOT / "docs/recordings.md").read_text()
    names = [name for known in recordings.KNOWN for name in (known.name, known.published_as)]
    assert not [name for name in names if name not in manual]
