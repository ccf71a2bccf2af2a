import dataclasses
import time

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.files import ReadOptions
from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind, Mark
from monitor import __version__, analyze, open_source
from monitor.detectors.events import Events
from monitor.engine.core import Engine
from monitor.model.alarm import Alarm, AlarmEvent, Change, Priority
from monitor.model.edits import Action, Edit
from monitor.model.inputs import ChangeSettings
from monitor.model.update import ChannelUpdate, Update
from monitor.recording import writer
from monitor.recording.writer import Recorder
from monitor.sessions.history import History
from monitor.sessions.replay import ReplaySession, input_log
from tests.monitor.recording.runs import SETTINGS, record
from tests.monitor.sessions.replay.watching import (
    exact,
    is_ready,
    play_to_end,
    seek,
    view_when,
    visible,
)

HEART = SimulatedPatient(duration_s=60, kinds=(Kind.ECG,))


def rr_window(view):
    return view.snapshot.series_named("rr").windows[0]


def with_edits(session, count):
    return view_when(session, lambda view: view.playback.edits == count and is_ready(view))


def test_the_end_of_a_replay_is_the_end_of_the_live_run(live, replay):
    path, info, log, _ = live
    engine = Engine(info, SETTINGS)
    history = History(info, engine.channels)
    for item in log:
        history.add(engine.push(item), engine.settings)
    history.add(engine.flush(), engine.settings)
    expected, view = history.view(engine.snapshot()), play_to_end(replay(path))
    for part in ("snapshot", "trends", "marks", "notices"):
        assert exact(getattr(view, part)) == exact(getattr(expected, part)), part
    assert exact(visible(view)) == exact(visible(expected))
    assert set(view.alarm_log) == set(expected.alarm_log) != set()
    assert [e.time for e in view.alarm_log] == sorted(e.time for e in expected.alarm_log)
    assert (view.label, view.playback.note) == ("bed 4", "")


def test_an_alarm_shows_while_the_playhead_is_within_it(path, replay):
    session = replay(path)
    for time_s, shows in ((72, True), (55, False), (74, True), (120, False)):
        rules = {alarm.rule for alarm in seek(session, time_s).snapshot.alarms}
        assert ("asystole" in rules) == shows


def test_it_plays_no_faster_than_its_speed_and_holds_when_paused(path, replay):
    session = replay(path, speed=4)
    view_when(session, lambda view: not view.playback.playing)
    seek(session, 10)
    began = time.monotonic()
    session.play()
    view = view_when(session, lambda view: view.snapshot.time >= 11)
    assert view.snapshot.time - 10 <= 4 * (view.made_at - began)
    session.pause()
    held = view_when(session, lambda view: not view.playback.playing)
    later = view_when(session, lambda view: view.made_at > held.made_at + 0.1)
    assert later.snapshot.time == held.snapshot.time


def test_a_seek_stays_within_the_file_and_play_at_the_end_begins_again(path, replay):
    session = replay(path)
    session.seek(np.nan)
    session.seek(-5)
    view_when(session, lambda view: view.snapshot.time == 0 and not view.playback.playing)
    session.seek(np.inf)
    view_when(session, lambda view: view.snapshot.time == view.playback.end_s >= 150)
    session.play()
    view_when(session, lambda view: 0 < view.snapshot.time < 100 and view.playback.playing)


def test_a_speed_that_is_not_above_zero_is_refused(path, replay):
    with pytest.raises(UserError, match="speed"):
        ReplaySession(path, speed=0)
    session = replay(path)
    session.set_speed(-1)
    assert view_when(session, lambda view: "above 0" in view.playback.note).playback.speed == 1


def test_the_past_takes_no_marks(path, replay):
    session = replay(path)
    session.submit(Mark(1, "late"))
    view = view_when(session, lambda view: "as they were" in view.playback.note)
    assert "late" not in [mark.text for mark in view.marks]


def test_a_recording_that_is_still_being_written_is_followed_to_its_end(tmp_path, replay):
    patient = SimulatedPatient(duration_s=130, kinds=(Kind.ECG, Kind.PPG))
    recorder, engine = (
        Recorder(tmp_path / "b.bedside", patient.info, SETTINGS),
        Engine(patient.info, SETTINGS),
    )
    session = replay(tmp_path / "b.bedside")
    for block in patient.blocks():
        recorder.write(block, engine.push(block))
        if block.channel == "PPG":
            recorder.save()
            if engine.time in (3, 4, 50, 100):
                view_when(session, lambda view: view.playback.end_s == engine.time)
                assert exact(seek(session, engine.time).snapshot) == exact(engine.snapshot())
    recorder.close(engine.flush())
    view_when(session, lambda view: view.playback.end_s == 130)
    assert exact(play_to_end(session).snapshot) == exact(engine.snapshot())
    assert [each.name for each in tmp_path.iterdir()] == ["b.bedside"]


def test_a_recording_whose_writer_is_gone_ends(tmp_path, replay, monkeypatch):
    monkeypatch.setattr(input_log, "_QUIET_S", 0.1)
    recorder = Recorder(tmp_path / "b.bedside", HEART.info, SETTINGS)
    for block in HEART.blocks():
        recorder.write(block, None)
    recorder.save()
    assert play_to_end(replay(tmp_path / "b.bedside")).snapshot.time == 60
    recorder.close()


