"""The start screen's memory, and a first run. The compiler is only held back."""

import subprocess
import sys

import numpy as np

from acquisition.devices import load_profile
from acquisition.paced import PacedFeed
from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind, Notice
from monitor.cli import terminal
from monitor.engine.core import Engine
from monitor.model.inputs import Acknowledge
from monitor.model.values import Values
from monitor.recording.reader import Recording
from monitor.sessions.live import LiveSession
from monitor.sessions.opening import Opening
from monitor.sessions.replay import ReplaySession
from monitor.support.folders import recordings_folder
from tests.monitor.dashboard.screens import ALARMS, GREEN, episode, pixels, says, where, words
from tests.waiting import until


def first_run():
    patient = SimulatedPatient(
        episode("asystole", 15, episode_duration_s=8), kinds=[Kind.ECG, Kind.PPG]
    )
    return LiveSession(lambda: PacedFeed(patient, speed=20), ALARMS, start_at_once=True)


def test_a_first_run_shows_and_records_at_once_and_its_replay_is_the_same(open_window, compiler):
    user = open_window(session := first_run())
    screen = user.screen
    user.wait(lambda: screen.scene.view.snapshot.time > 1)
    user.press("M")
    user.press("B")
    user.wait(lambda: screen.scene.view.snapshot.time > 30)
    assert words(screen.banner) == [
        "Alarms are not on yet",
        "Compiling the detector of beats: 1 of 3 parts done",
    ]
    assert any("NOT ON YET" in line and "1 of 3" in line for line in terminal.lines(session.view()))
    assert "Recording" in words(screen.patient_panel)
    assert where(pixels(screen.vitals.sweeps[0]), GREEN)[:, 150:].any()

    session.submit(Acknowledge(by="terminal"))
    user.press("M")
    user.wait(lambda: len(session.view().marks) == 2)
    compiler.set()
    user.wait(lambda: says(screen.banner, "Asystole") and screen.scene.window)
    assert user.speaker.playing == "high"
    user.wait(lambda: "Alarms are on" in session.view().notices[-1])
    user.window.close()

    live = session.view()
    recording = Recording(live.recording.path)
    engine = Engine(recording.info, recording.settings)
    updates = [*map(engine.push, recording.inputs()), engine.flush()]
    values = Values.join([s.values for u in updates for s in u.series if s.name == "rr"])
    assert values.time[0] < 5
    for ours, theirs in zip(live.values["rr"].columns(), values.columns(), strict=True):
        np.testing.assert_array_equal(ours, theirs)
    alarms = [event for update in updates for event in update.alarms]
    assert list(live.alarm_log) == list(recording.alarms()) == alarms
    beats = [c.events.time for u in updates for c in u.channels if c.channel.name == "ECG"]
    np.testing.assert_array_equal(recording.events()["ECG"].time, np.concatenate(beats))
    assert [mark.text for mark in live.marks] == ["Mark 1", "Mark 2"]


def test_an_alarm_that_came_and_went_while_compiling_is_named(compiler):
    patient = SimulatedPatient(episode("tachycardia", 10, episode_duration_s=20), kinds=[Kind.ECG])
    session = LiveSession(lambda: PacedFeed(patient, speed=50), ALARMS, start_at_once=True)
    until(lambda: session.view().snapshot.time > 60)
    compiler.set()
    until(lambda: "Alarms are on" in session.view().notices[-1])
    session.close()
    assert session.view().notices[-1].startswith("Came and went while alarms were off: Tachycardia")


def test_a_run_that_ends_while_compiling_keeps_its_signals(open_window, compiler):
    session = first_run()
    until(lambda: session.view().snapshot.time > 20)
    session.close()
    path = session.view().recording.path
    assert Recording(path).closed
    assert any("alarms off" in b.text for b in Recording(path).inputs() if type(b) is Notice)

    opening = Opening(lambda tell: ReplaySession(path, speed=np.inf, on_progress=tell))
    opening.wait_unless_compiling()
    user = open_window(opening)
    assert "the detector of beats: 1 of 3" in user.window.start.progress.text()
    compiler.set()
    user.wait(lambda: user.screen and says(user.screen.banner, "Asystole"))


def test_the_start_screen_remembers_devices_and_their_ports(open_window, tmp_path):
    user = open_window(None)
    start, chosen = (
        user.window.start,
        {"arduino-ecg": tmp_path / "a", "arduino-ppg": tmp_path / "b"},
    )
    user.click(start.more)
    for picker, (profile, port) in zip(start.pickers, chosen.items(), strict=True):
        user.choose(picker.device, load_profile(profile).description)
        picker.port.setEditText(str(port))
    user.click(start.connect_button)
    user.wait(start.problem.isVisible)
    user.window.close()
    again = [picker.choice() for picker in open_window(None).window.start.pickers]
    assert again == [picker.choice() for picker in start.pickers]
    assert [choice.port for choice in again] == list(map(str, chosen.values()))


def test_the_start_screen_offers_a_rules_file_and_recent_recordings(open_window, tmp_path):
    rules, intervals = tmp_path / "mine.toml", tmp_path / "rr.txt"
    rules.write_text("[rules.bradycardia]\nbelow = 'slow'\n")
    intervals.write_text("800\n810\n790\n" * 20)
    user = open_window(None)
    start = user.window.start
    assert not start.recent.isEnabled()
    user.choose(start.rules, "Choose a rules file…")
    user.name_file(rules)
    user.click(start.simulate_button)
    assert ("mine.toml" in start.problem.text(), user.screen) == (True, None)

    rules.write_text("[rules.bradycardia]\nbelow = 33\n")
    user.click(start.simulate_button)
    user.wait(lambda: user.screen and says(user.screen.vitals.limits[0], "33"))
    user.window.close()
    (recorded,) = recordings_folder().iterdir()

    user = open_window(None)
    start = user.window.start
    assert (start.rules.currentText(), start.rules.itemText(1)) == (
        "Default alarm rules",
        "Rules: mine.toml",
    )
    user.choose(start.recent, recorded.name)
    user.wait(lambda: user.screen and user.screen.replay)
    user.window.open_file(intervals)
    user.wait(lambda: user.screen and user.screen.scene.channels[0].rate_hz is None)
    user.press("Ctrl+W")
    assert {start.recent.itemData(n) for n in (1, 2)} == {intervals, recorded}
    recorded.unlink()
    assert open_window(None).window.start.recent.count() == 2


def test_a_new_window_does_not_wait_for_the_plotting_library():
    script = "import sys, monitor.dashboard.app; print('pyqtgraph' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
