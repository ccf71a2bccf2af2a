"""The window at 1600×900 on four live signals: frames, latency, and memory over a day."""

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import numpy as np
from PySide6.QtCore import QCoreApplication, QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QWidget

from acquisition.simulator import SimulatedPatient
from acquisition.source import Block
from acquisition.timing.slicing import Slicer
from benchmarks.harness import show
from benchmarks.speed._xvfb import x_server
from monitor.alarms.rules import default_rules_text
from monitor.dashboard.startup import application
from monitor.dashboard.window import FRAME_MS, MainWindow
from monitor.model.settings import Settings
from monitor.sessions.live import LiveSession

SIZE = 1600, 900
WATCH_S = 30.0
_LEAP_S = 60.0


class LeapingFeed:
    """The simulated patient in real time, but for leaps. It notes when each beat was detected."""

    def __init__(self) -> None:
        patient = SimulatedPatient("default", block_s=_LEAP_S)
        self.info, self._blocks = patient.info, patient.blocks()
        self.session: LiveSession | None = None
        self.leap_to_s = self.reached_s = 0.0
        self.detected_at: dict[float, float] = {}
        self._slicer = Slicer[Block](self.info)
        self._polled_at = time.perf_counter()

    def poll(self) -> list[Block]:
        # A beat that is new in the view came from the last poll's samples.
        if self.session and self.reached_s >= self.leap_to_s:
            for beat_s in self.session.view().traces[0].event_s[-1:]:
                self.detected_at.setdefault(beat_s, self._polled_at)
        before, self._polled_at = self._polled_at, time.perf_counter()
        self.reached_s += _LEAP_S if self.reached_s < self.leap_to_s else self._polled_at - before
        while self._slicer.wants_more(self.reached_s):
            self._slicer.add(next(self._blocks))
        return self._slicer.take(self.reached_s)

    def close(self) -> None:
        pass


def run_frames(frame: Callable[[], object], until: Callable[[], bool]) -> np.ndarray:
    """Run the event loop. Return each frame's end, and its milliseconds of wall and CPU time."""
    loop, rows = QEventLoop(), []

    def timed() -> None:
        began, began_cpu = time.perf_counter(), time.thread_time()
        frame()
        for _ in range(3):  # A plot takes turns of the event loop to be laid out and painted.
            QCoreApplication.sendPostedEvents()
        end = time.perf_counter()
        rows.append((end, 1e3 * (end - began), 1e3 * (time.thread_time() - began_cpu)))
        if until():
            loop.quit()

    timer = QTimer(timerType=Qt.TimerType.PreciseTimer, interval=FRAME_MS)
    timer.timeout.connect(timed)
    timer.start()
    loop.exec()
    timer.stop()
    return np.array(rows).T


def watch(frame: Callable[[], object], seconds: float) -> np.ndarray:
    end = time.perf_counter() + seconds
    return run_frames(frame, lambda: time.perf_counter() > end)


def leap(window: MainWindow, feed: LeapingFeed, time_s: float) -> None:
    feed.leap_to_s = time_s
    run_frames(window.frame, lambda: feed.reached_s >= time_s)


def measure(title: str, window: MainWindow, feed: LeapingFeed) -> float:
    """Print the figures of the running window, and return its mean CPU time for a frame."""
    watch(window.frame, 2.0)
    beats, times = [], []

    def frame() -> None:
        window.frame()
        beats.append(window.bedside.scene.view.traces[0].event_s[-1])
        times.append(window.bedside.vitals.sweeps[0].pen_s)

    end, wall_ms, cpu_ms = watch(frame, WATCH_S)
    news = 1 + np.flatnonzero(np.diff(beats))
    watch(window.frame, 0.2)
    latency_ms = [1e3 * (end[index] - feed.detected_at[beats[index]]) for index in news]
    rate, moved = (len(end) - 1) / np.ptp(end), np.count_nonzero(np.diff(times)) / np.ptp(end)
    slow_ms, latest_ms = np.percentile(wall_ms, 99), max(latency_ms)
    show(f"{title}: frames a second", f"{rate:.1f}", "at least 60", rate >= 60)
    show("  of them in which the sweep moves", f"{moved:.1f}")
    show("  99th percentile of a frame", f"{slow_ms:.1f} ms", "under 16 ms", slow_ms < 16)
    show("  CPU time of a frame: mean, 99th percentile", _mean_and_tail(cpu_ms))
    what = f"  detection to screen: median, worst of {len(news)} beats"
    show(what, f"{np.median(latency_ms):.0f}, {latest_ms:.0f} ms", "under 50 ms", latest_ms < 50)
    return float(cpu_ms.mean())


def run() -> None:
    with screen(), tempfile.TemporaryDirectory() as home:
        show("Qt's platform", application().platformName())
        feed, settings = LeapingFeed(), Settings(rules=default_rules_text())
        with mock.patch.dict(os.environ, BEDSIDE_HOME=home):
            feed.session = session = LiveSession(lambda: feed, settings)
            window = shown(MainWindow(session, settings))
        with contextlib.closing(window):
            window.timer.stop()
            window.bedside.analysis.toggle_references()
            leap(window, feed, 600)
            window.bedside.analysis.toggle_baseline()
            early_ms = measure("After 10 min", window, feed)
            resident_mb = []
            for time_s in range(1200, 86_401, 600):
                leap(window, feed, time_s)
                resident_mb.append(_resident_mb())
            ratio = measure("After 24 h", window, feed) / early_ms
            window.bedside.analysis.toggle_review()
            measure("The same, with the day's tachogram", window, feed)
            show("  its mean CPU time over that after 10 min", f"{ratio:.2f}×", "no slower")
            # Single readings swing by about 10 MB, and the allocator's reserve grows at first.
            thirds_mb = [np.median(third) for third in np.array_split(resident_mb, 3)]
            sizes, is_flat = (
                "{:.0f}, {:.0f}, {:.0f} MB".format(*thirds_mb),
                np.ptp(thirds_mb[1:]) < 5,
            )
            show(
                "Resident memory: median of each 8 h", sizes, "last two within 5 MB", bool(is_flat)
            )
            show("Recording", session.view().recording.problem or "kept up")


@contextlib.contextmanager
def screen() -> Iterator[None]:
    """Use the desktop if there is one, or else Xvfb, or else no screen at all."""
    with contextlib.ExitStack() as stack:
        names = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"
        if Path("/proc").is_dir() and not any(map(os.environ.get, names)):
            program = shutil.which("Xvfb")
            chosen = {"QT_QPA_PLATFORM": "offscreen"}
            if program:
                chosen = {"DISPLAY": stack.enter_context(x_server(program))}
            stack.enter_context(mock.patch.dict(os.environ, chosen))
        stack.callback(application().shutdown)  # Qt would abort on losing its server.
        yield


def shown(window: QWidget) -> QWidget:
    window.resize(*SIZE)
    window.show()
    return window


def _mean_and_tail(times_ms: np.ndarray) -> str:
    return f"{times_ms.mean():.1f}, {np.percentile(times_ms, 99):.1f} ms"


def _resident_mb() -> float:
    if not (statm := Path("/proc/self/statm")).exists():
        return float("nan")
    return int(statm.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
