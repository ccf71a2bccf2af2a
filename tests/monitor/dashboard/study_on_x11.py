"""A whole study with real controls. test_x_server.py runs these on its X server."""

import dataclasses
import json
import threading

import numpy as np
import pytest

from acquisition.devices import DeviceChoice, DeviceFeed, load_profile
from acquisition.devices.emulator import Emulator
from acquisition.simulator import SCENARIOS, SimulatedPatient
from acquisition.source import Kind
from monitor.dashboard.event_log import entries
from monitor.recording.reader import Recording
from monitor.sessions.bed import warm_up
from monitor.sessions.live import LiveSession
from monitor.sessions.replay import ReplaySession
from tests.monitor.dashboard.screens import ALARMS, says, words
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
from tests.monitor.sessions.replay.watching import exact, play_to_end, seek


@pytest.fixture
def serial_ecg():
    """A fast heart, so that a phase of a few seconds has pairs."""
    profile, fast = (
        load_profile("olimex-ekg"),
        dataclasses.replace(SCENARIOS["healthy"], heart_rate_bpm=135),
    )
    warm_up([Kind.ECG], ALARMS)
    emulator = Emulator(profile, SimulatedPatient(fast))
    (thread := threading.Thread(target=emulator.serve)).start()
    yield emulator, DeviceChoice(profile, str(emulator.port))
    emulator.stop()
    thread.join()


def test_a_protocol_on_a_serial_device_gives_the_figures_of_analyze(
    open_window, serial_ecg, bedside
):
    session = LiveSession(lambda: DeviceFeed([serial_ecg[1]]), PLANNED)
    user = open_window(session)
    bar = user.screen.phase_bar
    user.wait(lambda: len(user.screen.scene.view.values.get("rr", ())))
    user.press("G")
    wait_for(user, 1)
    user.press("M")
    wait_for(user, 3)
    user.click(bar.next)
    user.wait(lambda: names(user) == ["rest", "tlit"])
    dialog = open_in_history(user, "tlit")
    retype(dialog.text, "tilt")
    confirm(user, dialog, "Change")
    wait_for(user, 4)
    assert words(bar.timer)[::2] == ["tilt", "Phase 2 of 3"]
    user.press("G")
    wait_for(user, 4)
    user.click(bar.next)
    wait_for(user, 2)
    user.click(bar.compare)
    table, figures = compared(user, 3), user.analysis.phases.figures
    path = session.view().recording.path
    user.window.close()

    found = json.loads(bedside("analyze", path, "--by-label", "--json").out)["labels"]
    assert [each["label"] for each in found] == list(table) == ["rest", "tilt", "R&R <b>"]
    for theirs, ours in zip(found, figures, strict=True):
        (rr,), cells = theirs["series"], table[ours.name]
        assert rr["count"] >= 8  # The mark came a second into the first.
        assert cells["Accepted"] == f"{rr['accepted']} of {rr['count']}"
        assert float(cells["SD1 (ms)"].split()[0]) == pytest.approx(
            rr["curves"]["sd1"][0], rel=6e-3
        )
        for name in ("r", "sd1", "sd2"):
            expected = np.array(rr["curves"][name], float)
            np.testing.assert_array_equal(getattr(ours.bands.curves, name), expected)


def test_a_limit_and_a_baseline_that_were_set_live_are_replayed_exactly(open_window):
    user = open_window(session := quick_session(ALARMS))
    tag = user.screen.vitals.limits[0]
    assert words(tag) == ["▲140", "▼40"]
    refused = set_limit(user, "bradycardia", "150")
    assert "must be below that of Tachycardia" in refused.problem.text()
    confirm(user, refused, "Cancel")
    set_limit(user, "bradycardia", "110")
    user.wait(lambda: says(user.screen.banner, "bpm, limit 110)"))
    user.press("B")
    set_limit(user, "bradycardia", "42,5")
    user.wait(lambda: words(user.screen.banner) == ["No alarms"])
    assert words(tag) == ["▲140", "▼42.5"]
    user.window.close()
    live = session.view()
    history = [cells[2:] for _, _, cells in entries(live) if cells[2] == "Bradycardia"]
    assert [state for _, state, _ in history] == [
        "limit changed",
        "raised",
        "limit changed",
        "ended by the new limit",
    ]
    assert history[2][2] == "110 to 42.5 bpm"

    user = open_window(replay := ReplaySession(live.recording.path))
    again = play_to_end(replay)
    assert again.alarm_log == live.alarm_log == Recording(live.recording.path).alarms()
    assert (again.limit_log, again.marks) == (live.limit_log, live.marks)
    assert exact(again.snapshot.baselines) == exact(live.snapshot.baselines) != {}
    user.look()
    assert user.screen.scene.baseline.time == live.snapshot.baselines["rr"].time
    user.choose(user.analysis.controls.lags, "10")  # Other settings keep each moment's limits.
    user.wait(lambda: user.screen.scene.max_lag == 10)
    assert replay.view().limit_log == live.limit_log
    seek(replay, np.mean([change.time for change in live.limit_log]))
    user.look()
    assert words(user.screen.vitals.limits[0]) == ["▲140", "▼110"]
