import dataclasses
import pickle
import re

import numpy as np
import pytest

from acquisition.simulator import SCENARIOS, SimulatedPatient
from acquisition.source import Condition, Intervals, Kind, Samples, Status, Tick
from benchmarks.accuracy import _mitdb, alarms
from monitor import Engine, Settings, open_source
from monitor.alarms.rules import default_rules_text
from monitor.model.inputs import ChangeSettings
from tests import needs
from tests.monitor.alarms.alarming import MANUAL, beats, events, raised, story
from tests.monitor.engine.runs import STRAP, recut

HEART = (Kind.ECG, Kind.PPG)
TABLE = {
    scenario: (re.findall(r"`(.*?)`", rules), within)
    for scenarios, rules, within in re.findall(
        r"^\| (`.*?) \| (.*?) \| (\d*)",
        MANUAL.split("scenarios raise")[1].split("\n## ")[0],
        re.MULTILINE,
    )
    for scenario in re.findall(r"`(.*?)`", scenarios)
}


def mixed(ecg, ppg, seconds=150):
    """Return a patient whose ECG and PPG follow different scenarios, as inputs."""
    patients = [
        SimulatedPatient(scenario, kinds=[kind], duration_s=seconds)
        for scenario, kind in zip((ecg, ppg), HEART, strict=True)
    ]
    pairs = zip(*(patient.blocks() for patient in patients), strict=True)
    return SimulatedPatient(kinds=HEART).info, [block for pair in pairs for block in pair]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_each_scenario_raises_just_what_the_manual_lists_and_in_time(scenario):
    rules, within_s = TABLE[scenario]
    onset_s = SCENARIOS[scenario].episode_start_s
    for seed in range(4):
        patient = SimulatedPatient(scenario, seed=seed, duration_s=onset_s + 900, block_s=60)
        found = events(patient.info, patient.blocks())
        assert raised(found) == rules
        assert not rules or 0 < found[0].time - onset_s <= float(within_s)


@pytest.mark.parametrize(
    ("scenario", "per_min"),
    [
        ("asystole", None),
        ("bradycardia", 22),
        ("bradycardia", 36),
        ("tachycardia", 150),
        ("tachycardia", 240),
    ],
)
def test_the_alarm_is_out_within_ten_seconds_with_the_detectors_delay_included(scenario, per_min):
    changed = dataclasses.replace(SCENARIOS[scenario], episode_rate_bpm=per_min)
    patient = SimulatedPatient(changed, duration_s=70, block_s=0.1, kinds=HEART)
    engine = Engine(patient.info, Settings(rules=default_rules_text()))
    assert raised(e for block in patient.blocks() for e in engine.push(block).alarms) == [scenario]


def test_a_healthy_day_raises_nothing():
    patient = SimulatedPatient(duration_s=86_400, block_s=600)
    assert events(patient.info, patient.blocks()) == []


def test_a_good_pulse_vetoes_asystole_and_the_ecg_is_called_poor():
    assert raised(events(*mixed("asystole", "healthy"))) == ["poor-signal.ecg"]


def test_a_pulse_that_never_kept_step_with_the_ecg_vetoes_nothing():
    stranger = dataclasses.replace(SCENARIOS["healthy"], heart_rate_bpm=103.0)
    assert "asystole" in raised(events(*mixed("asystole", stranger)))


def test_a_pulse_that_shrinks_to_a_ripple_vetoes_nothing():
    info, inputs = mixed("asystole", "healthy")
    level = np.mean([block.values for block in inputs if block.channel == "PPG"])
    for place in range(121, len(inputs), 2):
        inputs[place] = Samples("PPG", level + 0.15 * (inputs[place].values - level))
    assert "asystole" in raised(events(info, inputs))


@pytest.mark.parametrize("changed_at", [0, 20])
def test_without_a_ventricular_rule_fibrillation_is_still_an_alarm(changed_at):
    off = "".join(
        f"[rules.ventricular-{n}]\nenabled = false\n" for n in ("tachycardia", "fibrillation")
    )
    patient = SimulatedPatient("ventricular-fibrillation", duration_s=66, kinds=[Kind.ECG])
    inputs = list(patient.blocks())
    inputs.insert(changed_at, ChangeSettings(Settings(rules=off)))
    assert "asystole" in raised(events(patient.info, inputs))


