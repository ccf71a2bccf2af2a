from datetime import timedelta

import numpy as np
import pytest
from PySide6.QtWidgets import QMenu

from acquisition.files import open_file
from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind, Mark
from monitor.dashboard.scene import AFTER_S
from monitor.dashboard.theme import DARK
from monitor.engine.core import Engine
from monitor.model.edits import Action
from monitor.recording.edit_log import EditLog
from monitor.recording.writer import Recorder
from monitor.sessions.bed import Bed
from monitor.sessions.replay import ReplaySession
from tests import needs
from tests.monitor.dashboard.screens import (
    ALARMS,
    GREEN,
    episode,
    pixels,
    says,
    scales,
    where,
    words,
)


@pytest.fixture
def recording(tmp_path):
    """Five minutes with a mark at 100 s, and asystole from 240 s."""
    patient = SimulatedPatient(episode("asystole", 240), duration_s=300, kinds=(Kind.ECG,))
    path = tmp_path / "night.bedside"
    bed = Bed(Engine(patient.info, ALARMS), Recorder(path, patient.info, ALARMS, label="Bed 4"))
    bed.push([Mark(100.0, "tilt"), *patient.blocks()])
    bed.close()
    return path


@pytest.fixture
def user(open_window, recording):
    """The replay, held at 180 s."""
    session = ReplaySession(recording)
    session.pause()
    session.seek(180)
    user = open_window(session)
    user.wait(lambda: playhead(user) == 180 and len(user.screen.scene.view.alarm_log) > 1)
    return user


def playhead(user):
    return user.screen.scene.view.snapshot.time


def beats(user):
    return user.screen.scene.view.traces[0].event_s


def x_of(user, time_s):
    return user.screen.vitals.sweeps[0].axes(user.screen.scene).px(time_s)


def edit(user, action):
    before = user.screen.scene.view.playback.edits
    user.click(user.screen.edit_bar.buttons[action])
    user.wait(lambda: user.screen.scene.view.playback.edits > before)


def test_a_replay_says_what_it_is_and_plays_at_the_chosen_speed(user):
    replay_controls = user.screen.replay_controls
    time_of_day = user.screen.scene.view.info.started_at + timedelta(seconds=180)
    assert words(user.screen.patient_panel)[:4] == [
        "Bed 4",
        f"{time_of_day:%X}",
        "REPLAY",
        "SIMULATED",
    ]
    user.choose(replay_controls.speed, "100×")
    user.click(replay_controls.play)
    user.wait(lambda: playhead(user) > 299 and replay_controls.play.text() == "Play")
    assert user.screen.scene.view.playback.speed == 100
    assert says(user.screen.banner, "Asystole")
    assert user.speaker.played == []
    user.choose(replay_controls.speed, "1×")
    user.press("Space")
    user.wait(lambda: playhead(user) < 100 and replay_controls.play.text() == "Pause")


def test_the_scrubber_and_the_trend_go_to_a_time(user):
    scrubber, trend = user.screen.replay_controls.scrubber, user.analysis.trend
    user.drag(scrubber, 20, scrubber.axes(user.screen.scene).px(60))
    user.wait(lambda: playhead(user) == pytest.approx(60, abs=0.5))
    user.click(trend, trend.axes.px(210), 40)
    user.wait(lambda: playhead(user) == pytest.approx(210, abs=1.5))
    assert says(scrubber, "/ 0:05:00")


def test_jumps_go_to_the_mark_and_to_the_alarm(user):
    user.click(user.screen.replay_controls.earlier)
    user.wait(lambda: playhead(user) == 100 + AFTER_S)
    assert "tilt" in words(user.screen.vitals.sweeps[0])
    user.press(".")
    user.wait(lambda: playhead(user) == user.screen.scene.view.alarm_log[0].time + AFTER_S)
    assert says(user.screen.banner, "Asystole")


def test_a_point_of_the_map_leads_to_its_beat_which_can_be_rejected_and_restored(user, recording):
    plot, (sweep,) = user.analysis.return_map, user.screen.vitals.sweeps
    earlier, later, time = user.screen.scene.window.points.pairs(1)
    outlier = np.abs(later - earlier).argmax()
    to_x, to_y = scales(plot)
    user.click(plot, to_x(earlier[outlier]), to_y(later[outlier]))
    user.wait(lambda: playhead(user) == time[outlier] + AFTER_S)
    assert f"{later[outlier]:.0f}" in words(sweep)
    newest = [f"{1000 * each:.0f}" for each in np.diff(beats(user))[-4:]]
    assert [word for word in words(sweep) if word.isdigit()][-4:] == newest
    assert "Its interval counts" in user.screen.edit_bar.caption.text()
    pairs = user.screen.scene.window.curves.pairs[0]

    edit(user, Action.REJECT)
    (saved,) = EditLog(recording).edits
    assert (saved.action, saved.time) == (Action.REJECT, time[outlier])
    assert str(pairs - 3) in words(plot)
    assert where(pixels(sweep), DARK.accent)[3:9, round(x_of(user, saved.time))].any()
    assert not where(pixels(sweep), DARK.warning)[:10, round(x_of(user, saved.time))].any()
    assert "left out: edited" in user.screen.edit_bar.caption.text()

    user.press("Ctrl+Z")
    user.wait(lambda: str(pairs) in words(plot))
    assert not where(pixels(sweep), DARK.accent)[:12, round(x_of(user, saved.time))].any()
    assert not EditLog(recording).edits


