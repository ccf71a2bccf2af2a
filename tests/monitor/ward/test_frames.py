"""What the ward rebuilds from frames is what the bedside itself would show."""

import dataclasses
import itertools
import json
import time

import numpy as np
import pytest

from acquisition.simulator import SCENARIOS, SimulatedPatient
from acquisition.source import Kind, MarkRole
from monitor.daemon import bed_run, recent, viewers
from monitor.daemon.config_file import read_config
from monitor.daemon.protocol import AddMark, Watch
from monitor.model.alarm import Alarm, AlarmEvent, Change, Priority
from monitor.model.settings import Settings, Window
from monitor.model.update import Update
from monitor.recording import plain
from monitor.sessions.history import History
from monitor.sessions.phase_figures import partly_kept, phase_figures
from monitor.ward import frames
from monitor.ward.mirror import Mirror
from monitor.ward.topics import Topics


class Watched:
    """A daemon's bed, with the history that a window at its side would have."""

    def __init__(self, monkeypatch, scenario, *windows):
        patient = SimulatedPatient(
            scenario, kinds=[Kind.ECG, Kind.PPG, Kind.TEMPERATURE], block_s=1
        )
        self.info, self.blocks = patient.info, patient.blocks()
        monkeypatch.setattr(bed_run, "open_feed", lambda _: self)
        config = read_config(None).beds[0]
        settings = config.settings.with_windows(*windows)
        self.run = bed_run.BedRun(
            dataclasses.replace(config, folder=None, settings=settings), keeps_past=True
        )
        self.history = History(self.info, self.run.bed.engine.channels)
        self.viewers, self.reader = viewers.Viewers(), frames.FrameReader()
        add = self.run.past.add

        def add_to_both(updates, settings):
            add(updates, settings)
            for update in updates:
                self.history.add(update, settings)

        self.run.past.add = add_to_both

    def close(self):
        pass

    def poll(self):
        return list(itertools.islice(self.blocks, 3))

    def until(self, time_s):
        sent = []
        while self.run.bed.engine.time < time_s:
            self.run.bed.may_wait = not self.viewers.until
            self.run.poll()
            for frame in self.viewers.frames(self.run, "", time.monotonic()):
                sent += filter(None, map(self.reader.take, frames.to_parts(frame)))
        return sent


def test_a_phase_that_began_before_the_values_that_are_kept_has_no_figures(monkeypatch):
    monkeypatch.setattr(recent, "HISTORY_S", 60.0)
    bed = Watched(monkeypatch, "healthy", Window("rr", 30))
    for name, until_s in (("rest", 170), ("tilt", 210)):
        bed.run.apply(AddMark(name, MarkRole.PHASE))
        bed.until(until_s)
    bed.viewers.take(Watch("a", whole=True))
    whole, *_ = bed.until(212)
    view = Mirror(whole, whole.info, None, with_curves=True).view("", {})
    assert 0 < view.values["rr"].time[0] - 30 < view.phases[0].end_s - 60
    assert partly_kept(view, "rr") == ["rest"]
    assert [each.name for each in phase_figures(view, "rr")] == ["tilt"]


