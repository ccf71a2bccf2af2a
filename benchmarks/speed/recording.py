"""Recordings: bytes a sample, the cost of a ward of recorders, and seeking in a day."""

import gc
import os
import random
import tempfile
import threading
import time
import zlib
from pathlib import Path

import numpy as np

from acquisition.files import ReadOptions, open_file
from acquisition.simulator import SimulatedPatient
from acquisition.simulator.sensors import SENSORS
from acquisition.source import Kind, Samples, Source, Tick
from benchmarks.harness import data, show
from monitor.alarms.rules import default_rules_text
from monitor.engine.core import Engine
from monitor.model.settings import Settings
from monitor.recording.writer import Recorder
from monitor.sessions.replay import ReplaySession

POLL_S = 0.02
BEDS = 500
WARD_S = 120
WARD_POLL_S = 0.2
DAY_S = 86_400


def run() -> None:
    for part in (ward, seeking, size):
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder))


def size(folder: Path) -> None:
    """Record as a device feed does: a block and a tick every 20 ms, a transaction a second."""
    heart = SimulatedPatient(duration_s=1800, kinds=(Kind.ECG,))
    _size(folder / "simulated.bedside", "simulated 12-bit ECG at 256 Hz", heart)
    for name in ("101", "104", "203"):
        source = open_file(data(f"mitdb/{name}.hea"), ReadOptions(channels=("1",)))
        _size(folder / f"{name}.bedside", f"mitdb {name}", source)


def _size(path: Path, title: str, source: Source) -> None:
    (channel,) = source.info.channels
    values = np.concatenate([b.values for b in source.blocks() if isinstance(b, Samples)])
    engine, jitter = Engine(source.info, Settings(windows=())), random.Random(0)
    recorder = Recorder(path, source.info, Settings())
    for poll, part in enumerate(np.array_split(values, len(values) / channel.rate_hz // POLL_S)):
        for item in Samples(channel.name, part), Tick(poll * POLL_S + jitter.uniform(0, 0.04)):
            recorder.write(item, engine.push(item))
        if poll % round(1 / POLL_S) == 0:
            recorder.save()
    recorder.close(engine.flush())
    ours = path.stat().st_size / len(values)
    counts = np.rint(values * channel.scale.counts_per_unit).astype(np.int16)
    peer = len(zlib.compress(np.diff(counts).tobytes())) / len(values)
    show(f"{title}, whole file of 30 min", f"{ours:.2f} B a sample", "≤ 1.5", ours <= 1.5)
    show("  its differences alone through zlib, in one piece", f"{peer:.2f} B a sample")


def ward(folder: Path) -> None:
    """Write in real time, for long enough that each recorder merges its chunks."""
    patient = SimulatedPatient(duration_s=WARD_S, kinds=(Kind.ECG, Kind.PPG), block_s=WARD_POLL_S)
    engine, blocks = Engine(patient.info), list(patient.blocks())
    polls = [
        [(item, engine.push(item)) for item in (*blocks[2 * n : 2 * n + 2], Tick(n * WARD_POLL_S))]
        for n in range(len(blocks) // 2)
    ]
    gc.collect()
    memory, files, threads = _resident_bytes(), _open_files(), threading.active_count()
    recorders = [Recorder(folder / f"{n}.bedside", patient.info, Settings()) for n in range(BEDS)]
    began, cpu_s, own_s = time.monotonic(), time.process_time(), time.thread_time()
    unsaved_s = 0.0
    for number, poll in enumerate(polls):
        time.sleep(max(began + number * WARD_POLL_S - time.monotonic(), 0))
        for recorder in recorders:
            for item, update in poll:
                recorder.write(item, update)
        unsaved_s = max(unsaved_s, poll[-1][1].time - min(each._saved_s for each in recorders))
    cpu_ms = 1000 * (time.process_time() - cpu_s) / BEDS / WARD_S
    own_ms = 1000 * (time.thread_time() - own_s) / BEDS / WARD_S
    show(f"{BEDS} recorders of ECG and PPG: CPU a bed-second", f"{cpu_ms:.2f} ms")
    show("  of which in the caller's thread", f"{own_ms:.2f} ms")
    show("  memory a bed", f"{(_resident_bytes() - memory) / BEDS / 1000:.0f} kB")
    show("  open files a bed", f"{(_open_files() - files) / BEDS:.1f}")
    show("  threads", str(threading.active_count() - threads))
    show("  the most that a kill could have lost", f"{unsaved_s:.1f} s", "≤ 2", unsaved_s <= 2)
    began = time.monotonic()
    for recorder in recorders:
        recorder.close()
    show("  closing them one by one", f"{time.monotonic() - began:.1f} s")


def seeking(folder: Path) -> None:
    """Replay a day with the default alarm rules."""
    for title, kinds in (("ECG", (Kind.ECG,)), ("all four signals", tuple(SENSORS))):
        patient = SimulatedPatient(duration_s=DAY_S, kinds=kinds, block_s=60)
        path = _record(folder / f"{len(kinds)}.bedside", patient)
        began = time.perf_counter()
        session = ReplaySession(path)
        session.pause()
        _seek(session, DAY_S - 1)
        show(f"open 24 h of {title}, and go to its end", f"{time.perf_counter() - began:.2f} s")
        times = random.Random(0)
        worst_s = max(_seek(session, times.uniform(0, DAY_S)) for _ in range(30))
        show("  the slowest of 30 seeks after that", f"{worst_s:.3f} s", "< 1", worst_s < 1)
        session.close()


def _record(path: Path, patient: SimulatedPatient) -> Path:
    recorder = Recorder(path, patient.info, Settings(rules=default_rules_text()))
    for block in patient.blocks():
        recorder.write(block, None)
        if block.channel == patient.info.channels[-1].name:
            recorder.save()
    recorder.close()
    return path


def _seek(session: ReplaySession, time_s: float) -> float:
    began = time.perf_counter()
    session.seek(time_s)
    while session.view().snapshot.time != time_s:
        time.sleep(0.005)
    return time.perf_counter() - began


def _resident_bytes() -> float:
    """Return the process's memory. Only Linux tells it without a further library."""
    statm = Path("/proc/self/statm")
    return (
        int(statm.read_text().split()[1]) * os.sysconf("SC_PAGESIZE") if statm.exists() else np.nan
    )


def _open_files() -> float:
    folder = Path("/dev/fd")
    return len(list(folder.iterdir())) if folder.is_dir() else np.nan
