"""Oxygen saturation: its rule, and a sensor that may never be used."""

from dataclasses import replace

import numpy as np
import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Channel, Condition, Kind, Samples, SourceInfo, Status, Tick
from tests.monitor.alarms.alarming import events, raised

INFO = SourceInfo((Channel("SpO2", Kind.SPO2, "%", 1.0, optional=True),))


def readings(*runs):
    return np.concatenate([np.full(seconds, float(value)) for value, seconds in runs])


@pytest.mark.parametrize("block", [1, 7, 1000])
def test_a_desaturation_alarms_after_10_s_and_clears_only_once_clear_of_the_limit(block):
    values = readings((97, 30), (85, 30), (90, 20), (96, 20))
    blocks = [Samples("SpO2", values[at : at + block]) for at in range(0, 100, block)]
    found = [(each.change, each.alarm.rule, each.time) for each in events(INFO, blocks)]
    assert found == [("raised", "low-spo2", 40), ("cleared", "low-spo2", 85)]


@pytest.mark.parametrize("dip", [(80, 8), (90, 60)])
def test_a_short_dip_or_a_value_at_the_limit_raises_nothing(dip):
    assert not events(INFO, [Samples("SpO2", readings((97, 30), dip, (97, 30)))])


@pytest.mark.parametrize("code", [0, 127, 0.97, np.nan])
def test_a_code_for_no_reading_is_no_desaturation(code):
    found = events(INFO, [Samples("SpO2", readings((97, 30), (code, 90)))])
    assert raised(found) == ["no-data.spo2"]


def test_an_optional_sensor_is_missed_only_once_it_has_been_used():
    ticks = [Tick(float(second)) for second in range(400)]
    assert not events(INFO, ticks)
    assert raised(events(INFO, [Samples("SpO2", readings((97, 5))), *ticks])) == ["no-data.spo2"]


@pytest.mark.parametrize(
    ("optional", "off", "off_from_s", "alarms"),
    [
        (False, ("PPG", "SpO2"), 0, ["lead-off.ppg"]),
        (False, ("PPG", "SpO2"), 20, ["lead-off.ppg"]),
        (True, ("PPG", "SpO2"), 20, ["lead-off.ppg"]),
        (True, ("PPG", "SpO2"), 0, []),
        (False, ("SpO2",), 20, ["lead-off.spo2"]),
    ],
)
def test_an_oximeter_that_is_off_has_one_alarm_unless_it_was_never_needed(
    optional, off, off_from_s, alarms
):
    patient = SimulatedPatient("healthy", kinds=[Kind.PPG])
    ppg = replace(patient.info.channels[0], optional=optional)
    blocks = []
    for second, wave in enumerate(patient.signal(Kind.PPG, 50).reshape(50, -1)):
        blocks += [Status(name, Condition.LEAD_OFF) for name in off if second == off_from_s]
        blocks += [Samples("PPG", wave), Samples("SpO2", readings((97, 1)))]
    assert raised(events(SourceInfo((ppg, *INFO.channels)), blocks)) == alarms
