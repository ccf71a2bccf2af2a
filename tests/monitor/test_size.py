"""Time and memory follow the data: never their span, and for exports not their length."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from acquisition.source import Intervals, Kind
from benchmarks.speed.long_files import HEART, write_wfdb
from monitor import Settings, Window, sliding_curves
from tests.monitor.engine.runs import STRAP, Run, recut

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
# Unlike the figure from `wait4`, this one does not begin at the parent's size.
MEASURED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
from monitor.cli import main
status = main(sys.argv[1:])
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
sys.exit(status)
"""


def megabytes(*words):
    """Run a command under a cap, and return its peak. Compiling is no part of that."""
    command = [sys.executable, "-c", MEASURED, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
    if "compiling" in done.stderr:
        return megabytes(*words)
    return int(done.stdout.split()[-1]) / 1000


def intervals(count):
    return np.random.default_rng(0).normal(800, 20, count).round()


def test_a_huge_interval_or_time_stamp_costs_next_to_nothing(tmp_path):
    values = intervals(1500)
    values[700] = 1e13
    np.savetxt(rr := tmp_path / "rr.txt", values, "%d")
    times = np.arange(1500) * 60 + 1.7e9 * (np.arange(1500) > 700)
    table = np.c_[times, 33 + intervals(1500) / 800]
    np.savetxt(
        skin := tmp_path / "skin.csv",
        table,
        "%.2f",
        ",",
        header="time (s),temperature (C)",
        comments="",
    )
    for file, preset in ((rr, "sleep"), (skin, "temperature")):
        page, curves = tmp_path / "r.html", tmp_path / "c.csv"
        assert megabytes("analyze", file, "--preset", preset, "--report", page, "--overwrite") < 350
        flags = "--format", "curves", "--max-lag", "1", "--overwrite"
        assert megabytes("export", file, curves, *flags) < 350


def test_many_long_gaps_give_few_steps_and_the_same_ones_live():
    values = intervals(3000)
    values[50::50] = 8e7
    window, block = Window("rr", 60), Intervals("RR", values)
    whole, cut = (
        Run(STRAP, blocks, Settings(windows=(window,), max_lag=1))
        for blocks in ([block], recut([block], np.random.default_rng(0), 7))
    )
    found = whole.values["rr"]
    offline = sliding_curves(
        found.time, found.masked(), seconds=60, max_lag=1, gap_before=found.gap_before
    )
    assert len(offline) < 70_000  # There is time for 2.4 million.
    assert (
        found.time.searchsorted(offline.time[np.isfinite(offline.sd1[:, 0])]).max() > len(found) - 5
    )
    for run in (whole, cut):
        np.testing.assert_array_equal(run.steps[window].time, offline.time)


def test_a_report_on_ten_days_takes_little_memory(tmp_path):
    # The target is 400 MB. The allocator and the libraries' versions move this by a tenth.
    np.savetxt(tmp_path / "rr.txt", intervals(1_080_000), "%d")
    assert (
        megabytes("analyze", tmp_path / "rr.txt", "--report", tmp_path / "r.html", "--overwrite")
        < 450
    )


@pytest.mark.parametrize("out", ["a.edf", "a.hea"])
def test_an_exports_memory_grows_so_slowly_that_a_week_fits_in_500_megabytes(tmp_path, out):
    ecg = HEART.signal(Kind.ECG, 3600)
    hour, day = (
        megabytes("export", write_wfdb(tmp_path / "in", ecg, hours), tmp_path / out, "--overwrite")
        for hours in (1, 24)
    )
    assert day + 6 * (day - hour) < 500
