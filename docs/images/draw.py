"""Draw monitor.png and review.png from the simulated patient: python -m docs.images.draw"""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from PIL import Image, ImageQt

from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind, Mark
from benchmarks.speed._stepped import SteppedSession
from monitor.alarms.rules import default_rules_text
from monitor.dashboard.startup import application
from monitor.dashboard.window import MainWindow
from monitor.engine.core import Engine
from monitor.model.edits import Action
from monitor.model.settings import Settings
from monitor.recording.state import RecordingState
from monitor.recording.writer import Recorder
from monitor.sessions.bed import Bed
from monitor.sessions.replay import ReplaySession

SIZE = 1600, 900


class NoSpeaker:
    def play(self, path: Path) -> None:
        pass

    def stop(self) -> None:
        pass

    def problem(self) -> str:
        return ""


def draw(path: Path) -> None:
    application()
    settings = Settings(rules=default_rules_text())
    session = SteppedSession(SimulatedPatient("default"), settings, "Bed 4")
    session.override(recording=RecordingState(Path("bed-4.bedside")))
    window = MainWindow(session, settings, NoSpeaker())
    window.resize(*SIZE)
    window.show()
    session.run_to(420).submit(Mark(420, "Tilt"))
    session.run_to(1098.1)
    save(window, path)


def draw_review(path: Path, folder: Path) -> None:
    app, settings = application(), Settings(rules=default_rules_text())
    patient = SimulatedPatient("default", duration_s=7200, kinds=(Kind.ECG,), block_s=60)
    night = folder / "night.bedside"
    bed = Bed(
        Engine(patient.info, settings), Recorder(night, patient.info, settings, label="Bed 4")
    )
    bed.push(list(patient.blocks()))
    bed.close()
    session = ReplaySession(night)
    window = MainWindow(session, settings, NoSpeaker())
    window.resize(*SIZE)
    window.show()

    def wait(until: Callable[[], object]) -> None:
        while not until():
            app.processEvents()
            time.sleep(0.01)

    screen = window.bedside
    screen.analysis.toggle_review()
    shapes = screen.analysis.review.shapes
    wait(shapes.cards)
    odd_s = shapes.groups.shapes[1].time
    screen.reviewing.pick_beats(odd_s[odd_s < 3000])
    screen.reviewing.act(Action.REJECT)
    screen.reviewing.pick_beats(odd_s[odd_s < 3000][-1:])
    wait(lambda: (now := screen.scene.view.playback).edits and "Analysing" not in now.note)
    save(window, path)


def save(window: MainWindow, path: Path) -> None:
    for _ in range(3):
        application().processEvents()
        window.bedside.refresh(everything=True)
    picture = ImageQt.fromqpixmap(window.grab()).convert("RGB")
    window.close()
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(path, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(BEDSIDE_HOME=home, BEDSIDE_EDITOR="reader", QT_QPA_PLATFORM="offscreen")
        draw(Path(__file__).with_name("monitor.png"))
        draw_review(Path(__file__).with_name("review.png"), Path(home))
