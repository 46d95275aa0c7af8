# SPDX-License-Identifier: GPL-3.0-or-later
import csv

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.berd.cli.sweep import parse_snrs, sweep
from gnuradio.berd.sim import receivers
from gnuradio.berd.sim import sweep as runner
from gnuradio.berd.sim.model import Scenario, draw
from gnuradio.berd.sim.table import METRICS, Point, Table, wilson_interval
from PIL import Image
from scipy import stats


def command(folder, line):
    result = CliRunner().invoke(
        sweep, ["-o", str(folder), "--workers", "1", *line.split()], catch_exceptions=False
    )
    assert result.exit_code == 0, result.output


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_results_depend_on_the_seed_but_not_on_workers_or_interruptions(tmp_path):
    line = "--curves paper-genie,zf --snr -2,0 --blocks 30"
    command(tmp_path / "whole", line)
    command(tmp_path / "parallel", line + " --workers 2")
    command(tmp_path / "other", line + " --seed 2")
    table = Table(Scenario(), tmp_path / "resumed" / "custom.csv")
    next(runner.run(table, runner.missing(table, ["zf"], [0, -2], 7), workers=1))
    assert [row["blocks"] for row in rows(table.path)] == ["7"]
    command(tmp_path / "resumed", line)

    whole = rows(tmp_path / "whole" / "custom.csv")
    assert whole == rows(tmp_path / "parallel" / "custom.csv") == rows(table.path)
    assert whole[-1]["channel_mse"] != rows(tmp_path / "other" / "custom.csv")[-1]["channel_mse"]
    assert runner.missing(Table(Scenario(), table.path), ["zf"], [0], 30) == []


def test_another_sweep_or_file_is_never_overwritten(tmp_path):
    command(tmp_path, "--curves zf --snr 0 --blocks 2")
    path = tmp_path / "custom.csv"
    for text, cause in [
        (path.read_text(), "its receivers is '5', not '2'"),
        ("a,b\n1,2\n", "lacks 'format'"),
    ]:
        path.write_text(text)
        with pytest.raises(ValueError, match=cause):
            command(tmp_path, "--curves zf --snr 0 --blocks 2 --receivers 2")
        assert path.read_text() == text


def test_every_figure_is_drawn_and_every_receiver_decodes_a_strong_signal(tmp_path):
    command(tmp_path, "all --snr 12 --blocks 2 --channel flat")
    pictures = {path.stem: Image.open(path) for path in tmp_path.glob("*.png")}
    assert set(pictures) == {"syndrome", "rates", "lengths", "known-code", "known-modulation", "mse"}
    assert all(picture.width >= 1000 for picture in pictures.values())
    points = [row for path in tmp_path.glob("*.csv") if path.stem != "syndrome" for row in rows(path)]
    assert {row["curve"] for row in points if row["ber"] not in ("0", "")} <= {"paper-printed"}
    for row in rows(tmp_path / "syndrome.csv"):
        if row["checks"] == "216":
            assert (float(row["average"]) > 10) == (row["transmitted"] == row["hypothesis"])


def mean_scores(curve, snr_db, blocks=12, **scenario):
    scores = runner.simulate(runner.Batch(Scenario(**scenario), curve, snr_db, range(blocks)))
    return {key: np.mean([one[key] for one in scores]) for key in scores[0]}


def test_pilot_estimators_meet_their_theory():
    noise, powers = 100, np.r_[1, [0.1] * 5]
    assert mean_scores("zf", -20, 60)["channel_mse"] == pytest.approx(6 * noise / 648, rel=0.1)
    assert mean_scores("lmmse", -20, 60)["channel_mse"] == pytest.approx(
        sum(1 / (648 / noise + 1 / powers)), rel=0.1
    )


def test_echoes_defeat_the_flat_receiver_alone():
    setting = {"sent": "16qam:wifi_648_r56", "receivers": 3}
    assert mean_scores("flat", 14, **setting)["block_error_rate"] > 0.8
    assert mean_scores("cascade-near", 14, **setting)["block_error_rate"] < 0.2


@pytest.mark.parametrize("curve", ["turbo", "paper", "paper-moment", "paper-near"])
def test_the_distributed_manner_decodes_what_one_receiver_cannot(curve):
    setting = {"sent": "qpsk:wifi_648_r56", "known": "both", "blocks": 6}
    assert mean_scores(curve, 3, receivers=1, **setting)["block_error_rate"] > 0.8
    assert mean_scores(curve, 3, combine="distributed", **setting)["block_error_rate"] < 0.2


@pytest.mark.parametrize(("known", "count"), [("nothing", 12), ("modulation", 4), ("code", 3), ("both", 1)])
def test_reduced_problems_keep_the_true_mcs_among_fewer(known, count):
    block = draw(Scenario(known=known), 0, 5)
    assert len(block.candidates) == count and block.mcs in block.candidates


def test_wrong_words_that_claim_to_be_verified_are_counted(monkeypatch):
    block = draw(Scenario(sent="8psk:wifi_648_r12"), 0, 0)
    bits = block.bits ^ np.array([[0], [1], [1]])
    answer = receivers.Answer(block.channel, block.mcs, bits, [True] * 3, [False, True, False])
    monkeypatch.setitem(receivers.CURVES, "liar", receivers.Curve("", lambda _: answer))
    scores = receivers.score("liar", block)
    assert (scores["wrong_verified"], scores["ber"], scores["block_error_rate"]) == (1, 1 / 3, 1)


def test_intervals_and_crossings(tmp_path):
    for errors in (0, 3, 50):
        expected = stats.binomtest(errors, 50).proportion_ci(method="wilson")
        assert wilson_interval(errors / 50, 50) == pytest.approx(tuple(expected), abs=1e-4)
    table = Table(Scenario(), tmp_path / "none.csv")
    for snr_db, ber in [(0, 1e-2), (2, 1e-4)]:
        table.points["turbo", snr_db] = Point(1, 0, dict.fromkeys(METRICS, ber))
    assert table.crossing("turbo", "ber", 1e-3) == pytest.approx(1)
    assert table.crossing("turbo", "ber", 1e-5) is table.crossing("turbo", "ber", 0.1) is None


def test_snr_lists():
    assert parse_snrs("-0.3:0:0.1,7") == (-0.3, -0.2, -0.1, 0, 7)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--snr 1:2", "FIRST:LAST:STEP"),
        ("--snr nan", "must rise"),
        ("--snr 0:9:1e-9", "more than 1000"),
        ("--curves trubo", "no curve 'trubo'"),
        ("--block 100", "whole codeword"),
        ("--sent bpsk:wifi_648_r12", "not one of the candidates"),
        ("--receivers 0", "from 1 to"),
        ("syndrome --snr 1,2", "one SNR"),
    ],
)
def test_bad_options_are_named(tmp_path, line, cause):
    with pytest.raises(ValueError, match=cause):
        command(tmp_path, line)
