import csv
import dataclasses
import warnings
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QPixmap
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QLabel

from acquisition.paced import PacedFeed
from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind
from benchmarks.speed._stepped import SteppedSession
from monitor.dashboard.theme import DARK, LIGHT
from monitor.presets.preset import load_preset
from monitor.recording.reader import Recording
from monitor.recording.state import RecordingState
from monitor.sessions.live import LiveSession
from tests.monitor.dashboard.screens import ALARMS, pixels, says, simulated, where, words
from tests.monitor.studies.sources import Listed


def drop(user, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    with warnings.catch_warnings(action="ignore"):  # Older Qt lacks the newer constructor.
        QApplication.sendEvent(user.window, QDragEnterEvent(QPoint(99, 99), *how))
    QApplication.sendEvent(user.window, QDropEvent(QPointF(99, 99), *how))
    user.look()


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def rr_file(tmp_path):
    path = tmp_path / "rr.txt"
    np.savetxt(path, np.random.default_rng(0).normal(800, 20, 400), "%.0f")
    return path


def test_the_start_screen_starts_a_labelled_recording_that_closing_closes(open_window):
    user = open_window(None)
    start = user.window.start
    start.patient.insert("Anna 7")
    user.choose(start.study, load_preset("asthma").title)
    user.choose(start.scenario, "Ectopy")
    user.click(start.simulate_button)
    user.wait(lambda: user.screen and user.screen.scene.view.snapshot.time > 0.2)
    assert {"Anna 7", "SIMULATED", "Recording"} <= set(words(user.screen.patient_panel))
    assert says(user.analysis.return_map, "Breath interval")
    user.press("M")
    user.press("Shift+M")
    user.answer("Add mark", "tilt to 60°")
    session = user.screen.session
    user.window.close()
    recording = Recording(session.view().recording.path)
    assert (recording.closed, recording.label) == (True, "Anna 7")
    assert "ectopy" in session.view().info.name
    assert [item.text for item in recording.blocks() if hasattr(item, "duration_s")] == [
        "Mark 1",
        "tilt to 60°",
    ]


def test_a_port_that_is_not_there_is_named_and_another_can_be_tried(open_window, tmp_path):
    user = open_window(None)
    start = user.window.start
    start.pickers[0].port.setEditText(str(tmp_path / "unplugged"))
    user.click(start.connect_button)
    user.wait(start.problem.isVisible)
    assert "unplugged" in start.problem.text()
    assert start.connect_button.isEnabled()


def test_a_file_is_opened_by_the_dialog_and_another_by_dropping_it(open_window, rr_file):
    user = open_window(None)
    user.click(user.window.start.open_button)
    user.name_file(rr_file)
    user.wait(lambda: user.screen and says(user.screen.patient_panel, "rr.txt"))
    assert "REPLAY" in words(user.screen.patient_panel)
    other = rr_file.with_name("other one.txt")
    other.write_text(rr_file.read_text())
    drop(user, other)
    user.wait(lambda: user.screen and says(user.screen.patient_panel, "other one.txt"))


def test_a_file_that_cannot_be_read_gets_its_reason(open_window, tmp_path):
    (tmp_path / "letter.txt").write_text("Dear all,\nthere are no numbers here.\n")
    user = open_window(None)
    drop(user, tmp_path / "letter.txt")
    user.wait(user.window.start.problem.isVisible)
    assert "letter.txt" in user.window.start.problem.text()
    assert "unexpectedly" not in user.window.start.problem.text()


@pytest.mark.parametrize("slip", ["drop", "Ctrl+W", "Ctrl+Q"])
def test_a_slip_does_not_end_the_monitoring(open_window, rr_file, slip):
    session = simulated(until_s=0)
    user = open_window(session)
    for verb in ("Cancel", "Stop monitoring"):
        assert not session.closed
        drop(user, rr_file) if slip == "drop" else user.press(slip)
        user.answer(verb)
    assert session.closed


def test_a_new_patient_starts_afresh(open_window):
    def open_feed():
        return PacedFeed(SimulatedPatient("asystole", kinds=(Kind.ECG,)), speed=speeds.pop())

    speeds = [1, 50]
    user = open_window(LiveSession(open_feed, ALARMS, label="First"))
    user.wait(lambda: says(user.screen.banner, "Asystole"))
    first = user.screen.scene.view.recording.path
    user.press("B")
    user.press("Ctrl+N")
    user.answer("New patient", "Second")
    user.wait(lambda: says(user.screen.patient_panel, "Second"))
    assert words(user.screen.banner) == ["No alarms"]
    assert not user.analysis.freeze.isChecked()
    assert user.speaker.playing is None
    assert Recording(first).closed


@pytest.mark.parametrize(
    ("state", "shown"),
    [
        (RecordingState(), "Not recorded"),
        (RecordingState(Path("a.bedside"), "the disk is full"), "Recording failed"),
    ],
)
def test_it_shows_when_nothing_is_being_kept(open_window, state, shown):
    session = simulated(until_s=0)
    session.override(recording=state)
    screen = open_window(session).screen
    assert shown in words(screen.patient_panel)
    assert says(screen.status, "the disk is full") == bool(state.problem)


def test_the_saved_data_are_the_engines_as_they_were_when_asked_for(open_window, tmp_path):
    session = simulated(label="=1+1")
    user = open_window(session)
    scene = user.screen.scene
    user.press("Ctrl+E")
    session.run_to(220)
    user.name_file(tmp_path / "curves")
    rows = table(tmp_path / "curves.csv")
    assert [float(row["sd1"]) for row in rows] == scene.window.curves.sd1.tolist()
    assert rows[0]["label"] == "'=1+1"
    user.press("Ctrl+Shift+E")
    user.name_file(tmp_path / "trend.csv")
    saved = [float(row["r"]) for row in table(tmp_path / "trend.csv")]
    assert saved == session.view().trends["rr"].curves.r.ravel().tolist()


def test_the_saved_picture_is_the_screen(open_window, tmp_path):
    user = open_window(simulated())
    seen = pixels(user.screen)
    user.press("Ctrl+S")
    user.name_file(tmp_path / "screen.png")
    np.testing.assert_array_equal(pixels(QPixmap(tmp_path / "screen.png")), seen)
    assert where(seen[:3], DARK.page, 0).all()


def test_a_save_that_fails_says_why(open_window, tmp_path):
    user = open_window(simulated(until_s=20))
    user.press("Ctrl+E")
    user.name_file(tmp_path / "gone" / "curves.csv")
    assert says(user.screen.status, "No such file")


def test_the_theme_the_layout_and_the_choices_are_remembered(open_window):
    user = open_window(simulated(until_s=0), (1200, 700))
    for key in ("T", "N", "3"):
        user.press(key)
    assert where(pixels(user.window), LIGHT.card, 0).mean() > 0.4
    user.screen.splitter.moveSplitter(260, 1)
    sizes = user.screen.splitter.sizes()
    user.window.close()
    again = open_window(simulated(until_s=0), (1200, 700))
    assert (again.window.theme, again.screen.splitter.sizes()) == (LIGHT, sizes)
    assert (again.screen.scene.name, again.analysis.noise.isChecked()) == ("pulse_interval", True)


@pytest.mark.parametrize("stored", ["", "[1]", '{"theme": "mauve", "series": 3, "columns": "é"}'])
def test_a_damaged_preferences_file_gives_the_defaults(open_window, own_folders, stored):
    (own_folders / "config").mkdir()
    (own_folders / "config" / "display.json").write_text(stored, "utf-8")
    user = open_window(simulated(until_s=0))
    assert (user.window.theme, user.screen.scene.name) == (DARK, "rr")


def test_full_screen_comes_and_goes_and_the_guide_lists_its_key(open_window):
    user = open_window(simulated(until_s=0))
    for expected in (True, False):
        user.press("F11")
        assert user.window.isFullScreen() == expected
    user.press("F1")
    assert {"F11", "Full screen"} <= {each.text() for each in user.dialog().findChildren(QLabel)}


def test_a_presets_figures_are_the_engines(open_window):
    session = simulated("nrem", settings=load_preset("sleep").apply(ALARMS))
    card = open_window(session).analysis.study
    figures = session.engine.snapshot().figures
    assert card.isVisible()
    assert [title.text() for title, _, _ in card.rows] == [figure.title for figure in figures]
    shown = [float(value.text().split()[0]) for _, value, _ in card.rows]
    assert shown == pytest.approx([figure.value for figure in figures], rel=0.005)


@pytest.mark.parametrize("key", ["F1", "H"])
@pytest.mark.parametrize("way", ["Close", "Esc in it", "Esc in the window"])
def test_the_guide_and_the_history_open_once_and_close(open_window, key, way):
    user = open_window(simulated(until_s=0))
    for _ in range(2):
        user.press(key)
    dialog = user.dialog()
    if way == "Close":
        user.answer("Close")
    elif way == "Esc in it":
        dialog.activateWindow()
        assert QTest.qWaitForWindowActive(dialog)
        QTest.keyClick(dialog, Qt.Key.Key_Escape)
    else:
        user.press("Esc")
    assert not any(each.isVisible() for each in user.window.findChildren(QDialog))
    user.press(key)
    assert user.dialog() is dialog


@pytest.mark.parametrize(("key", "until_s"), [("Ctrl+E", 0), ("Ctrl+Shift+E", 30)])
def test_an_empty_table_is_not_saved(open_window, key, until_s):
    user = open_window(simulated(until_s=until_s))
    user.press(key)
    assert says(user.screen.status, "Nothing to save")
    assert not any(each.isVisible() for each in user.window.findChildren(QDialog))


def test_a_replayed_files_table_is_labelled_with_its_name(open_window, rr_file):
    user = open_window(None)
    drop(user, rr_file)
    user.wait(lambda: user.screen and user.screen.scene.trend and len(user.screen.scene.trend.time))
    user.press("Ctrl+Shift+E")
    user.name_file(rr_file.with_name("trend.csv"))
    assert {row["label"] for row in table(rr_file.with_name("trend.csv"))} == {"rr.txt"}


def test_a_study_says_once_what_holds_for_all_its_figures(open_window):
    patient = SimulatedPatient(kinds=(Kind.PPG,), block_s=10)
    channels = tuple(dataclasses.replace(each, auto_gain=True) for each in patient.info.channels)
    source = Listed(dataclasses.replace(patient.info, channels=channels), patient.blocks())
    session = SteppedSession(source, load_preset("diabetes").apply(ALARMS)).run_to(280)
    card = open_window(session).analysis.study
    text = " ".join(each.text() for each in card.findChildren(QLabel) if each.isVisible())
    assert (text.count("oximeters"), text.count("Published"), text.count("profile")) == (1, 1, 0)
    assert "Unlike the plots, the study detrends" in text


def test_a_count_has_no_decimals(open_window):
    session = simulated(until_s=60, settings=load_preset("cirrhosis").apply(ALARMS))
    _, memory, _ = open_window(session).analysis.study.rows[-1]
    assert memory.text().isdigit()
