"""Where a daemon's bed spends its time, and whether a week of it takes more memory than a day."""

import tempfile
import time
from collections import Counter
from pathlib import Path

from acquisition.paced import PacedFeed
from acquisition.simulator import SimulatedPatient
from acquisition.simulator.sensors import AHEAD_S
from acquisition.source import Kind
from benchmarks.harness import show
from monitor.alarms.rules import default_rules_text
from monitor.daemon.messages import snapshot_message
from monitor.daemon.worker import ROUND_S
from monitor.engine.core import Engine
from monitor.engine.unhurried import UnhurriedEngine
from monitor.model.settings import Settings
from monitor.recording.packing import load_kernel
from monitor.recording.pool import shared_pool
from monitor.recording.writer import Recorder
from monitor.sessions.bed import Bed, warm_up

KINDS = (Kind.ECG, Kind.PPG)
SETTINGS = Settings(rules=default_rules_text())
BEDS, PROFILE_S = 20, 300.0
DAY_S = 86_400


class _SetClock:
    now_s = 0.0

    def elapsed_s(self) -> float:
        return self.now_s

    awake_s = elapsed_s


def _profile(folder: Path) -> None:
    """Beds take turns as in a daemon, so the code stays in the caches and their data do not."""
    clock, spent_s, beds = _SetClock(), Counter[str](), []
    for number in range(BEDS):
        patient = SimulatedPatient("default", seed=number, kinds=KINDS, block_s=AHEAD_S)
        feed = PacedFeed(patient, clock=clock)
        recorder = Recorder(folder / str(number), feed.info, SETTINGS)
        shared_pool().remove(recorder.save)  # It is saved here, by this clock.
        beds.append((feed, Bed(UnhurriedEngine(feed.info, SETTINGS), recorder), recorder))
    last = time.process_time()

    def charge(stage: str) -> None:
        nonlocal last
        spent_s[stage] += ((now := time.process_time()) - last) / BEDS
        last = now

    for number in range(1, round(PROFILE_S / ROUND_S)):
        before_s, clock.now_s = clock.now_s, number * ROUND_S
        for place, (feed, bed, recorder) in enumerate(beds):
            blocks = feed.poll() or ()
            charge("the simulator")
            bed.push(blocks)
            was_s, now_s = (each + 2 * place / BEDS for each in (before_s, clock.now_s))
            if is_snapshot_due := now_s // 2 > was_s // 2:
                bed.catch_up()
            charge("detectors, screening, windows and alarms")
            if now_s // 1 > was_s // 1:
                recorder.save()
                charge("saving")
            if is_snapshot_due:
                snapshot_message("bed", bed.snapshot(), now_s)
                charge("snapshots as JSON")
    for _, bed, _ in beds:
        bed.close()
    for stage, seconds in spent_s.items():
        show(f"CPU a second: {stage}", f"{1e6 * seconds / PROFILE_S:.0f} µs")
    show("CPU a second, in all", f"{1e6 * spent_s.total() / PROFILE_S:.0f} µs")


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def _week(folder: Path) -> None:
    patient = SimulatedPatient("default", kinds=KINDS, duration_s=7 * DAY_S, block_s=10)
    recorder = Recorder(folder / "week", patient.info, SETTINGS, roll_daily=True)
    bed, daily_mb = Bed(Engine(patient.info, SETTINGS), recorder), []
    for block in patient.blocks():
        bed.push([block])
        snapshot_message("bed", bed.snapshot(), 0.0)
        if bed.engine.time % 600 == 0:
            recorder.save()  # Or the analysis would outrun the disk.
        if bed.engine.time >= DAY_S * (len(daily_mb) + 1):
            daily_mb.append(_resident_mb())
    bed.close()
    assert not bed.faults, bed.faults
    first, last = daily_mb[0], daily_mb[-1]
    figure = f"{first:.0f} and {last:.0f} MB"
    show("memory after one day and after seven", figure, "within 2%", last < 1.02 * first)


def run() -> None:
    warm_up(KINDS, SETTINGS)
    load_kernel()
    with tempfile.TemporaryDirectory() as folder:
        _profile(Path(folder))
        _week(Path(folder))
