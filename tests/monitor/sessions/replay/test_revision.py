"""What is shown at once after an edit is what the whole analysis gives later."""

import dataclasses
import shutil

import numpy as np
import pytest

from monitor.model.edits import Action, Edit
from monitor.model.settings import Window
from monitor.recording.opening import open_source
from monitor.sessions.replay.engine import ReplayPlan
from monitor.sessions.replay.first_pass import FirstPass
from monitor.sessions.replay.input_log import InputLog
from monitor.sessions.replay.player import Player
from monitor.sessions.replay.revision import Revision
from tests import needs
from tests.monitor.sessions.replay.watching import seek, view_when


def passed(log, plan):
    first_pass = FirstPass(log, "", plan)
    while first_pass.advance():
        pass
    return first_pass


def at(first_pass, time_s):
    player = Player(first_pass)
    player.go(time_s)
    return player.view()


@pytest.mark.parametrize("by_count", [False, True])
def test_a_revision_equals_a_new_pass(path, by_count):
    source = open_source(path)
    window = Window("rr", count=50) if by_count else Window("rr", seconds=30)
    log = InputLog(source)
    # The edits that the first pass had must leave no trace.
    stale = (Edit(Action.EXCLUDE, "ECG", 20.0, 40.0),)
    old = passed(log, ReplayPlan(source.settings, lambda s: s.with_windows(window), stale))
    beat = old.found_in("ECG").beats.time.tolist()
    edits = (
        Edit(Action.REJECT, "ECG", beat[5], more_s=tuple(beat[30::17])),
        Edit(Action.MOVE, "ECG", beat[-20], beat[-20] + 0.1),
        Edit(Action.EXCLUDE, "ECG", 10.0, 12.0, more_s=(125.0,), more_to_s=(128.0,)),
    )
    plan = dataclasses.replace(old.plan, edits=edits)
    new, revision = passed(log, plan), Revision(log.info, plan, old.findings, is_all=True)
    quick, slow = revision.over(at(old, 140)), at(new, 140)
    for name, values in new.overview.values.items():
        np.testing.assert_equal(quick.values[name].columns(), values.columns())
    for name, trend in new.overview.trends.items():
        np.testing.assert_allclose(quick.trends[name].curves.sd1, trend.curves.sd1, rtol=1e-9)
    for one, other in zip(quick.snapshot.series, slow.snapshot.series, strict=True):
        for a, b in zip(one.windows, other.windows, strict=True):
            np.testing.assert_equal(a.curves.pairs, b.curves.pairs)
            np.testing.assert_allclose(a.curves.sd1, b.curves.sd1, rtol=1e-9)
    assert not np.array_equal(old.overview.values["rr"].time, quick.values["rr"].time)


def test_an_edit_shows_without_waiting_for_the_new_pass(replay, tmp_path, monkeypatch):
    for suffix in ("hea", "dat"):
        shutil.copyfile(needs.data(f"mitdb/101.{suffix}"), tmp_path / f"101.{suffix}")
    session = replay(tmp_path / "101.hea", speed=1)
    before = seek(session, 100)
    monkeypatch.setattr(FirstPass, "advance", lambda _: False)
    session.edit(Edit(Action.EXCLUDE, "MLII", 80.0, 90.0))
    after = view_when(session, lambda view: view.playback.edits == 1)
    old, new = (view.snapshot.series[0].windows[0].curves.pairs[0] for view in (before, after))
    assert 10 < old - new < 16
    assert len(after.values["rr"].between(80, 90)) == 0
    assert not ((after.traces[0].event_s > 80) & (after.traces[0].event_s < 90)).any()
    assert "Analysing alarms" in after.playback.note
    monkeypatch.undo()
    view_when(session, lambda view: "Analysing" not in view.playback.note)
