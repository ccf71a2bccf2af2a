"""How many beds a daemon holds, and how soon their alarms reach an MQTT subscriber. Linux only."""

import contextlib
import dataclasses
import functools
import itertools
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.simulator import SCENARIOS, SimulatedPatient
from acquisition.source import Kind, Samples
from benchmarks.harness import NoDataError, show
from monitor.alarms.rules import default_rules_text
from monitor.engine.core import Engine
from monitor.model.settings import Settings

KINDS = (Kind.ECG, Kind.PPG)
EPISODES = ("asystole", "bradycardia", "tachycardia", "lead-off")
# Long enough for every window to fill, and for each recording to merge its chunks twice.
RUN_S = 170.0
DEADLINE_MS = 250.0
BEDS, RUNS = 800, 3
MOST_MB_A_BED = 2


def _patient(number: int) -> SimulatedPatient:
    start_s = 20 + 135 * (number * 0.618034 % 1)
    scenario = dataclasses.replace(SCENARIOS[EPISODES[number % 4]], episode_start_s=start_s)
    return SimulatedPatient(scenario, seed=number, kinds=KINDS)


def _config(beds: int, port: int) -> str:
    lines = [f'name = "bench"\nrecordings = "."\n[mqtt]\nhost = "127.0.0.1"\nport = {port}']
    lines.append("[metrics]\nenabled = false")
    for number in range(beds):
        scenario = _patient(number).scenario
        lines.append(f'[[bed]]\nname = "{number}"\n[bed.simulator]\nsignals = ["ecg", "ppg"]')
        lines.append(f'scenario = "{scenario.name}"\nseed = {number}')
        lines.append(f"episode_start_s = {scenario.episode_start_s}")
    return "\n".join(lines)


@functools.cache
def _first_alarm(number: int) -> tuple[str, float, float]:
    """Return a bed's first alarm: its id, its time, and that of the sample that decides it."""
    patient = _patient(number)
    engine = Engine(patient.info, Settings(rules=default_rules_text()))
    start_s = patient.scenario.episode_start_s
    signals = [(c, patient.signal(c.kind, start_s + 15)) for c in patient.info.channels]
    edges_s = [0.0, *np.arange(start_s, start_s + 15, 0.004).tolist()]
    for from_s, to_s in itertools.pairwise(edges_s):
        for channel, values in signals:
            first, stop = (int(np.ceil(s * (channel.rate_hz or 0))) for s in (from_s, to_s))
            for event in engine.push(Samples(channel.name, values[first:stop])).alarms:
                return event.alarm.id, event.time, from_s
    raise AssertionError(f"bed {number} raises no alarm")


@contextlib.contextmanager
def _running(*command: object, **streams: Any) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(list(map(str, command)), **streams) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def _broker(folder: Path) -> Iterator[tuple[int, list[tuple[float, bytes]]]]:
    """Yield its port, and the alarms that a subscriber gets, each with its time of arrival."""
    from paho.mqtt import client as mqtt

    if not (program := shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")):
        raise NoDataError("needs the program mosquitto")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    config = folder / "mosquitto.conf"
    config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
    arrivals: list[tuple[float, bytes]] = []
    with _running(program, "-c", config, stderr=subprocess.DEVNULL):
        client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("bedside/beds/+/alarm", qos=1)
        client.on_message = lambda _, __, message: arrivals.append((time.time(), message.payload))
        client.connect_async("127.0.0.1", port)
        client.loop_start()
        while not client.is_connected():
            time.sleep(0.1)
        yield port, arrivals
        client.disconnect()
        client.loop_stop()


def _usage(pid: int) -> tuple[float, float]:
    """Return the CPU seconds and the peak resident megabytes of a process and its children."""
    pids = [pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
    stats = [Path(f"/proc/{each}/stat").read_text().rpartition(")")[2].split() for each in pids]
    statuses = "".join(Path(f"/proc/{each}/status").read_text() for each in pids)
    cpu_s = sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")
    return cpu_s, sum(map(int, re.findall(r"VmHWM:\s*(\d+)", statuses))) * 1024 / 1e6


def _stolen_s() -> float:
    """Return the CPU time that a virtual machine has wanted and its host has given to others."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def holds(beds: int) -> bool:
    """Run this many beds in real time, print their figures, and return whether they kept up."""
    with tempfile.TemporaryDirectory() as name, _broker(Path(name)) as (port, arrivals):
        config, log = Path(name, "bench.toml"), Path(name, "log")
        config.write_text(_config(beds, port))
        command = (sys.executable, "-m", "monitor", "daemon", config)
        with (
            log.open("w") as errors,
            _running(*command, stdout=subprocess.DEVNULL, stderr=errors) as daemon,
        ):
            while "ready:" not in log.read_text():
                assert daemon.poll() is None, log.read_text()
                time.sleep(0.2)
            before_s, stolen_before_s = _usage(daemon.pid)[0], _stolen_s()
            time.sleep(RUN_S)
            (cpu_s, megabytes), stolen_s = _usage(daemon.pid), _stolen_s() - stolen_before_s
            messages = [(at, json.loads(payload)) for at, payload in arrivals]
    raised = {
        (int(m["bed"]), m["id"].partition("@")[0]): at - datetime.fromisoformat(m["at"]).timestamp()
        for at, m in messages
        if m["change"] == "raised"
    }
    delays_ms = [
        1000 * (raised.get((number, alarm_id), RUN_S) - (decided_s - alarm_s))
        for number in range(beds)
        for alarm_id, alarm_s, decided_s in [_first_alarm(number)]
    ]
    faults = sum(
        m["change"] == "raised" and m["rule"] not in EPISODES and "." not in m["rule"]
        for _, m in messages
    )
    median, worst = np.percentile(delays_ms, (50, 99))
    print(f"  {beds} beds, each with ECG at 256 Hz and PPG at 500 Hz, recorded")
    show("  CPU", f"{(cpu_s - before_s) / RUN_S:.2f} cores")
    show("  withheld by the machine's host", f"{stolen_s / RUN_S:.2f} cores")
    most_mb = max(MOST_MB_A_BED * beds, 1000)
    memory = f"{megabytes:.0f} MB", f"under {most_mb:,}", megabytes < most_mb
    show("  peak memory, all processes", *memory)
    show("  faults, such as falling behind", str(faults), "none", faults == 0)
    show("  deciding sample to subscriber, median", f"{median:.0f} ms")
    show("  the same, 99th percentile", f"{worst:.0f} ms", "at most 250", worst <= DEADLINE_MS)
    return bool(faults == 0 and worst <= DEADLINE_MS)


def run() -> None:
    held = sum(holds(BEDS) for _ in range(RUNS))
    show(f"runs in which {BEDS:,} beds were held", f"{held} of {RUNS}", "all", held == RUNS)
