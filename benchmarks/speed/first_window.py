"""How soon a first `bedside live` has a window, with an empty cache of kernels."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import NoDataError, show
from benchmarks.speed._xvfb import x_server
from benchmarks.speed.daemon import _running

STARTS, TARGET_S = 3, 3.0
# Notes the time of each screen's first painting, and otherwise runs the command as it is.
_NOTING = """
import sys, time
from monitor import cli
from monitor.cli import watching

def show_window(*arguments, show=watching._show_window):
    from monitor.dashboard.banner import Banner
    from monitor.dashboard.widgets import Choice
    for kind in (Choice, Banner):
        def paint(self, event, paint=kind.paintEvent, name=kind.__name__):
            paint(self, event)
            print(name, time.time(), flush=True)
        kind.paintEvent = paint
    return show(*arguments)

watching._show_window = show_window
sys.exit(cli.main(["live"]))
"""


def _start(display: str) -> tuple[float, float]:
    """Return the seconds until the window is painted, and until its waveforms are."""
    with tempfile.TemporaryDirectory() as name:
        own = {"BEDSIDE_HOME": name, "NUMBA_CACHE_DIR": str(Path(name, "cache"))}
        environment = os.environ | own | {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
        pipes, began = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}, time.time()
        with _running(sys.executable, "-c", _NOTING, env=environment, **pipes) as live:
            painted: dict[bytes, float] = {}
            while b"Banner" not in painted:
                what, at = live.stdout.readline().split()
                painted.setdefault(what, float(at) - began)
        return min(painted.values()), painted[b"Banner"]


def run() -> None:
    if not (xvfb := shutil.which("Xvfb")):
        raise NoDataError("needs the program Xvfb")
    with x_server(xvfb) as display:
        windows_s, screens_s = zip(*(_start(display) for _ in range(STARTS)), strict=True)
    figure = f"{min(windows_s):.1f} to {max(windows_s):.1f} s"
    show("the window is painted", figure, f"within {TARGET_S:g}", max(windows_s) < TARGET_S)
    show("its waveforms and its banner are", f"{min(screens_s):.1f} to {max(screens_s):.1f} s")
