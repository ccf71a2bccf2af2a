"""Serial devices: the share of a core that one takes, and how soon data follows its return."""

import contextlib
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import serial

from acquisition.devices import DeviceChoice, DeviceFeed, load_profile
from acquisition.devices.emulator import Emulator, linked
from acquisition.simulator import SimulatedPatient
from acquisition.source import Samples
from benchmarks.harness import show
from monitor.alarms.rules import default_rules_text
from monitor.model.settings import Settings
from monitor.recording.opening import open_source
from monitor.sessions.live import LiveSession

SETTLING_S = 10.0
WATCHED_S = 30.0
POLL_S = 0.1
"""As `bedside live --terminal` polls."""
# Long enough for the back-off to reach its ceiling, and spread over one of its waits.
AWAY_S = (2.6, 2.85, 3.1, 3.35)


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for profile in "arduino-ppg", "chords-uno-r4":
            share = monitoring_share(profile, folder)
            what = f"{profile}, 500 Hz: read, analysed and recorded"
            show(what, f"{share:.2%} of a core", "< 3%", share < 0.03)
        show("  pyserial's readline() and int() alone", f"{readline_share(folder):.2%} of a core")
        for profile in "arduino-ppg", "bitalino", "cms50d-v7":
            worst_s = max(return_delays_s(profile, folder / "port"))
            what = f"{profile}: data after its return, worst of {len(AWAY_S)}"
            show(what, f"{worst_s:.2f} s", "≤ 3 s", worst_s <= 3)


@contextlib.contextmanager
def emulated_elsewhere(profile: str, folder: Path) -> Iterator[str]:
    """Run the emulator in a process of its own, so that its work is not counted."""
    port = str(folder / profile)
    command = [sys.executable, "-m", "monitor", "devices", "emulate", profile, "--port", port]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            process.stdout.readline()
            yield port
        finally:
            process.terminate()


def monitoring_share(profile: str, folder: Path) -> float:
    """Return this process's CPU time, in all its threads, for each second of a live session."""
    path = folder / f"{profile}.bedside"
    with emulated_elsewhere(profile, folder) as port:
        choice = DeviceChoice(load_profile(profile), port)
        settings = Settings(rules=default_rules_text())
        session = LiveSession(lambda: DeviceFeed([choice]), settings, path=path, period_s=POLL_S)
        with contextlib.closing(session):
            time.sleep(SETTLING_S)
            before_s = time.process_time()
            time.sleep(WATCHED_S)
            share = (time.process_time() - before_s) / WATCHED_S
            snapshot = session.view().snapshot
    recorded = sum(len(b.values) for b in open_source(path).blocks() if isinstance(b, Samples))
    if recorded < 500 * (SETTLING_S + WATCHED_S - 1) or not snapshot.channels[0].reading > 0:
        raise RuntimeError(f"{profile} was not recorded and analysed throughout")
    return share


def readline_share(folder: Path) -> float:
    """Return the same for the loop that most scripts use, which only reads."""
    with emulated_elsewhere("arduino-ppg", folder) as port, serial.Serial(port) as device:
        device.readline()
        before_s, start_s = time.process_time(), time.monotonic()
        for _ in range(round(500 * SETTLING_S)):
            int(device.readline())
        return (time.process_time() - before_s) / (time.monotonic() - start_s)


def return_delays_s(name: str, port: Path) -> Iterator[float]:
    """Yield the time from each plugging in to the first poll that has samples."""
    profile = load_profile(name)
    feed = DeviceFeed([DeviceChoice(profile, str(port))], wait_for_devices=True)
    with contextlib.closing(feed):
        for away_s in AWAY_S:
            time.sleep(away_s)
            feed.poll()
            emulator = Emulator(profile, SimulatedPatient(kinds=[profile.inputs[0].kind]))
            thread = threading.Thread(target=emulator.serve, daemon=True)
            with linked(emulator.port, port):
                start_s = time.monotonic()
                thread.start()
                while not any(isinstance(block, Samples) for block in feed.poll()):
                    if time.monotonic() > start_s + 60:
                        raise RuntimeError(f"{name} never came back")
                    time.sleep(0.01)
                yield time.monotonic() - start_s
            emulator.stop()
            thread.join()
