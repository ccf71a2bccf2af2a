import dataclasses

import pytest

from acquisition.source import Kind
from monitor.dashboard.theme import ALARM_FILL
from monitor.model.alarm import Priority
from monitor.model.inputs import Fault
from tests.monitor.dashboard.screens import ALARMS, episode, pixels, says, simulated, where, words


def share_in(widget, priority):
    return where(pixels(widget), ALARM_FILL[priority], 5).mean()


def test_an_alarm_flashes_and_sounds_until_it_is_acknowledged(open_window):
    session = simulated("asystole", until_s=70)
    user = open_window(session)
    banner, lit = user.screen.banner, []
    for now_s in (0.1, 0.4):
        user.look(now_s)
        lit.append(share_in(banner, Priority.HIGH) > 0.8)
        assert words(banner)[0] == "!!!  Asystole"
    assert lit == [True, False]
    assert user.speaker.playing == "high"
    user.click(user.screen.buttons["acknowledge"])
    user.look(0.1)
    assert [alarm.acknowledged for alarm in session.engine.snapshot().alarms] == [True]
    assert says(banner, "acknowledged")
    assert 0 < share_in(banner, Priority.HIGH) < 0.2
    assert user.speaker.playing is None
    assert not user.screen.buttons["acknowledge"].isEnabled()


@pytest.mark.parametrize(
    ("scenario", "kinds", "priority", "flashing"),
    [
        ("asystole", (Kind.ECG, Kind.PPG), Priority.HIGH, Kind.ECG),
        ("tachycardia", (Kind.PPG, Kind.RESPIRATION), Priority.HIGH, Kind.PPG),
        ("apnoea", (Kind.ECG, Kind.RESPIRATION), Priority.HIGH, Kind.RESPIRATION),
        ("lead-off", (Kind.ECG, Kind.PPG), Priority.MEDIUM, Kind.ECG),
    ],
)
def test_only_the_figure_in_question_flashes(open_window, scenario, kinds, priority, flashing):
    user = open_window(simulated(scenario, until_s=88, kinds=kinds))
    user.look(0.0)
    readouts = user.screen.vitals.readouts
    assert [r.channel.kind for r in readouts if share_in(r, priority) > 0.5] == [flashing]
    assert share_in(user.screen.banner, priority) > 0.8


def test_an_alarm_that_came_after_the_last_frame_is_not_acknowledged_unseen(open_window):
    session = simulated("lead-off", until_s=70)
    user = open_window(session)
    session.submit(Fault("analysis-failed", True))
    user.press("A")
    states = {alarm.rule: alarm.acknowledged for alarm in session.engine.snapshot().alarms}
    assert states == {"lead-off.ecg": True, "analysis-failed": False}


def test_an_acknowledged_alarm_does_not_hide_a_lesser_one_that_sounds(open_window):
    session = simulated("asystole", until_s=70)
    user = open_window(session)
    user.press("A")
    session.submit(Fault("low-disk", True))
    user.look()
    headline, detail = words(user.screen.banner)
    assert "Low disk space" in headline
    assert "Asystole" in detail
    assert user.speaker.playing == "low"


def test_a_pause_silences_counts_down_and_ends_by_itself(open_window):
    session = simulated(episode("asystole", 20), until_s=30, kinds=(Kind.ECG,))
    user = open_window(session)
    user.press("P")
    session.run_to(60)
    user.look()
    assert user.speaker.playing is None
    assert says(user.screen.banner, "Sound paused for 01:30")
    assert user.screen.buttons["pause"].isChecked()
    session.run_to(151)
    user.look()
    assert user.speaker.playing == "high"
    assert says(user.screen.banner, "now over")


def test_a_session_that_stays_silent_sounds_until_acknowledged(open_window):
    session = simulated(until_s=20)
    user = open_window(session)
    session.override(made_at=-100.0)
    user.look(-95.0)
    assert user.speaker.playing is None
    user.look(-89.0)
    assert user.speaker.playing == "medium"
    user.press("A")
    assert user.speaker.playing is None


def test_the_history_lists_alarms_and_marks_and_leaves_the_keys_working(open_window):
    user = open_window(simulated("asystole", until_s=70))
    user.press("H")
    user.press("A")
    user.press("M")
    table = user.screen.log.table
    rows = [table.topLevelItem(index) for index in range(table.topLevelItemCount())]
    assert [(row.text(2), row.text(3)) for row in rows] == [
        ("Mark 1", ""),
        ("Asystole", "acknowledged"),
        ("Asystole", "raised"),
    ]


def test_it_says_so_when_alarms_are_off_or_cannot_be_heard(open_window):
    user = open_window(simulated(until_s=0, settings=dataclasses.replace(ALARMS, rules=None)))
    user.speaker.fault = "the audio output does not work"
    user.look()
    assert words(user.screen.banner) == ["Alarms are off"]
    assert says(user.screen.status, "No alarm sound: the audio output does not work")
