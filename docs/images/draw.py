"""Draw monitor.png from the simulated patient: python -m docs.images.draw"""

import os
import tempfile
from pathlib import Path

from PIL import Image, ImageQt

from acquisition.simulator import SimulatedPatient
from acquisition.source import Mark
from benchmarks.speed._stepped import SteppedSession
from monitor.alarms.rules import default_rules_text
from monitor.dashboard.startup import application
from monitor.dashboard.window import MainWindow
from monitor.model.settings import Settings
from monitor.recording.state import RecordingState

SIZE = 1600, 900


class NoSpeaker:
    def play(self, path: Path) -> None:
        pass

    def stop(self) -> None:
        pass

    def problem(self) -> str:
        return ""


def draw(path: Path) -> None:
    app, settings = application(), Settings(rules=default_rules_text())
    session = SteppedSession(SimulatedPatient("default"), settings, "Bed 4")
    session.override(recording=RecordingState(Path("bed-4.bedside")))
    window = MainWindow(session, settings, NoSpeaker())
    window.resize(*SIZE)
    window.show()
    session.run_to(420).submit(Mark(420, "Tilt"))
    session.run_to(1098.1)
    for _ in range(2):
        app.processEvents()
        window.bedside.refresh(everything=True)
    picture = ImageQt.fromqpixmap(window.grab()).convert("RGB")
    window.close()
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(path, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(BEDSIDE_HOME=home, QT_QPA_PLATFORM="offscreen")
        draw(Path(__file__).with_name("monitor.png"))