def test_other_settings_recompute_the_whole_file_and_say_so(tmp_path, replay):
    record(tmp_path / "b.bedside", HEART.info, HEART.blocks())
    session, other = replay(tmp_path / "b.bedside"), dataclasses.replace(SETTINGS, max_lag=5)
    engine = Engine(HEART.info, other)
    for block in list(HEART.blocks())[:40]:
        engine.push(block)
    seek(session, 40)
    session.submit(ChangeSettings(other))
    view = view_when(session, lambda view: view.snapshot.settings == other)
    assert exact(view.snapshot) == exact(engine.snapshot())
    assert "not as it was live" in view.playback.note


def test_a_flag_that_undoes_only_a_later_change_of_settings_is_told_too(path, replay):
    view = play_to_end(replay(path, adjust=lambda s: dataclasses.replace(s, max_lag=20)))
    assert len(rr_window(view).curves.lag) == 20
    assert "not as it was live" in view.playback.note


def test_a_clip_keeps_the_files_times_and_is_told(path, replay):
    view = play_to_end(replay(path, ReadOptions(channels=("ECG",), from_s=100, to_s=130)))
    assert (view.playback.start_s, view.playback.end_s) == pytest.approx((100, 130), abs=0.01)
    assert [trace.channel.name for trace in view.traces] == ["ECG"]
    assert view.traces[0].event_s.min() > 100
    assert "not as it was live" in view.playback.note


@pytest.fixture
def older(tmp_path, monkeypatch):
    """Return a recording in which another version found two beats, and raised an alarm."""
    monkeypatch.setattr(writer, "__version__", "0.0.1")
    alarm = Alarm("old-1", "old", "An old rule", Priority.LOW, False, 20.0)
    changes = AlarmEvent(20.0, Change.RAISED, alarm), AlarmEvent(30.0, Change.CLEARED, alarm)
    beats = Events(np.array([21.0, 28.0]), np.ones(2), np.zeros(2, bool), np.zeros(2, bool))
    recorder = Recorder(tmp_path / "b.bedside", HEART.info, SETTINGS)
    for block in HEART.blocks():
        recorder.write(block, None)
    recorder.close(Update(60, (ChannelUpdate(HEART.info.channels[0], beats, 60),), alarms=changes))
    return tmp_path / "b.bedside", changes


def test_another_versions_recording_shows_its_own_events_and_alarms(older, replay):
    path, changes = older
    session = replay(path)
    view = seek(session, 25)
    assert view.traces[0].event_s.tolist() == [21.0]
    assert (view.snapshot.alarms, view.alarm_log) == ((changes[0].alarm,), changes)
    assert f"as stored by 0.0.1; curves recomputed by {__version__}" in view.playback.note
    assert rr_window(view).curves.pairs[0] > 10
    view = seek(session, 35)
    assert (view.traces[0].event_s.tolist(), view.snapshot.alarms) == ([21.0, 28.0], ())


def test_with_other_settings_all_of_another_versions_recording_is_recomputed(older, replay):
    view = seek(replay(older[0], adjust=lambda s: dataclasses.replace(s, max_lag=5)), 25)
    assert len(view.traces[0].event_s) > 15
    assert view.alarm_log == view.snapshot.alarms == ()
    assert f"0.0.1; all is recomputed by {__version__}" in view.playback.note


def test_an_edit_counts_at_once_lasts_and_can_be_undone(path, replay):
    raw, session = path.read_bytes(), replay(path)
    before = seek(session, 140)
    beat_s = float(before.traces[0].event_s[-8])
    edit = Edit(Action.REMOVE, "ECG", beat_s)
    session.edit(edit)
    edited = with_edits(session, 1)
    assert edited.snapshot.time == 140
    assert set(before.traces[0].event_s) - set(edited.traces[0].event_s) == {beat_s}
    assert "not as it was live" in edited.playback.note
    assert (
        exact(seek(replay(path), 140).snapshot) == exact(edited.snapshot) != exact(before.snapshot)
    )
    assert beat_s not in analyze(open_source(path)).series["rr"].values.time
    session.undo()
    undone = with_edits(session, 0)
    assert (exact(undone.snapshot), undone.playback.note) == (exact(before.snapshot), "")
    assert (open_source(path).edits, path.read_bytes()) == ((), raw)


def test_an_edit_handed_in_just_before_closing_is_saved(path):
    session, edit = ReplaySession(path), Edit(Action.EXCLUDE, "ECG", 3.0, 9.0)
    session.edit(edit)
    session.close()
    session.close()
    assert open_source(path).edits == (edit,)


def test_an_edit_of_no_channel_is_refused(path, replay):
    session = replay(path)
    session.edit(Edit(Action.ADD, "EEG", 3.0))
    view_when(session, lambda view: "no channel 'EEG'" in view.playback.note)
    assert open_source(path).edits == ()


def test_another_programs_file_gets_the_default_alarms(tmp_path, replay):
    (tmp_path / "rr.txt").write_text("800\n810\n" * 30 + "1900\n1910\n" * 15)
    view = play_to_end(replay(tmp_path / "rr.txt"))
    assert "bradycardia" in {event.alarm.rule for event in view.alarm_log}
    assert view.playback.note == ""


def test_a_truncated_recording_plays_what_is_whole(path, bedside):
    path.write_bytes(path.read_bytes()[:-5000])
    outcome = bedside("replay", path, "--terminal", "--speed", "inf")
    assert outcome.status == 0
    assert "a.bedside is cut short" in outcome.err
    assert "REPLAY" in outcome.out