def test_a_heart_too_fast_to_count_is_tachycardia():
    source = open_source(needs.data("field") / "mouse_ecg.csv")
    first = events(source.info, source.blocks())[0]
    assert (first.alarm.rule, first.time < 8) == ("tachycardia", True)


def test_no_pulse_with_an_unreadable_ecg_is_of_high_priority():
    found = events(*mixed("lead-off", "asystole"))
    assert raised(found) == ["lead-off.ecg", "no-pulse"]
    assert (found[1].alarm.priority, found[1].alarm.technical) == ("high", False)


def test_the_pulse_gives_the_rate_while_the_ecg_is_off():
    assert raised(events(*mixed("lead-off", "tachycardia"))) == ["lead-off.ecg", "tachycardia"]


def test_a_pulse_sensor_that_is_off_vetoes_nothing():
    info, inputs = mixed("asystole", "healthy")
    inputs.insert(60, Status("PPG", Condition.LEAD_OFF))
    assert raised(events(info, inputs)) == ["lead-off.ppg", "asystole"]


def test_a_device_that_falls_silent_is_no_data_and_never_asystole():
    patient = SimulatedPatient(duration_s=30, kinds=[Kind.ECG])
    assert raised(events(patient.info, [*patient.blocks(), *map(Tick, range(30, 90))])) == [
        "no-data.ecg"
    ]
    hours = Intervals("RR", np.array([7.2e6]))
    found = events(STRAP, [beats(60, 60), hours, beats(60, 60)])
    assert story(found) == [("raised", "no-data.rr"), ("cleared", "no-data.rr")]
    assert found[0].alarm.message == "No beats received: RR"


def test_a_heart_that_is_silent_from_the_start_is_a_high_alarm():
    silent = dataclasses.replace(SCENARIOS["asystole"], episode_start_s=0.0)
    patient = SimulatedPatient(silent, duration_s=12, kinds=[Kind.ECG])
    assert "high" in [event.alarm.priority for event in events(patient.info, patient.blocks())]


@pytest.mark.parametrize(
    "scenario",
    ["asystole", "bradycardia", "lead-off", "apnoea", "motion", "ventricular-fibrillation"],
)
def test_no_cut_between_blocks_changes_an_alarm(scenario):
    rules = '[rules.rough]\nmeasure = "sd1"\nabove = 25\n[rules.poor-signal]\ndelay_s = 1'
    patient = SimulatedPatient(scenario, duration_s=200, block_s=200)
    whole = events(patient.info, patient.blocks(), rules)
    live = SimulatedPatient(scenario, duration_s=200).blocks()
    cut = events(patient.info, recut(live, np.random.default_rng(1), 200), rules)
    assert whole
    assert sorted(cut, key=lambda e: e.alarm.rule) == sorted(whole, key=lambda e: e.alarm.rule)


def test_a_pickled_engine_goes_on_in_mid_alarm():
    patient = SimulatedPatient("asystole", duration_s=120, kinds=HEART)
    blocks, engine = (
        list(patient.blocks()),
        Engine(patient.info, Settings(rules=default_rules_text())),
    )
    found = [event for block in blocks[:140] for event in engine.push(block).alarms]
    engine = pickle.loads(pickle.dumps(engine))
    found += [event for block in blocks[140:] for event in engine.push(block).alarms]
    assert story(found) == [("raised", "asystole"), ("latched", "asystole")]
    assert found == events(patient.info, blocks)


def test_a_missing_temperature_is_no_data():
    patient = SimulatedPatient(kinds=[Kind.TEMPERATURE])
    readings = Samples("Temperature", np.repeat([33.0, np.nan, 33.0], 30))
    assert raised(events(patient.info, [readings])) == ["no-data.temperature"]


def test_the_false_asystole_of_a103l_is_not_repeated():
    source = open_source(needs.data("icu_alarms") / "a103l.hea")
    assert not {"asystole", "no-pulse"} & set(raised(events(source.info, source.blocks())))


def test_every_six_second_pause_cut_into_mitdb_is_caught():
    needs.data("mitdb")
    outcomes = [alarms.missed_pauses(record) for record in _mitdb.load_all()]
    assert sum(count for _, count in outcomes) > 300
    assert [missed for missed, _ in outcomes if missed] == []
