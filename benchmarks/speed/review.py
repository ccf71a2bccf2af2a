"""A night of four signals in the window: from an edit's key to its effect on the screen."""

import contextlib
import math
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

from acquisition.simulator import SimulatedPatient
from benchmarks.harness import show
from benchmarks.speed.display import run_frames, screen, shown
from monitor.alarms.rules import default_rules_text
from monitor.dashboard.window import MainWindow
from monitor.engine.core import Engine
from monitor.model.edits import Action
from monitor.model.settings import Settings
from monitor.recording.writer import Recorder
from monitor.sessions.bed import Bed
from monitor.sessions.replay import ReplaySession

NIGHT_S = 8 * 3600


def record(path: Path, settings: Settings) -> None:
    patient = SimulatedPatient("default", duration_s=NIGHT_S, block_s=60)
    bed = Bed(Engine(patient.info, settings), Recorder(path, patient.info, settings))
    for block in patient.blocks():
        bed.push([block])
    bed.close()


def measure(path: Path, settings: Settings) -> None:
    session = ReplaySession(path)
    session.pause()
    session.seek(math.inf)
    window = shown(MainWindow(session, settings))
    window.timer.stop()
    bedside, review = window.bedside, window.bedside.analysis.review
    reviewing = bedside.reviewing

    def seconds(act: Callable[[], object], until: Callable[[], object]) -> float:
        began = time.perf_counter()
        act()
        run_frames(window.frame, lambda: bool(until()))
        return time.perf_counter() - began

    def is_idle() -> bool:
        return "Analysing" not in session.view().playback.note

    def time_edit(title: str, action: Action) -> None:
        seconds(lambda: None, is_idle)
        count, plots = session.view().playback.edits, (review.tachogram, review.map)
        taken_s = seconds(
            lambda: reviewing.act(action),
            lambda: all(plot.shown.view.playback.edits > count for plot in plots),
        )
        show(title, f"{taken_s:.2f} s", "under 1 s", taken_s < 1)
        show("  then its alarms and rates, after", f"{seconds(lambda: None, is_idle):.1f} s")

    with contextlib.closing(window):
        opened_s = seconds(lambda: None, lambda: bedside.scene.view.snapshot.time >= NIGHT_S - 1)
        show("8 h of four signals: analysed to its end", f"{opened_s:.1f} s")
        grouped_s = seconds(bedside.analysis.toggle_review, review.shapes.cards)
        show("Its beats grouped by shape", f"{grouped_s:.2f} s")
        beats_s = bedside.scene.values.time
        found_s = seconds(lambda: reviewing.go_to_doubt(1), lambda: True)
        show("The next doubtful place found", f"{found_s:.2f} s")
        reviewing.pick_beats(beats_s[-100:-99])
        time_edit("One beat rejected in the last minutes", Action.REJECT)
        reviewing.pick_beats(beats_s[::10])
        time_edit(f"{len(beats_s[::10]):,} beats rejected, all over the night", Action.REJECT)
        reviewing.pick_stretch(3600, 7200)
        time_edit("Then an hour excluded", Action.EXCLUDE)


def run() -> None:
    settings = Settings(rules=default_rules_text())
    with screen(), tempfile.TemporaryDirectory() as home:
        record(path := Path(home, "night.bedside"), settings)
        with mock.patch.dict(os.environ, BEDSIDE_HOME=home):
            measure(path, settings)
