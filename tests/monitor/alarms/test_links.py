"""A device that goes away is one alarm."""

import functools

import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Condition, Gap, Samples, Status, Tick
from tests.monitor.alarms.alarming import events, story

NAMES = ("ECG", "PPG", "Respiration", "Temperature")


@functools.cache
def patient():
    made = SimulatedPatient(duration_s=100, block_s=10)
    return made.info, [block for block in made.blocks() if isinstance(block, Samples)]


def unplugged(causes, found_after_s=0, by_channel=False):
    """Some channels bring nothing from 30 s to 50 s, and then go on."""
    info, blocks = patient()
    tens = [blocks[at : at + 4] for at in range(0, len(blocks), 4)]
    log = [block for ten in tens[:3] for block in ten]
    log += [block for ten in tens[3:5] for block in ten if block.channel not in causes]
    for second in range(30, 51):
        if second == 30 + found_after_s:
            log += [Status(name, Condition.DISCONNECTED, cause) for name, cause in causes.items()]
        log.append(Tick(float(second)))
    back = [Gap(name, 20.0) for name in causes] + [Status(name, Condition.OK) for name in causes]
    back += [block for ten in tens[5:] for block in ten]
    return events(info, log + (sorted(back, key=lambda b: b.channel) if by_channel else back))


@pytest.mark.parametrize("by_channel", [False, True])
def test_an_unplugged_device_is_one_alarm_until_it_is_back(by_channel):
    began, ended = unplugged(dict.fromkeys(NAMES, "it was unplugged"), by_channel=by_channel)
    assert began.alarm.message == "Device disconnected: ECG, PPG, Respiration, Temperature"
    assert (began.alarm.rule, began.alarm.evidence) == ("no-data.ecg", "it was unplugged")
    assert (began.time, ended.time) == pytest.approx((35, 50), abs=0.5)


def test_two_devices_are_two_alarms():
    found = unplugged({"ECG": "port 1 is gone", "Respiration": "port 1 is gone", "PPG": "no link"})
    assert sorted(event.alarm.message for event in found if event.change == "raised") == [
        "Device disconnected: ECG, Respiration",
        "Device disconnected: PPG",
    ]


def test_a_loss_that_is_found_late_takes_the_place_of_the_channels_alarms():
    found = unplugged(dict.fromkeys(NAMES[:3], "out of range"), found_after_s=10)
    assert [change for change, _ in story(found)].count("raised") == 4
    *_, began, ended = sorted(found, key=lambda event: (event.time, event.change == "raised"))
    assert began.alarm.message == "Device disconnected: ECG, PPG, Respiration"
    assert (began.change, ended.change, ended.alarm.id) == ("raised", "cleared", began.alarm.id)
