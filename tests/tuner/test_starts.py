"""The local search's starts, and what the user is told of them."""

import json

import pytest

import tuner
from studies.setup.ranges import Span
from tests.support import QUICK, read_rows, write_study
from tuner.search.records import TrialRecord
from tuner.search.starts import Agreement, agreement, unlike_foothold


def record(number, guide, x=0.0, foothold=None, proved=True):
    source = "cmaes" if foothold is None else "polish"
    value = guide if proved else None
    return TrialRecord(number, source, "certified", guide, value, {"x": x}, (), {}, foothold)


def test_the_next_start_is_a_good_design_far_from_the_earlier_ones():
    earlier = [record(0, 0.1, x=0.0), record(1, 1.0, x=0.2, foothold=0)]
    near, far, furthest_but_poor = record(2, 0.9, x=0.25), record(3, 0.8, x=0.7), record(4, -5, x=1)
    records = [*earlier, near, far, furthest_but_poor, record(5, -1)]
    assert unlike_foothold({"x": Span(0, 1, False, "x")}, records) is far


def test_only_proved_ends_of_separate_starts_agree():
    records = [
        record(1, 0.95, foothold=0),
        record(2, 0.995, foothold=2),
        record(3, 1.0),
        record(51, 0.98, foothold=20),
        record(101, 1.0, foothold=70, proved=False),
        record(198, 1.0, foothold=1),
        record(199, 1.0, foothold=198),
    ]
    assert agreement(records, 1.0) == Agreement(starts=4, agreed=2)
    assert agreement([record(3, 1.0)], 1.0) is None


def test_the_terminal_the_report_and_the_json_say_how_many_agreed(cli, tmp_path):
    """A point mass has one optimum, so both starts must find it."""
    line = ("tune", write_study(tmp_path, QUICK), "--trials", 80, "--out", tmp_path / "run")
    sentence = "2 of 2 local searches from unlike starts came within 1% of this result."
    assert sentence in cli(*line).out
    assert sentence in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    again = json.loads(cli(*line, "--json", "--no-report").out)
    assert again["local_searches"] == {"starts": 2, "agreed": 2}
    rows = read_rows(tmp_path / "run" / "trials.csv")
    assert [int(row["number"]) for row in rows if row["source"] == "polish"] == [1, 71, 73]
    assert [row["source"] for row in rows[74:]] == ["nudge"] * 6


def test_a_set_start_finds_the_flocks_better_optimum():
    """From its own design and from most others, the search stops at 0.182."""
    assert tuner.tune("flock", trials=5).best.flocking.descent > 0.2


def test_a_second_start_leaves_the_rovers_first_optimum():
    """From its own design the search stops near 0.408. The best of 40 random starts is 0.430."""
    assert tuner.tune("own-plant", trials=4).best.rate == pytest.approx(0.43, rel=0.01)
