"""An alarm's value and limit, and limits that change while the monitor runs."""

import dataclasses

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.simulator import SimulatedPatient
from acquisition.source import Intervals, Kind, Samples
from monitor import Engine, Settings
from monitor.alarms.limits import limits_of, with_limits, with_rules
from monitor.alarms.rules import default_rules_text
from monitor.model.inputs import ChangeSettings
from monitor.model.settings import SetLimit
from tests.monitor.alarms.alarming import beats, events, on_strap, only, raised, story
from tests.monitor.engine.runs import STRAP

DEFAULTS = Settings(rules=default_rules_text(), screening="off")


def limit(rule, amount):
    return ChangeSettings(with_limits(DEFAULTS, SetLimit(rule, amount, "AB")))


def test_an_alarm_carries_the_value_at_its_raising_and_its_limit():
    rule = 'measure = "rate"; below = 50; delay_s = 20'
    (event,) = on_strap(rule, beats(70, 20), beats(48, 10), beats(40, 30))
    alarm = event.alarm
    assert (alarm.value, alarm.limit, alarm.unit) == (pytest.approx(40), 50, "bpm")
    assert alarm.evidence == "40 bpm, limit 50"
    assert dataclasses.replace(alarm, value=49.96).evidence == "49.96 bpm, limit 50"


def test_a_change_from_the_baseline_carries_the_level_that_it_passed():
    rule = 'measure = "rate"; fall_percent = 25; baseline_s = 30'
    (event,) = on_strap(rule, beats(80, 60), beats(50, 30))
    assert (event.alarm.baseline, event.alarm.limit) == pytest.approx((80, 60))
    assert 50 <= event.alarm.value < 60


@pytest.mark.parametrize("eased_to", [30, 36], ids=["far", "within the hysteresis"])
def test_easing_a_limit_is_logged_and_is_not_the_patients_recovery(eased_to):
    engine = Engine(STRAP, DEFAULTS)
    inputs = beats(70, 20), beats(38, 30), limit("bradycardia", eased_to), beats(38, 30)
    updates = list(map(engine.push, inputs))
    ((change,),) = filter(None, (update.limits for update in updates))
    assert (str(change), change.by) == (f"Bradycardia: from 40 to {eased_to} bpm", "AB")
    assert change.time == updates[1].time
    began, ended = (event for update in updates for event in update.alarms)
    assert (began.alarm.ended_by, ended.change, ended.alarm.ended_by) == ("", "cleared", "limit")
    assert ended.time - change.time < 7


def test_a_real_recovery_after_a_change_of_limit_is_one():
    for later in ([beats(30, 20), beats(70, 30)], [beats(70, 30)]):
        inputs = beats(70, 20), beats(30, 30), limit("bradycardia", 35), *later
        found = events(STRAP, inputs, screening="off")
        assert story(found) == [("raised", "bradycardia"), ("cleared", "bradycardia")]
        assert found[1].alarm.ended_by == ""


def test_a_stricter_limit_alarms_at_the_next_beat_whatever_the_blocks():
    before, after = beats(55, 30), beats(55, 30)
    singly = [[Intervals("RR", np.array([x])) for x in each.values] for each in (before, after)]
    change = limit("bradycardia", 60)
    (event,) = found = events(STRAP, [before, change, after], screening="off")
    assert found == events(STRAP, [*singly[0], change, *singly[1]], screening="off")
    assert event.time == pytest.approx(before.values.sum() / 1000 + 60 / 55)
    assert (event.alarm.value, event.alarm.limit) == (pytest.approx(55), 60)


def test_a_silence_that_has_begun_keeps_its_start():
    patient = SimulatedPatient(duration_s=40, kinds=(Kind.RESPIRATION,), block_s=40)
    (channel,), blocks = patient.info.channels, list(patient.blocks())
    noise = np.random.default_rng(0).normal(0, 0.002, round(15 * channel.rate_hz))
    still = Samples(channel.name, blocks[-1].values[-1] + noise)
    (usual,) = events(patient.info, [*blocks, still, still, still])
    (later,) = events(patient.info, [*blocks, still, limit("apnoea", 25), still, still])
    assert later.time == pytest.approx(usual.time + 5)
    assert (later.alarm.value, later.alarm.limit, later.alarm.unit) == (25, 25, "s")


@pytest.mark.parametrize(
    ("change", "ended_by"),
    [("below = 30", "limit"), ("below = 30\nover_s = 8", "rules"), ("enabled = false", "rules")],
)
def test_new_rules_that_end_an_alarm_say_so(change, ended_by):
    other = ChangeSettings(with_rules(DEFAULTS, f"[rules.bradycardia]\n{change}"))
    found = events(STRAP, [beats(70, 20), beats(38, 30), other, beats(38, 40)], screening="off")
    assert [event.alarm.ended_by for event in found] == ["", ended_by]


def test_new_rules_keep_the_limits_of_the_rules_that_are_the_same():
    changed = with_limits(DEFAULTS, SetLimit("bradycardia", 50), SetLimit("tachycardia", 120))
    limits = limits_of(with_rules(changed, "[rules.tachycardia]\nabove = 150"))
    assert (limits["bradycardia"].amount, limits["tachycardia"].amount) == (50, 150)
    assert Settings.from_dict(changed.to_dict()) == changed


@pytest.mark.parametrize(
    ("rule", "amount", "reason"),
    [
        ("bradycardia", 150, "must be below that of Tachycardia, 140"),
        ("tachycardia", 1400, "at most 300"),
        ("low-spo2", 900, "at most 100"),
        ("asystole", 0, "at least 1"),
        ("low-variability", 10, "over 15"),
        ("bradycardia", np.nan, "must be a number"),
        ("lead-off", 3, "no rule with a limit"),
    ],
)
def test_a_limit_that_makes_no_sense_is_refused(rule, amount, reason):
    with pytest.raises(UserError, match=reason):
        with_limits(DEFAULTS, SetLimit(rule, amount))


def test_a_rule_that_cannot_be_judged_names_its_measure_and_no_condition():
    rule = 'measure = "sd1"; series = "pulse_interval"; below = 5; message = "Lasting fall"'
    found = events(STRAP, [beats(60, 400)], only(rule))
    assert raised(found) == ["x.unknown"]
    assert found[0].alarm.message == "Not monitored: SD1 of pulse interval cannot be measured"
