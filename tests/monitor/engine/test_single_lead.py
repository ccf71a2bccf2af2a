"""Fast hearts, pacemakers, noise and late starts in real recordings, through the whole engine."""

import numpy as np
import pytest
import wfdb

from acquisition.options import ReadOptions
from benchmarks.accuracy import _mitdb, single_lead
from monitor import Engine, Settings, analyze, open_source
from monitor.alarms.rules import default_rules_text
from monitor.analysis import summary
from monitor.detectors.events import Quality
from tests import needs
from tests.kernels.signals import between


def field(name):
    return open_source(needs.data(f"field/{name}.csv"))


def alarms(source):
    engine = Engine(source.info, Settings(rules=default_rules_text()))
    updates = [*map(engine.push, source.blocks()), engine.flush()]
    return {event.alarm.rule for update in updates for event in update.alarms}


def test_a_heart_at_212_a_minute_gives_its_beats_and_no_asystole():
    results = analyze(field("fast_212bpm_rabbit"))
    values = results.series["rr"].values
    assert len(results.channels[0].events) == pytest.approx(106, abs=1)
    assert values.value[values.accepted].mean() == pytest.approx(283.2, rel=0.01)
    assert values.accepted.mean() > 0.85
    assert "asystole" not in alarms(field("fast_212bpm_rabbit"))


def test_a_leap_from_150_to_212_a_minute_loses_at_most_two_beats():
    events = analyze(field("fast_onset_150_to_212bpm")).channels[0].events
    assert np.sum(events.time > 42) == pytest.approx(106, abs=2)
    assert "asystole" not in alarms(field("fast_onset_150_to_212bpm"))


def test_a_heart_at_463_a_minute_gives_a_warning_and_no_rate():
    results = analyze(field("mouse_ecg"))
    assert not results.series["rr"].values.accepted.any()
    assert results.channels[0].unusable_s(results.end_s)[Quality.TOO_FAST] > 0.9 * results.end_s
    assert any("above 300 a minute" in text for text in summary.warnings(results))
    assert not alarms(field("mouse_ecg")) & {"asystole", "bradycardia"}


@pytest.mark.parametrize("lead", [0, 1])
def test_spikes_that_capture_nothing_are_no_beats(lead):
    record = wfdb.rdrecord(str(needs.data("cinc2015") / "a670s"))
    events = single_lead.analysed(record.p_signal[:, lead].copy(), record.fs).channels[0].events
    assert len(between(events.time, 115.7, 119.5)) == 0
    assert len(between(events.time[events.paced], 109, 115.7)) == 8


@pytest.fixture(scope="module")
def mitdb():
    needs.data("mitdb")
    return _mitdb.load_all()


def test_paced_beats_are_labelled_and_kept_out_of_the_curves(mitdb):
    called, kept_out, paced, wrongly, others = sum(map(single_lead.paced_counts, mitdb))
    assert called / paced > 0.97
    assert kept_out / paced > 0.985
    assert wrongly / others < 0.003


@pytest.mark.parametrize("name", ["101", "104", "108", "119", "201", "203", "208", "223"])
def test_a_late_start_and_an_exclusion_are_forgotten_in_ten_minutes(mitdb, name):
    [record] = [each for each in mitdb if each.name == name]
    late, edited, compared = single_lead.remembered(record)
    assert (late, edited) == (0, 0)
    assert compared > 1000


@pytest.mark.parametrize("name", ["101", "208"])
def test_a_file_with_two_leads_is_read_alike_from_its_second_second(name):
    path = needs.data(f"mitdb/{name}.hea")

    def intervals(from_s):
        return analyze(open_source(path, ReadOptions(from_s=from_s))).series["rr"].values

    assert single_lead.differences(intervals(0), intervals(1), 601) == 0


@pytest.mark.parametrize(("kind", "floor"), [("em", 0.955), ("ma", 0.94)])
def test_short_noisy_clips_give_their_beats(mitdb, kind, floor):
    needs.data("nstdb")
    assert single_lead.clip_score(mitdb, kind).f1 >= floor


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_recorded_noise_alone_gives_next_to_no_intervals(kind):
    needs.data("nstdb")
    assert single_lead.accepted_in_noise(kind) <= single_lead.MOST_ACCEPTED_IN_NOISE
