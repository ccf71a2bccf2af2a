"""Reviewing a recording by keys and mouse."""

import shutil

import numpy as np
import pytest
import wfdb
from PySide6.QtCore import Qt

from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind
from monitor import analyze
from monitor.dashboard.shape_strip import ODD, RUNS
from monitor.dashboard.theme import DARK
from monitor.engine.core import Engine
from monitor.model.edits import Action
from monitor.model.values import Verdict
from monitor.recording.edit_log import EditLog
from monitor.recording.writer import Recorder
from monitor.sessions.bed import Bed
from monitor.sessions.replay import ReplaySession
from tests import needs
from tests.monitor.dashboard.screens import ALARMS, GREEN, is_near, pixels, says, simulated, where
from tests.monitor.dashboard.test_layout import flaws

SHIFT = Qt.KeyboardModifier.ShiftModifier
# Places among 1,500 intervals. Screening lets the first two through, and leaves out the third.
SMALL, LARGE, ECTOPIC = 300, 900, 1200


def replayed(open_window, path):
    session = ReplaySession(path)
    session.pause()
    session.seek(np.inf)
    user = open_window(session)
    user.wait(lambda: (view := user.screen.scene.view).snapshot.time > view.end_s - 1 > 0)
    return user


def mitdb(open_window, tmp_path, record):
    for suffix in ("hea", "dat"):
        shutil.copyfile(needs.data(f"mitdb/{record}.{suffix}"), tmp_path / f"{record}.{suffix}")
    notes = wfdb.rdann(str(needs.data("mitdb") / record), "atr")
    path = tmp_path / f"{record}.hea"
    return replayed(open_window, path), path, notes.sample / notes.fs, np.array(notes.symbol)


def click_card(user, place):
    strip = user.analysis.review.shapes
    user.wait(strip.cards)
    user.click(strip, *strip.cards()[place].center().toTuple())


def edit_by_key(user, key):
    before = user.screen.scene.view.playback.edits
    user.press(key)
    user.wait(lambda: user.screen.scene.view.playback.edits > before)


@pytest.fixture
def intervals(tmp_path):
    values = 800 + np.random.default_rng(0).uniform(-8, 8, 1500)
    values[[SMALL, LARGE, ECTOPIC, ECTOPIC + 1]] = 840, 870, 500, 1100
    path = tmp_path / "rr.txt"
    np.savetxt(path, values, "%.1f")
    return path


@pytest.fixture
def user(open_window, intervals):
    return replayed(open_window, intervals)


def test_the_flutter_in_207_is_excluded_in_three_actions(open_window, tmp_path):
    user, path, time, symbol = mitdb(open_window, tmp_path, "207")
    before = user.screen.scene.values
    user.press("R")
    click_card(user, RUNS)
    edit_by_key(user, "E")

    def in_flutter(times):
        starts, ends = time[symbol == "["], time[symbol == "]"]
        return ((times[:, None] > starts) & (times[:, None] < ends)).any(axis=1)

    after = analyze(path).series["rr"].values
    assert in_flutter(before.time).sum() > 300
    assert not in_flutter(after.time).any()
    assert after.accepted.sum() > 0.97 * before.accepted.sum()
    np.testing.assert_array_equal(user.screen.scene.values.time, after.time)
    assert list(flaws(user.window, may_be_cut=("Analysing", "Recomputed"))) == []


def test_the_ventricular_beats_of_208_are_rejected_in_three_actions(open_window, tmp_path):
    user, path, time, symbol = mitdb(open_window, tmp_path, "208")
    user.press("R")
    click_card(user, ODD)
    edit_by_key(user, "X")

    def is_among(times, others):
        return np.abs(times[:, None] - others).min(axis=1) < 0.15

    (edit,), values = EditLog(path).edits, analyze(path).series["rr"].values
    rejected, ventricular = np.array([edit.time, *edit.more_s]), time[symbol == "V"]
    detected = ventricular[is_among(ventricular, values.time)]
    assert len(detected) > 0.99 * len(ventricular)
    assert is_among(detected, rejected).all()
    assert is_among(time[symbol == "N"], rejected).mean() < 0.03
    # Nor does an interval count that holds one which the detector missed.
    counted = values[values.accepted]
    starts = counted.time - counted.value / 1000
    assert not (
        (ventricular[:, None] > starts - 0.1) & (ventricular[:, None] < counted.time + 0.1)
    ).any()
    user.press("Ctrl+Z")
    user.wait(lambda: Verdict.EDITED not in user.screen.scene.values.verdict)


