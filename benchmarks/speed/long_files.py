"""A day and ten days of ECG at 256 Hz through `bedside analyze`, and a week through `export`."""

import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np

from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind, Samples, SourceInfo
from benchmarks.harness import show
from monitor.model.settings import Settings
from monitor.recording.writer import Recorder

RATE_HZ = 256
HEART = SimulatedPatient("default", kinds=(Kind.ECG,))
# A child inherits the peak memory of the process that starts it, so a small one starts it.
USAGE = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
    "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
)


def run() -> None:
    if os.name != "posix":
        return
    hour = HEART.signal(Kind.ECG, 3600)
    for title, write in (("recording", _recording), ("EDF", _edf), ("WFDB", write_wfdb)):
        with tempfile.TemporaryDirectory() as folder:
            day = write(Path(folder, "day"), hour, 24)
            day_s, cpu_s, day_mb = min(_measured("analyze", day, "--json") for _ in range(3))
            figure, met = f"{day_s:.2f} s, {day_mb:.0f} MB", day_s < 3 and day_mb < 400
            show(f"24 h, {title} (CPU {cpu_s:.2f} s)", figure, "under 3 s and 400 MB", met)
            long_s, cpu_s, long_mb = _measured(
                "analyze", write(Path(folder, "days"), hour, 240), "--json"
            )
            figure = f"{long_s:.1f} s, {long_mb:.0f} MB"
            met = long_s < 10 * day_s and long_mb < 1.25 * day_mb
            show(f"240 h, {title} (CPU {cpu_s:.1f} s)", figure, "10× time, same memory", met)
    with tempfile.TemporaryDirectory() as folder:
        week = _recording(Path(folder, "week"), hour, 168)
        for name in ("out.edf", "out.hea"):
            seconds, _, megabytes = _measured("export", week, Path(folder, name))
            show(
                f"a week exported as {name}",
                f"{seconds:.0f} s, {megabytes:.0f} MB",
                "under 500 MB",
                megabytes < 500,
            )


def _measured(*words: str | Path) -> tuple[float, float, float]:
    """Return the seconds on the clock and on the CPU, and the peak megabytes."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "monitor", *words]
    cpu_s, peak = map(
        float, subprocess.check_output([sys.executable, "-c", USAGE, *command]).split()
    )
    return time.perf_counter() - began, cpu_s, peak / (1e6 if sys.platform == "darwin" else 1e3)


def _recording(stem: Path, hour: np.ndarray, hours: int) -> Path:
    """Write daily parts, in the chunks of a minute that a live run leaves."""
    path, (channel,) = stem.with_suffix(".bedside"), HEART.info.channels
    info = SourceInfo((channel,), started_at=datetime(2025, 1, 14, 12))
    recorder = Recorder(path, info, Settings(), roll_daily=True)
    for _ in range(hours):
        for minute in hour.reshape(60, -1):
            recorder.write(Samples(channel.name, minute), None)
            recorder.save()
    recorder.close()
    return path


def _edf(stem: Path, hour: np.ndarray, hours: int) -> Path:
    """Write an hour with edfio, and repeat its data records."""
    signal = edfio.EdfSignal(hour, RATE_HZ, label="ECG", physical_dimension="mV")
    path, content = stem.with_suffix(".edf"), edfio.Edf([signal]).to_bytes()
    with path.open("wb") as file:
        file.write(content[:236] + b"%-8d" % (3600 * hours) + content[244:512])
        file.writelines([content[512:]] * hours)
    return path


def write_wfdb(stem: Path, hour: np.ndarray, hours: int) -> Path:
    with stem.with_suffix(".dat").open("wb") as file:
        file.writelines([np.round(400 * hour).astype("<i2").tobytes()] * hours)
    header, name = stem.with_suffix(".hea"), stem.name
    header.write_text(
        f"{name} 1 {RATE_HZ} {hours * len(hour)}\n{name}.dat 16 400/mV 12 0 0 0 0 ECG\n"
    )
    return header
