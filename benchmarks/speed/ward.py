"""Opening a bed through Mosquitto on loopback, and what unwatched beds pay for that."""

import contextlib
import dataclasses
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np

from acquisition.simulator import SimulatedPatient
from acquisition.source import Block, Kind, SourceInfo
from acquisition.timing.slicing import Slicer
from benchmarks.harness import NoDataError, show
from benchmarks.speed._xvfb import x_server
from benchmarks.speed.daemon import _broker, _running
from monitor.daemon import bed_run
from monitor.daemon.config_file import read_config
from monitor.daemon.recent import HISTORY_S, RecentPast
from monitor.daemon.worker import ROUND_S
from monitor.engine.compiling import prepare_kinds
from monitor.ward.broker import Broker
from monitor.ward.client import WardClient

OPENINGS, WATCHED_S = 5, 10.0
CONFIG = """name = "bench"
recordings = "."
[mqtt]
host = "127.0.0.1"
port = {port}
[metrics]
enabled = false
[[bed]]
name = "real time"
[bed.simulator]
"""


def _watch(port: int) -> None:
    from monitor.dashboard.startup import application
    from monitor.dashboard.ward.window import WardWindow

    app = application()
    with contextlib.closing(WardClient(Broker("127.0.0.1", port))) as client:
        window = WardWindow(client, mock.Mock(problem=lambda: ""))
        window.resize(1600, 900)
        window.show()

        def until(condition: Callable[[], object]) -> float:
            began = time.monotonic()
            while not condition():
                assert time.monotonic() < began + 120
                app.processEvents()
                time.sleep(0.002)
            app.processEvents()
            return time.monotonic() - began

        def seconds_to_open(name: str) -> float:
            window.close_bed()
            ready_s = time.monotonic() + 0.5
            until(lambda: time.monotonic() > ready_s)
            began = time.monotonic()
            window.open_bed(name)
            until(lambda: window.opened.bedside and window.opened.bedside.scene.window)
            return time.monotonic() - began

        until(lambda: window._compilation.is_done and any(t.readings for t in client.tiles()))
        times_s = [seconds_to_open("real time") for _ in range(OPENINGS)]
        worst_s = max(times_s)
        show("a bed opens, with its curves drawn: median", f"{np.median(times_s):.2f} s")
        show(f"the slowest of {OPENINGS}", f"{worst_s:.2f} s", "under 1", worst_s < 1)
        screen, lags_s, end_s = window.opened.bedside, [], time.monotonic() + WATCHED_S
        zero_s = screen.scene.view.info.started_at.timestamp()
        until(
            lambda: (
                lags_s.append(time.time() - zero_s - screen.vitals.sweeps[0].pen_s)
                or time.monotonic() > end_s
            )
        )
        median_s, worst_s = np.percentile(lags_s, (50, 99))
        show("the ECG's pen is behind the patient: median", f"{median_s:.2f} s")
        show("99th percentile", f"{worst_s:.2f} s", "under 0.5", worst_s < 0.5)
        window.close()


class _Rounds:
    """A patient's blocks, one round of the daemon at each poll."""

    def __init__(self) -> None:
        self._patient = SimulatedPatient("healthy", kinds=(Kind.ECG, Kind.PPG), block_s=60)
        self._blocks, self._slicer = self._patient.blocks(), Slicer[Block](self.info)
        self._now_s = self._added_s = 0.0

    @property
    def info(self) -> SourceInfo:
        return self._patient.info

    def poll(self) -> list[Block]:
        self._now_s += ROUND_S
        while self._added_s < self._now_s:
            self._added_s += 60
            for _ in self.info.channels:
                self._slicer.add(next(self._blocks))
        return list(self._slicer.take(self._now_s))

    def close(self) -> None:
        pass


def _unwatched() -> None:
    """Time what a bed does for the ward's sake, and what opening it then takes at both ends."""
    from monitor.daemon.protocol import Watch
    from monitor.daemon.viewers import Viewers
    from monitor.ward.frames import FrameReader, to_parts
    from monitor.ward.mirror import Mirror

    prepare_kinds([Kind.ECG, Kind.PPG])
    config, spent_s = dataclasses.replace(read_config(None).beds[0], folder=None), [0.0]
    with mock.patch.object(bed_run, "open_feed", return_value=_Rounds()):
        run = bed_run.BedRun(config, keeps_past=True)
    past = run.past

    def timed(*arguments: object) -> None:
        began = time.thread_time()
        RecentPast.add(past, *arguments)
        spent_s[0] += time.thread_time() - began

    with mock.patch.object(past, "add", timed):
        while run.bed.engine.time < HISTORY_S + 200:
            run.poll()
    run.published(run.bed.catch_up())
    cost_us = 1e6 * spent_s[0] / run.bed.engine.time
    show("an unwatched bed's memory of its past: CPU a second", f"{cost_us:.0f} µs")
    show("its data after an hour", f"{len(pickle.dumps(past)) / 1e6:.1f} MB")
    viewers, reader, began = Viewers(), FrameReader(), time.thread_time()
    viewers.take(Watch("viewer"))
    parts = to_parts(next(viewers.frames(run, "", time.monotonic())))
    sent = time.thread_time()
    whole = [reader.take(part) for part in parts][-1]
    Mirror(whole, whole.info, None, with_curves=True).view("", {})
    show("a whole frame then", f"{sum(map(len, parts)) / 1e6:.2f} MB")
    show("CPU to make it", f"{1000 * (sent - began):.0f} ms")
    show(
        "CPU to read it, and compute the hour's curves",
        f"{1000 * (time.thread_time() - sent):.0f} ms",
    )


def run() -> None:
    if not (xvfb := shutil.which("Xvfb")):
        raise NoDataError("needs the program Xvfb")
    with tempfile.TemporaryDirectory() as name, _broker(Path(name)) as (port, _):
        config = Path(name, "bench.toml")
        config.write_text(CONFIG.format(port=port))
        command = (sys.executable, "-m", "monitor", "daemon", config)
        silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with _running(*command, **silent), x_server(xvfb) as display:
            environment = os.environ | {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
            watch = f"from benchmarks.speed.ward import _watch; _watch({port})"
            subprocess.run(
                [sys.executable, "-c", watch], env=environment | {"BEDSIDE_HOME": name}, check=True
            )
    _unwatched()
