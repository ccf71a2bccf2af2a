"""A preset on one recording, detrending at each live step, and the Thakre and Smith cohort."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import best_seconds, data, show
from monitor.presets.blocks import Detrend
from monitor.presets.detrending import detrend

MANIFEST = Path(__file__).parents[2] / "examples" / "thakre-smith.csv"


def runner(*words):
    command = [sys.executable, "-m", "monitor", *map(str, words)]
    return lambda: subprocess.run(command, check=True, capture_output=True)


def run():
    amplitudes, no_gap = np.random.default_rng(0).normal(size=250), np.zeros(250, bool)
    (step_s,) = best_seconds(lambda: detrend(amplitudes, no_gap, Detrend(0, True)), repeats=200)
    show("detrend and z-score 250 amplitudes", f"{1e6 * step_s:.0f} µs")

    folder, preset = data("rr_cohorts"), ("--preset", "heart-failure")
    (one_s,) = best_seconds(runner("analyze", folder / "nsr001_rr_secs.txt", *preset), repeats=3)
    show("analyze a day of RR with a preset", f"{one_s:.2f} s", "under 1.5 s", one_s < 1.5)
    with tempfile.TemporaryDirectory() as name:
        cohort = "cohort", MANIFEST, "--data", folder, *preset
        whole_s, printed_s, alone_s = best_seconds(
            runner(*cohort, "--report", Path(name, "report.html"), "--overwrite"),
            runner(*cohort, "--no-report"),
            runner(*cohort, "--no-report", "--jobs", 1),
            repeats=2,
        )
    show("83 subjects, 7 lengths, with the report", f"{whole_s:.1f} s", "under 15 s", whole_s < 15)
    show("without the report", f"{printed_s:.1f} s")
    show("without the report, in one process", f"{alone_s:.1f} s")
