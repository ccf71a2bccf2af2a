"""Reading a day of ECG at 256 Hz that was saved as CSV."""

import tempfile
import time
from pathlib import Path

import numpy as np

from acquisition.files import open_file
from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind, Samples
from benchmarks.harness import show

RATE_HZ = 256


def write(path: Path, *, timed: bool) -> None:
    """Write 24 hours, of which all are alike but for their times."""
    hour = SimulatedPatient("default", kinds=(Kind.ECG,)).signal(Kind.ECG, 3600)
    # The time's whole seconds are put in for each @.
    times = [f"@.{n * 1000 // RATE_HZ:03d}," * timed for n in range(RATE_HZ)]
    seconds = [
        "".join(f"{start}{value:.3f}\n" for start, value in zip(times, values, strict=True))
        for values in np.reshape(hour, (-1, RATE_HZ)).tolist()
    ]
    with path.open("w") as file:
        file.write("time (s),ECG (mV)\n" if timed else f"Sampling rate: {RATE_HZ} Hz\nECG (mV)\n")
        file.writelines(seconds[n % 3600].replace("@", str(n)) for n in range(86_400))


def seconds_to_read(path: Path) -> tuple[float, float]:
    """Return the time on the clock and on the CPU."""
    began, used = time.perf_counter(), time.process_time()
    blocks = open_file(path).blocks()
    count = sum(len(block.values) for block in blocks if isinstance(block, Samples))
    assert count == 86_400 * RATE_HZ
    return time.perf_counter() - began, time.process_time() - used


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.csv")
        for timed in (False, True):
            write(path, timed=timed)
            clock_s, cpu_s = min(seconds_to_read(path) for _ in range(3))
            what = f"24 h, {'with' if timed else 'no'} times, {path.stat().st_size / 1e6:.0f} MB"
            show(f"{what} (CPU {cpu_s:.2f} s)", f"{clock_s:.2f} s", "under 2 s", clock_s < 2)
