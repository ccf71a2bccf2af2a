"""A first run and the daemon, beside the first release. It needs the git history, and Linux."""

import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from benchmarks.harness import NoDataError, show
from benchmarks.speed import daemon

RELEASE = "8a3dd1f"
ROOT = Path(__file__).parents[2]
BEDS = 100
FIRST_ANALYSIS = """
import monitor
from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind

patient = SimulatedPatient(duration_s=300, kinds=[Kind.ECG, Kind.PPG, Kind.RESPIRATION])
for series in monitor.analyze(patient).series.values():
    series.curves()
"""
HELD = range(400, daemon.BEDS + 1, 100)


def _daemon(beds: int) -> str:
    return f"from benchmarks.speed import daemon; print(daemon.holds({beds}))"


def _unpack(folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise NoDataError(f"needs commit {RELEASE} in the git history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def _start(tree: Path, cache: Path, script: str) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", script]
    return subprocess.Popen(command, cwd=tree, env=environment, stdout=subprocess.PIPE, text=True)


def _output(process: subprocess.Popen[str]) -> str:
    text = process.communicate()[0]
    assert process.returncode == 0, text
    return text


def _first_analysis_s(tree: Path, cache: Path) -> float:
    start = time.perf_counter()
    _output(_start(tree, cache, FIRST_ANALYSIS))
    return time.perf_counter() - start


def _compare(what: str, ours: float, theirs: float, unit: str, most: float) -> None:
    figure = f"{ours:.0f} for {theirs:.0f} {unit}, {ours / theirs:.2f}×"
    show(what, figure, f"at most {most:.2f}×", ours <= most * theirs)


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        release = _unpack(Path(name, "release"))
        trees = {ROOT: Path(name, "ours"), release: Path(name, "theirs")}
        ours, theirs = (_first_analysis_s(*each) for each in trees.items())
        _compare("a first analysis of three signals", ours, theirs, "s", 1 / 2)
        # Both daemons run at once, as a machine's speed changes from minute to minute.
        daemons = [_start(*each, _daemon(BEDS)) for each in trees.items()]
        cores = (re.findall(r"CPU +([\d.]+) cores", _output(each))[0] for each in daemons)
        ours, theirs = (1e6 * float(each) / BEDS for each in cores)
        _compare(f"CPU a second for each of {BEDS} beds", ours, theirs, "µs", 1 / 3)
        most = 0
        for beds in HELD:
            process = _start(release, trees[release], _daemon(beds))
            *figures, is_held = _output(process).splitlines()
            print("  The first release:", *figures, sep="\n")
            if is_held != "True":
                break
            most = beds
        target = f"at most half of the {daemon.BEDS} that `daemon` tries"
        show("beds that the first release holds", str(most), target, 2 * most <= daemon.BEDS)