def test_a_beat_is_removed_added_and_dragged(user):
    (sweep,), beat_s = user.screen.vitals.sweeps, beats(user)[-5]
    user.click(sweep, x_of(user, beat_s) + 3, 40)
    edit(user, Action.REMOVE)
    assert np.abs(beats(user) - beat_s).min() > 0.5
    user.click(sweep, x_of(user, beat_s), 40)
    edit(user, Action.ADD)
    assert np.abs(beats(user) - beat_s).min() < 0.011
    user.press("+")
    user.press("+")
    user.wait(lambda: playhead(user) == pytest.approx(beat_s + AFTER_S, abs=0.011))
    user.drag(sweep, x_of(user, beat_s), x_of(user, beat_s + 0.1))
    user.wait(lambda: np.abs(beats(user) - beat_s - 0.1).min() < 0.002)
    assert np.abs(beats(user) - beat_s).min() > 0.09


def test_a_dragged_stretch_is_excluded(user):
    user.drag(user.screen.vitals.sweeps[0], *x_of(user, beats(user)[[-4, -7]] + 0.4))
    gone_s = beats(user)[-6:-3]
    edit(user, Action.EXCLUDE)
    assert not np.isin(gone_s, beats(user)).any()
    assert not user.screen.edit_bar.isVisible()


def test_a_slip_of_the_mouse_on_a_moving_trace_edits_nothing(user, recording):
    user.choose(user.screen.replay_controls.speed, "0.25×")
    user.press("Space")
    user.wait(lambda: playhead(user) > 180)
    x = x_of(user, beats(user)[-4] + 10)
    user.drag(user.screen.vitals.sweeps[0], x, x + 8)
    assert user.analysis.selection.pick.is_beat
    user.window.close()
    assert not EditLog(recording).edits


def test_other_settings_recompute_the_whole_trend(user):
    user.choose(user.analysis.controls.length, "30 s")
    user.wait(lambda: user.screen.scene.trend and user.screen.scene.trend.time[0] == 30)
    user.wait(lambda: says(user.screen.status, "Recomputed"))


def test_a_public_record_plays_in_the_window(open_window):
    user = open_window(ReplaySession(needs.data("mitdb") / "101.hea", speed=100))
    user.wait(lambda: playhead(user) > 130)
    assert 55 < int(words(user.screen.vitals.readouts[0])[2]) < 85
    assert where(pixels(user.analysis.return_map), GREEN).sum() > 200


def test_a_day_of_temperatures_says_what_it_waits_for_and_plays_in_a_minute(open_window, tmp_path):
    path = tmp_path / "skin.csv"
    path.write_text(
        "time (s),temperature (°C)\n" + "".join(f"{300 * n},3{n % 5}\n" for n in range(288)),
        "utf-8",
    )
    user = open_window(ReplaySession(path))
    (strip,) = user.screen.vitals.reading_strips
    assert says(strip, "one is taken every 5 min. Raise the speed")
    user.choose(user.screen.replay_controls.speed, "3000×")
    user.wait(lambda: playhead(user) > 1500)
    assert not says(strip, "Waiting")


def test_a_channel_of_no_known_kind_can_be_shown_and_is_not_edited(open_window):
    user = open_window(ReplaySession(needs.data("edf") / "test_generator_2.edf", speed=100))
    user.pick_from(user.screen.buttons["menu"].menu().findChild(QMenu), "sine 1 Hz")
    user.wait(lambda: playhead(user) > 20 and len(user.screen.scene.view.traces) == 2)
    user.press("Space")
    user.wait(lambda: not user.screen.scene.view.playback.playing)
    sweep = user.screen.vitals.sweeps[1]
    assert "sine 1 Hz" in words(sweep)
    assert where(pixels(sweep), DARK.text, 90)[:, 110:].any(axis=0).mean() > 0.8
    user.click(sweep)
    assert user.analysis.selection.pick is None


def test_a_channel_that_is_not_analysed_can_be_shown(open_window):
    path = needs.data("mitdb") / "101.hea"
    session = ReplaySession(path)
    session.pause()
    session.seek(305)
    user = open_window(session)
    assert [sweep.channel.name for sweep in user.screen.vitals.sweeps] == ["MLII"]
    user.pick_from(user.screen.buttons["menu"].menu().findChild(QMenu), "V1")
    user.wait(lambda: playhead(user) == 305 and len(user.screen.scene.view.traces) == 2)
    blocks = (block for block in open_file(path).blocks() if getattr(block, "channel", "") == "V1")
    samples, trace = np.concatenate([b.values for b in blocks]), user.screen.scene.view.traces[1]
    np.testing.assert_allclose(trace.values, samples[275 * 360 : 305 * 360])
    assert where(pixels(user.screen.vitals.sweeps[1]), GREEN, 90).any(axis=0).mean() > 0.8