@pytest.mark.parametrize("window", [Window("rr", 60), Window("rr", count=100)])
def test_a_bed_that_is_opened_late_shows_the_daemons_own_curves(monkeypatch, window):
    monkeypatch.setattr(recent, "HISTORY_S", 100.0)
    monkeypatch.setattr(frames, "PART_BYTES", 5000)
    scenario = dataclasses.replace(
        SCENARIOS["lead-off"], episode_start_s=300, episode_duration_s=60
    )
    bed = Watched(monkeypatch, scenario, window)
    assert bed.until(355) == []
    bed.viewers.take(Watch("a", whole=True))
    whole, *rest = bed.until(375)
    mirror = Mirror(whole, whole.info, None, with_curves=True)
    for frame in rest:
        mirror.add(frame)
    there, here = bed.history.view(bed.run.bed.snapshot()), mirror.view("", {})

    assert here.alarm_log == there.alarm_log != ()
    for ours, theirs in zip(here.traces, there.traces, strict=True):
        np.testing.assert_allclose(ours.values, theirs.values, rtol=1e-6)
        assert ours.start_s == pytest.approx(theirs.start_s)
        assert np.maximum(ours.gaps, 345).tolist() == np.maximum(theirs.gaps, 345).tolist()
        recent_s = here.snapshot.time - 25
        assert ours.event_s[ours.event_s > recent_s].tolist() == [
            t for t in theirs.event_s if t > recent_s
        ]
    assert here.traces[0].gaps
    for ours, theirs in zip(here.snapshot.series, there.snapshot.series, strict=True):
        ours, theirs = ours.windows[0], theirs.windows[0]
        np.testing.assert_allclose(ours.curves.sd1, theirs.curves.sd1, rtol=1e-9)
        np.testing.assert_array_equal(ours.points.value, theirs.points.value)
        assert ours.verdict.doubts == theirs.verdict.doubts
    ours, theirs = here.trends["rr"], there.trends["rr"]
    assert theirs.time[0] < ours.time[0] <= 255
    if window.seconds:
        np.testing.assert_array_equal(ours.time, theirs.time[-len(ours.time) :])
        np.testing.assert_allclose(ours.curves.r, theirs.curves.r[-len(ours.time) :], atol=1e-9)


def test_frames_end_with_the_last_viewers_request(monkeypatch):
    bed = Watched(monkeypatch, "healthy")
    for viewer in "ab":
        bed.viewers.take(Watch(viewer))
    bed.viewers.take(Watch("a", stop=True))
    assert bed.until(3)
    monkeypatch.setattr(viewers, "LEASE_S", -1.0)
    bed.viewers.take(Watch("b"))
    assert (bed.until(6), bed.run.past.unsent) == ([], None)


def test_technical_alarms_do_not_push_out_the_strip_of_an_asystole():
    past = recent.RecentPast()
    for n in range(3 * recent.MOST_STRIPS):
        alarm = Alarm(str(n), "rule", "", Priority.HIGH, technical=n > 0, raised_s=10.0 * n)
        past.add(
            [Update(10.0 * n, alarms=(AlarmEvent(10.0 * n, Change.RAISED, alarm),))], Settings()
        )
    assert [np.isfinite(past.strip(str(n)).end_s) for n in (0, 1, n - 1)] == [True, False, True]
    assert not past.strip(str(n)).is_final


def test_a_frame_that_lacks_a_part_is_left_out_and_a_damaged_one_is_refused(monkeypatch):
    bed = Watched(monkeypatch, "healthy")
    bed.viewers.take(Watch("a"))
    whole = bed.until(1)[0]
    (single,) = frames.to_parts(whole)
    monkeypatch.setattr(frames, "PART_BYTES", 1000)
    first, _, *rest = parts = frames.to_parts(whole)
    assert not any(map(bed.reader.take, (first, *rest)))
    assert [*map(bed.reader.take, parts)][-1].run == whole.run
    monkeypatch.undo()
    fields = json.loads(single.partition(b"\n")[2]) | {"signals": [{"channel": 1}]}
    for bad in (b"", b"1 1 1\n[]", b"2 1 1\n{}", b"1 1 1\n" + json.dumps(fields).encode()):
        with pytest.raises(plain.MALFORMED):
            bed.reader.take(bad)


@pytest.mark.parametrize("prefix", ["bedside", "icu/east", "bedside-waveforms"])
def test_no_waveform_lies_under_the_prefix_or_its_first_level(prefix):
    topic = Topics(prefix).live("ICU/3", "frames")
    assert topic.split("/")[0] != prefix.split("/")[0]
    assert Topics(prefix).split(topic) == ("ICU/3", "frames")
