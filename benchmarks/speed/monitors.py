"""Patient monitors: the share of a core that one takes, and 100 unplugs in real time."""

import contextlib
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Thread

from acquisition.devices import DeviceChoice, DeviceFeed, load_profile
from acquisition.devices.emulator import linked
from acquisition.devices.monitors.emulated.serving import DatagramLine, MonitorEmulator
from acquisition.simulator import SimulatedPatient
from acquisition.source import Gap, Kind, Samples
from benchmarks.harness import data, show
from benchmarks.speed.devices import POLL_S, SETTLING_S, WATCHED_S
from monitor.alarms.rules import default_rules_text
from monitor.model.settings import Settings
from monitor.recording.opening import open_source
from monitor.sessions.live import LiveSession

WAYS = (("philips-intellivue", False), ("philips-intellivue", True), ("ge-carescape", False))
UNPLUGS = 100
RECORD = "bidmc/bidmc09.hea"
"""It has three leads, a pleth, breathing and an arterial pressure."""


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        ports = [_free_address() if udp else f"{name}/{profile}" for profile, udp in WAYS]
        titles = [f"{profile}, {'UDP' if udp else 'serial'}" for profile, udp in WAYS]
        profiles = [profile for profile, _ in WAYS]
        for title, profile, port in zip(titles, profiles, ports, strict=True):
            share = monitoring_share(profile, port, Path(name) / f"{title}.bedside")
            what = f"{title}: read, analysed and recorded"
            show(what, f"{share:.2%} of a core", "< 5%", share < 0.05)
        with ThreadPoolExecutor() as pool:
            for title, worst_s in zip(
                titles, pool.map(worst_return_s, profiles, ports), strict=True
            ):
                show(
                    f"{title}: worst of {UNPLUGS} returns",
                    f"{worst_s:.2f} s",
                    "≤ 5 s",
                    worst_s <= 5,
                )


def _free_address() -> str:
    with contextlib.closing(DatagramLine("127.0.0.1", 0)) as line:
        return line.port


@contextlib.contextmanager
def emulated_elsewhere(profile: str, port: str) -> Iterator[None]:
    """Run the emulator in a process of its own, so that its work is not counted."""
    command = [sys.executable, "-m", "monitor", "devices", "emulate", profile, str(data(RECORD))]
    with subprocess.Popen(
        [*command, "--port", port], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        try:
            process.stdout.readline()
            yield
        finally:
            process.terminate()


def monitoring_share(profile: str, port: str, path: Path) -> float:
    """Return this process's CPU time, in all its threads, for each second of a live session."""
    with emulated_elsewhere(profile, port):
        choice = DeviceChoice(load_profile(profile), port)
        settings = Settings(rules=default_rules_text())
        session = LiveSession(lambda: DeviceFeed([choice]), settings, path=path, period_s=POLL_S)
        with contextlib.closing(session):
            while session.view().snapshot.time < SETTLING_S:
                time.sleep(1)
            before_s = time.process_time()
            time.sleep(WATCHED_S)
            share = (time.process_time() - before_s) / WATCHED_S
            analysed = {s.channel.name for s in session.view().snapshot.channels if s.reading > 0}
    recorded = {b.channel for b in open_source(path).blocks() if isinstance(b, Samples)}
    if not {"ECG1", "Pleth", "Resp", "ABP", "SpO2"} <= analysed & recorded:
        raise RuntimeError(f"of {profile}, only {analysed & recorded} were recorded and analysed")
    return share


def worst_return_s(name: str, port: str) -> float:
    """Return the longest time from plugging in to the first poll that has an ECG."""
    profile, away, waits_s = load_profile(name), random.Random(0), []
    address = port if port.startswith("udp:") else None
    feed = DeviceFeed([DeviceChoice(profile, port)], wait_for_devices=True)
    with contextlib.closing(feed):
        for _ in range(UNPLUGS):
            emulator = MonitorEmulator(profile, SimulatedPatient(kinds=[Kind.ECG]), address)
            thread, ecg = Thread(target=emulator.serve, daemon=True), []
            feed.poll()
            with contextlib.nullcontext() if address else linked(emulator.port, Path(port)):
                start_s = time.monotonic()
                thread.start()
                while Samples not in ecg and time.monotonic() < start_s + 60:
                    time.sleep(0.02)
                    ecg += [type(b) for b in feed.poll() if getattr(b, "channel", "") == "ECG1"]
                waits_s.append(time.monotonic() - start_s)
            emulator.stop()
            thread.join()
            if Samples in ecg and Gap not in ecg[: ecg.index(Samples)]:
                raise RuntimeError(f"{name} joined its samples across an unplug")
            time.sleep(away.uniform(0, 1.5))
    return max(waits_s)
