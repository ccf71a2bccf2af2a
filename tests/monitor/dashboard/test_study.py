"""Running a study in the window: phases, marks, limits and the baseline, live and in replay."""

import dataclasses
import json
import sys
import threading

import numpy as np
import pytest

from acquisition.devices import DeviceChoice, DeviceFeed, load_profile
from acquisition.devices.emulator import Emulator
from acquisition.simulator import SimulatedPatient
from monitor.dashboard.phase_bar import phase_colours
from monitor.dashboard.theme import DARK
from monitor.sessions.bed import warm_up
from monitor.sessions.live import LiveSession
from monitor.sessions.replay import ReplaySession
from tests.monitor.dashboard.screens import ALARMS, is_near, pixels, says, simulated, where, words
from tests.monitor.dashboard.studying import (
    PLANNED,
    compared,
    confirm,
    names,
    open_in_history,
    quick_session,
    retype,
    set_limit,
    wait_for,
)
from tests.monitor.dashboard.test_layout import flaws
from tests.monitor.sessions.replay.watching import play_to_end, seek
from tests.waiting import until


def test_a_replay_changes_phases_and_reports_what_it_shows(open_window, bedside):
    user = open_window(session := quick_session(ALARMS))
    assert not user.screen.phase_bar.isVisible()
    for name in ("rest", "tilt"):
        user.press("G")
        user.answer("Begin phase", name)
        wait_for(user, 70)
    path = session.view().recording.path
    user.window.close()

    user = open_window(replay := ReplaySession(path))
    end_s = play_to_end(replay).playback.end_s
    seek(replay, end_s - 20)
    user.press("G")
    user.answer("Begin phase", "late")
    user.wait(lambda: names(user) == ["rest", "tilt", "late"])
    dialog, moved_s = (
        open_in_history(user, "tilt"),
        round(user.screen.scene.view.phases[1].start_s) - 9,
    )
    retype(dialog.time, str(moved_s))
    confirm(user, dialog, "Change")
    user.wait(lambda: user.screen.scene.view.phases[1].start_s == moved_s)
    level = np.mean((trend := user.analysis.trend).axes.y)
    user.drag_in(trend, (moved_s, level), (moved_s - 10, level))
    user.wait(lambda: user.screen.scene.view.playback.edits == 3)
    assert user.screen.scene.view.phases[1].start_s == pytest.approx(moved_s - 10, abs=1)
    user.press("M")
    user.wait(lambda: user.screen.scene.view.playback.edits == 4)
    user.press("Ctrl+Z")
    user.wait(lambda: len(user.screen.scene.view.marks) == 3)
    assert "Recomputed" not in replay.view().playback.note
    user.press("C")
    compared(user, 3)
    found = json.loads(bedside("analyze", path, "--by-label", "--json").out)["labels"]
    for theirs, ours in zip(found, user.analysis.phases.figures, strict=True):
        (rr,) = theirs["series"]
        assert ours.figures["hf"] == pytest.approx(rr["hrv"]["hf"] or np.nan, nan_ok=True)
        np.testing.assert_array_equal(
            ours.bands.low.sd2, np.array(rr["bands"]["low"]["sd2"], float)
        )
        assert (rr["change"] or {}).get("sentence") == (
            ours.comparison and ours.comparison.sentence
        )
    assert 0 <= found[1]["series"][0]["change"]["p"] <= 1

    user.press("Ctrl+R")
    marking = user.screen.marking  # Frames drawn flat out would starve the report's process.
    until(lambda: marking.follow() or not marking.is_reporting, 400)
    user.look()
    assert says(user.screen.status, "Wrote"), words(user.screen.status)
    assert user.screen.marking.page == path.with_name(f"{path.stem}-report.html")
    assert "Against rest" in user.screen.marking.page.read_text("utf-8")


def test_a_new_patient_has_the_rules_limits_and_the_whole_protocol_again(open_window):
    user = open_window(session := quick_session(PLANNED))
    user.press("G")
    set_limit(user, "tachycardia", "180")
    user.wait(lambda: words(user.screen.vitals.limits[0])[0] == "▲180")
    session.new_patient("B")
    user.wait(lambda: user.screen.scene.view.label == "B")
    assert words(user.screen.vitals.limits[0])[0] == "▲140"
    assert user.screen.phase_bar.next.text() == "Begin rest"


def test_the_timer_runs_over_and_a_double_press_skips_no_phase(open_window):
    user = open_window(session := simulated(until_s=10, settings=PLANNED), (1366, 690))
    user.press("G")
    user.press("G")
    session.run_to(75)
    user.look()
    assert words(user.screen.phase_bar.timer) == [
        "rest",
        "1:05 of 1:00",
        "Phase 1 of 3  ·  Time is up",
    ]
    for until_s in (150, 230):
        user.press("G")
        session.run_to(until_s)
    user.look()
    assert list(flaws(user.window)) == []
    user.press("C")
    assert compared(user, 3)["tlit"]["Length"] == "1:15"
    assert (user.window.size().toTuple(), list(flaws(user.window))) == ((1366, 690), [])


@pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
def test_a_serial_device_that_is_unplugged_is_one_alarm(open_window):
    profile = load_profile("arduino-columns")
    warm_up([each.kind for each in profile.inputs], ALARMS)
    emulator = Emulator(profile, SimulatedPatient("healthy"))
    (thread := threading.Thread(target=emulator.serve)).start()
    try:
        choice = DeviceChoice(profile, str(emulator.port))
        quick = dataclasses.replace(ALARMS, rules="[rules.no-data]\ndelay_s = 1")
        user = open_window(
            session := LiveSession(lambda: DeviceFeed([choice]), quick, record=False)
        )
        user.wait(lambda: len(user.screen.scene.view.values.get("rr", ())))
    finally:
        emulator.stop()
        thread.join()
    user.wait(lambda: says(user.screen.banner, "Device disconnected: ECG, PPG"))
    wait_for(user, 2)
    assert [event.alarm.rule for event in session.view().alarm_log] == ["no-data.ecg"]


def test_the_comparison_draws_each_phase_and_the_bands_of_the_chosen_one(open_window):
    user = open_window(session := simulated(until_s=0, settings=PLANNED))
    for until_s in (100, 200, 300):
        user.press("G")
        session.run_to(until_s)
    user.press("C")
    compared(user, 3)
    panel, view = user.analysis.phases, session.view()
    user.click(panel.table.viewport(), panel.table.columnViewportPosition(1) + 5, 5)
    assert panel.sentence.text().startswith("tlit. Against rest: The change")
    plot, colours = panel.plots[2], phase_colours(view.phases, DARK)
    image = pixels(plot)
    for phase in panel.figures[1:]:
        x, y = plot.axes.px(3), plot.axes.py(phase.bands.curves.sd1[2])
        assert is_near(where(image, colours[phase.name]), x, y, reach=4)
    user.press("2")  # Another series never shows the figures of this one.
    assert panel.figures == () or panel.figures[0].figures["mean"] < 100
    user.press("C")
    assert says(user.analysis.trend, "tlit")