def test_doubtful_beats_come_in_the_order_of_their_effect_and_are_edited_by_key(user, intervals):
    time, seen = user.screen.scene.values.time, []
    for _ in range(3):
        user.press("J")
        seen.append(user.analysis.selection.pick.time)
    assert seen == time[[LARGE, SMALL, ECTOPIC]].tolist()
    edit_by_key(user, "Y")
    user.press("J")
    assert says(user.screen.status, "No other beat or stretch is doubtful")
    user.press("K")
    user.wait(lambda: 0 < user.screen.scene.view.snapshot.time - time[SMALL] < 10)
    edit_by_key(user, "X")
    user.press("]")
    edit_by_key(user, "Del")
    user.press("E")
    assert says(user.screen.status, "Nothing is selected to exclude")
    assert [(edit.action, edit.time) for edit in EditLog(intervals).edits] == [
        (Action.ACCEPT, time[ECTOPIC]),
        (Action.REJECT, time[SMALL]),
        (Action.REMOVE, time[SMALL + 1]),
    ]


def test_points_of_the_whole_map_are_rejected_in_one_edit(user, intervals, monkeypatch):
    monkeypatch.setenv("BEDSIDE_EDITOR", "second reader")
    user.press("R")
    plot, time = user.analysis.review.map, user.screen.scene.values.time
    user.drag_in(plot, (825, 788), (875, 815), SHIFT)
    assert user.screen.edit_bar.caption.text().startswith("2 beats")
    edit_by_key(user, "X")
    assert max(plot.pairs(user.screen.scene)[0]) < 810
    (edit,) = EditLog(intervals).edits
    assert ((edit.time, *edit.more_s), edit.by) == (tuple(time[[SMALL, LARGE]]), "second reader")

    plot = user.analysis.review.tachogram
    image, axes = pixels(plot), plot.axes
    assert is_near(where(image, DARK.accent), axes.px(time[LARGE]), axes.py(870))
    assert is_near(where(image, DARK.warning), axes.px(time[ECTOPIC + 1]), axes.py(1088), 8)
    user.click(plot, axes.px(time[LARGE]), axes.py(870))
    user.wait(lambda: "reject, by second reader" in user.screen.edit_bar.caption.text())


def test_a_stretch_of_the_trend_is_excluded(user):
    trend = user.analysis.trend
    middle = np.mean(trend.axes.y)
    user.drag_in(trend, (400, middle), (600, middle), SHIFT)
    edit_by_key(user, "E")
    values = user.screen.scene.values
    (after_gap,) = np.flatnonzero(values.gap_before)
    assert values.time[after_gap - 1 : after_gap + 1] == pytest.approx((400, 600), abs=8)


def test_a_live_session_has_a_tachogram_that_zooms_to_single_beats(open_window):
    user = open_window(simulated(until_s=400, kinds=[Kind.ECG]))
    user.press("R")
    plot = user.analysis.review.tachogram
    for notches in (0, 8):
        user.scroll(plot, plot.axes.px(200), notches)
        values, green = user.screen.scene.values.between(*plot.axes.x), where(pixels(plot), GREEN)
        counted = values[values.accepted]
        places = zip(plot.axes.px(counted.time), plot.axes.py(counted.value), strict=True)
        assert len(counted) > 10
        assert all(is_near(green, *place) for place in places)
    assert np.ptp(plot.axes.x) < 100
    assert list(flaws(user.window)) == []


def test_a_growing_recording_says_how_far_behind_it_is_and_goes_to_now(open_window, tmp_path):
    patient = SimulatedPatient(duration_s=3000, kinds=(Kind.ECG,), block_s=1)
    path, blocks = tmp_path / "now.bedside", patient.blocks()
    bed = Bed(Engine(patient.info, ALARMS), Recorder(path, patient.info, ALARMS))
    bed.push([next(blocks) for _ in range(90)])
    user = open_window(ReplaySession(path))
    now = user.screen.replay_controls.now
    user.wait(lambda: bed.push([next(blocks)]) and now.isVisible())
    assert now.text().endswith("behind: go to now")
    assert user.screen.scene.view.playback.behind_s > 60
    user.press("End")
    user.wait(lambda: now.text() == "Now")
    assert user.screen.scene.view.snapshot.time > 87
    bed.close()
    user.wait(lambda: not now.isVisible())
