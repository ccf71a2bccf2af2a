"""The default rules on real patients. These are the floors under docs/alarms.md's figures."""

import json

import numpy as np
import pytest

import monitor
from benchmarks.accuracy import _cinc, _mitdb, _split, intensive_care
from benchmarks.accuracy._alarms import spans
from benchmarks.accuracy.leads import as_source
from tests import needs


@pytest.fixture(scope="module")
def cases():
    needs.data("cinc2015")
    return {name: _cinc.case(name) for name in _cinc.names()}


def test_intensive_care_alarms_score_and_are_seldom_silent(cases):
    parts = dict(_split.parts("cinc2015", cases.values(), lambda case: case.name))
    assert _cinc.score(parts["all"]) >= 82
    assert _cinc.score(parts["set aside"]) >= 75
    true = [case for case in cases.values() if case.is_true]
    assert sum(case.is_silent for case in true) <= 0.05 * len(true)


def test_every_true_fibrillation_and_standstill_sounds(cases):
    grave = [c for c in cases.values() if c.alarm in ("Asystole", "Ventricular_Flutter_Fib")]
    missed = {case.name for case in grave if case.is_true and not case.sounds}
    assert missed <= {"a653l", "a654s"}  # Their pauses are shorter than 4 s.


@pytest.mark.parametrize("name", ["a167l", "a172s", "a203l", "a161l", "a670s"])
def test_neither_a_dead_ppg_nor_a_pacemaker_hides_a_standstill(cases, name):
    assert "asystole" in [span.rule for span in cases[name].active]


def test_fibrillation_is_caught_within_ten_seconds_and_seldom_raised_falsely():
    needs.data("vfdb")
    found = [intensive_care.episodes(name) for name in intensive_care.vfdb_names()]
    assert sum(len(each.missed_s) for each in found) <= 0.1 * sum(each.count for each in found)
    assert sum(len(each.false_s) for each in found) < sum(each.hours for each in found)


@pytest.mark.parametrize("name", ["430", "609"])
def test_no_interval_is_accepted_while_the_rhythm_is_ventricular(name):
    results = monitor.analyze(monitor.open_source(needs.data("vfdb") / f"{name}.hea"))
    changes, values = results.channels[0].rhythm, results.series["rr"].values
    is_usual = np.array([True, *(change.rhythm == "usual" for change in changes)])
    in_run = ~is_usual[np.searchsorted([change.time for change in changes], values.time)]
    assert in_run.sum() > 100
    assert not values.accepted[in_run].any()


@pytest.mark.parametrize("name", ["116", "208"])
def test_an_overloaded_amplifier_is_no_asystole_even_on_one_lead(name):
    needs.data("mitdb")
    found, _ = spans(as_source(360, _mitdb.load(name).samples))
    assert "asystole" not in [span.rule for span in found]


def test_mitdb_raises_no_asystole():
    found = {
        path.stem: [span.rule for span in spans(monitor.open_source(path))[0]]
        for path in needs.data("mitdb").glob("*.hea")
    }
    assert [name for name, rules in found.items() if "asystole" in rules] == []
    assert [name for name, rules in found.items() if "ventricular-fibrillation" in rules] == ["207"]


def test_flutter_enters_no_window_and_is_told(bedside):
    path = needs.data("mitdb") / "207.hea"
    values = monitor.analyze(monitor.open_source(path)).series["rr"].values
    assert _mitdb.load("207").scored(values.time[values.accepted]).all()
    found = json.loads(bedside("analyze", path, "--json").out)
    labelled_s = np.diff(_mitdb.load("207").flutter_s).sum()
    told_s = found["channels"][0]["ventricular_s"]
    assert labelled_s / 2 < told_s["ventricular fibrillation"] < labelled_s < sum(told_s.values())
    assert any("looks like ventricular fibrillation" in text for text in found["warnings"])
