"""Have the kernels ready before a signal's clock starts, compiling on every core if they are not.

Numba compiles on one core and holds the GIL meanwhile, which would freeze a window. So child
processes fill the cache, and this one only loads from it. Run as a program, it is such a child.
"""

import contextlib
import gc
import logging
import os
import pkgutil
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from queue import SimpleQueue

import numpy as np

from acquisition.kinds import Form
from acquisition.source import Channel, Kind
from kernels import cache, integrity
from kernels.jit import is_compiled
from monitor.engine.leads import LeadFusion
from monitor.engine.series import SeriesPipeline
from monitor.lags.bands import lag_bands
from monitor.model.beats import Beats, Detections
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.signals import SIGNALS
from monitor.support import cores
from monitor.variability.panel import hrv

Progress = Callable[[str, int, int], None]
"""Is told what is being compiled, how many parts are done, and how many there are."""

_TIMES = np.arange(1.0, 400.0)
_BEATS = Beats(_TIMES, 1000 + 30 * np.sin(_TIMES**2), _TIMES, np.zeros(len(_TIMES), np.uint16))
_ready: set[str] = set()
_log = logging.getLogger(__name__)


def prepare(channels: Iterable[Channel], on_progress: Progress | None = None) -> None:
    """Load or compile all kernels that these `channels` need, the first channel's first.

    `on_progress` is called only if there is something to compile, and from other threads.
    Without it, the progress is logged.
    """
    prepare_kinds([c.kind for c in channels if c.analysed or c.supporting], on_progress)


def prepare_kinds(kinds: Iterable[Kind], on_progress: Progress | None = None) -> None:
    """Do as `prepare` for channels of these `kinds`, each named as often as it occurs."""
    titles = {job: title for job, title in _jobs(list(kinds)).items() if job not in _ready}
    lacking = [job for job in titles if not is_compiled(_run, job)]
    tell = on_progress or _log_progress
    if lacking and cache.can_be_written():
        _compile_in_children({job: titles[job] for job in lacking}, tell, bool(on_progress))
    for done, job in enumerate(lacking):
        if not is_compiled(_run, job):
            tell(titles[job], done, len(lacking))
            _run(job)
    if lacking:
        tell("", len(lacking), len(lacking))
    _ready.update(titles)


def _log_progress(title: str, done: int, total: int) -> None:
    if title:  # A lower level would not be shown to a script's user, who is the one who waits.
        _log.warning("compiling %s: %d of %d parts done", title, done, total)


def _jobs(kinds: list[Kind]) -> dict[str, str]:
    """Return each job, as "module:name", with its title. A signal's detector is a job."""
    signals = [SIGNALS[kind] for kind in kinds if kind in SIGNALS and kind.form is Form.WAVEFORM]
    detectors = [(each.detector, f"the detector of {each.events}") for each in signals]
    jobs = dict(detectors[:1]) | {f"{__name__}:_curves": "screening and curves"}
    leads = sum(each.most_leads > 0 for each in signals)
    if leads:  # A part of the longest job, which another core can take.
        jobs["monitor.detectors.lead:prepare_review"] = "the review of the rhythm"
    jobs |= dict(detectors)
    if leads > 1:
        jobs[f"{__name__}:_vote"] = "the leads' vote"
    jobs[f"{__name__}:_variability"] = "the spectrum and HRV"
    return {job: title for job, title in jobs.items() if job}


def _run(job: str) -> None:
    target = pkgutil.resolve_name(job)
    if isinstance(target, type):
        target(target.RATES_HZ[0]).push(_TIMES)  # type: ignore[attr-defined]
        integrity.bridge(integrity.new_integrity(1.0, 1.0, 1.0, None), _TIMES.copy())
    else:
        target()


def _curves() -> None:
    for name in ("rr", "pulse_amplitude"):
        series = SeriesPipeline(SERIES[name], "", Settings(), 0.0)
        series.push(0, _BEATS, _TIMES[-1], True)
        series.state().windows[0].verdict.to_dict()


def _vote() -> None:
    fusion = LeadFusion(2)
    fusion.add(0, Detections(_BEATS))
    fusion.take(_TIMES[-1])


def _variability() -> None:
    dict(hrv(_BEATS.interval_ms))
    lag_bands(_BEATS.interval_ms)


def _compile_in_children(titles: dict[str, str], tell: Progress, is_watched: bool) -> None:
    """Whatever goes wrong here leaves a job to be compiled by this process."""
    waiting, unfinished, lock = deque(titles), list(titles), threading.Lock()
    # With -P, a file in the working folder cannot pass for one of our packages.
    command = [sys.executable, "-P", "-m", __name__]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    # Numba makes an error for each overload that does not fit, and colouring them takes seconds.
    environment["NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING"] = "1"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}

    def serve() -> None:
        with (
            contextlib.suppress(OSError, IndexError),
            subprocess.Popen(command, env=environment, text=True, **pipes) as child,  # type: ignore[call-overload]
        ):
            # A window goes first. With none, a busy machine would only starve the compiler.
            if is_watched and hasattr(os, "setpriority"):
                with contextlib.suppress(OSError):
                    os.setpriority(os.PRIO_PROCESS, child.pid, 10)
            while True:
                print(job := waiting.popleft(), file=child.stdin, flush=True)
                child.stdout.readline()
                with lock:
                    unfinished.remove(job)
                    if unfinished:
                        tell(titles[unfinished[0]], len(titles) - len(unfinished), len(titles))

    tell(titles[unfinished[0]], 0, len(titles))
    count = min(len(cores.usable()), len(titles))
    threads = [threading.Thread(target=serve, name="compiler", daemon=True) for _ in range(count)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def _serve_parent() -> None:
    gc.disable()  # Compiling makes millions of objects, and keeps most.
    jobs: SimpleQueue[str] = SimpleQueue()
    inlet = os.fdopen(os.dup(0))
    # On Windows, a DLL that looks at standard input while it loads would wait for our read of it.
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def listen() -> None:
        for line in inlet:
            jobs.put(line.strip())
        os._exit(0)  # Also in mid-job, if the parent has gone.

    threading.Thread(target=listen, daemon=True).start()
    while True:
        _run(jobs.get())
        print(flush=True)


if __name__ == "__main__":
    _serve_parent()
