import numpy as np
import pytest
from click.testing import CliRunner

from crosscheck import speed
from crosscheck.speed import harness, single
from crosscheck.speed.designs import same_objective, simulate
from crosscheck.speed.harness import FLOOR, OURS, Timing, compare, time_python
from qrinfer.solver import solve

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def test_the_ratio_is_against_the_fastest_peer_with_a_right_answer():
    timings = [
        Timing(OURS, 1.0),
        Timing("slow", 9.0),
        Timing("quick", 3.0),
        Timing("wrong", note="objective too high"),
        Timing(FLOOR, 0.5),
    ]
    (row,) = speed.summarise(list(compare("case", timings, target=4)))
    assert (row["ratio"], row["lstsq ms"]) == (3, 500)
    assert row["note"] == "against quick; target 4 MISSED"


def test_a_wrong_or_failing_contender_is_not_timed():
    y, X = simulate(50, 2)
    check = same_objective(y, X, 0.5)
    assert check(solve(y, X, 0.5)) == ""
    wrong = time_python("peer", lambda: solve(y, X, 0.2), check)
    assert "too high" in wrong.note
    assert np.isnan(wrong.seconds)
    assert time_python("peer", lambda: 1 / 0).note == "failed: ZeroDivisionError"


def test_the_command_prints_and_records_a_suite(monkeypatch, tmp_path):
    monkeypatch.setattr(speed, "RESULTS", tmp_path)
    monkeypatch.setattr(harness, "BUDGET", 0)
    monkeypatch.setattr(single, "SIZES", [(50, 2, False, 4)])
    monkeypatch.setattr(single, "PEERS", {"twin": solve})
    monkeypatch.setattr(single, "preload", lambda: None)
    monkeypatch.setattr(single, "time_r", lambda *arguments: [])
    result = CliRunner().invoke(speed.command, ["--suite", "single", "--brief", "--record"])
    assert result.exit_code == 0
    assert result.output.count("against twin") == 4
    assert len((tmp_path / "speed-single.csv").read_text().splitlines()) == 1 + 4 * 3
