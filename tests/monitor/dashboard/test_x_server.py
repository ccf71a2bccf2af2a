"""The real command and the real X11 plug-in, on a server of the tests' own."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from acquisition.source import Mark, Samples
from benchmarks.speed._xvfb import x_server
from monitor.dashboard.display_check import why_no_window
from monitor.recording.reader import Recording
from tests import needs
from tests.mosquitto import password_of
from tests.waiting import until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs X11")


@pytest.fixture(scope="module")
def server():
    with x_server(needs.program("Xvfb")) as display:
        yield display


@pytest.fixture(autouse=True)
def on_the_server(server, monkeypatch, qapp):
    """Point other processes at the server. This one's Qt has started, and stays where it is."""
    monkeypatch.setenv("DISPLAY", server)
    for name in ("QT_QPA_PLATFORM", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE"):
        monkeypatch.delenv(name, raising=False)


def xdotool(*words):
    command = [needs.program("xdotool"), *words]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=300).stdout


@contextlib.contextmanager
def running(*words):
    command = [sys.executable, "-m", "monitor", *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def repeat(act, done):
    deadline = time.monotonic() + 60
    while not done():
        assert time.monotonic() < deadline
        act()
        time.sleep(0.3)


@pytest.mark.parametrize("ending", ["keys", "SIGTERM"])
def test_live_takes_keys_and_closes_its_recording(tmp_path, ending):
    path = tmp_path / "a.bedside"
    protocol = Path(__file__).parents[3] / "examples" / "tilt.toml"
    with running("live", "--record", path, "--protocol", protocol) as live:
        window = xdotool("search", "--sync", "--onlyvisible", "--name", "^Bedside monitor$").strip()
        xdotool("windowfocus", "--sync", window)
        repeat(
            lambda: xdotool("key", "m"),
            done=lambda: any(isinstance(block, Mark) for block in Recording(path).blocks()),
        )
        xdotool("key", "g")
        until(lambda: "rest" in [getattr(block, "text", "") for block in Recording(path).blocks()])
        if ending == "SIGTERM":
            live.send_signal(signal.SIGTERM)
        else:
            xdotool("key", "ctrl+q")
            question = xdotool("search", "--sync", "--onlyvisible", "--name", "^Stop monitoring")
            xdotool("windowfocus", "--sync", question.strip())
            repeat(lambda: xdotool("key", "Return"), done=lambda: live.poll() is not None)
        complaints = live.communicate(timeout=60)[1]
    assert (live.returncode, "Traceback" in complaints) == (0, False)
    assert Recording(path).closed
    assert any(isinstance(block, Samples) for block in Recording(path).blocks())
    assert list(tmp_path.iterdir()) == [path]


def test_ward_logs_in_opens_its_window_and_stops_when_told(mosquitto, monkeypatch):
    monkeypatch.setenv("BEDSIDE_MQTT_PASSWORD", password_of("station"))
    where = "--host", "127.0.0.1", "--port", str(mosquitto.start().port)
    with running("ward", *where, "--username", "station", "--ca-file", mosquitto.ca_file) as ward:
        xdotool("search", "--sync", "--onlyvisible", "--name", "^Ward$")
        until(lambda: "u'station'" in (mosquitto.folder / "log").read_text())
        ward.terminate()
        complaints = ward.communicate(timeout=60)[1]
    assert (ward.returncode, "Traceback" in complaints) == (0, False)


def test_the_plots_and_waveforms_are_right_on_x11_too():
    chosen = "return_map or selects_it_everywhere or (strip_by_strip and ectopy)"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", chosen]
    files = [Path(__file__).with_name(f"test_{name}.py") for name in ("plots", "waveforms")]
    env = os.environ | {"QT_QPA_PLATFORM": "xcb"}
    outcome = subprocess.run([*command, *files], env=env, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stdout


def test_a_study_is_run_and_replayed_on_x11():
    file = Path(__file__).with_name("study_on_x11.py")
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", file]
    env = os.environ | {"QT_QPA_PLATFORM": "xcb"}
    outcome = subprocess.run(command, env=env, capture_output=True, text=True)
    assert (outcome.returncode, "2 passed" in outcome.stdout) == (0, True), outcome.stdout


@pytest.mark.parametrize("library", ["libxcb-cursor.so.0", "libEGL.so.1"])
def test_without_a_library_live_names_the_fix_and_runs_in_the_terminal(
    tmp_path, monkeypatch, library
):
    assert why_no_window() is None
    (tmp_path / library).touch()  # The loader finds this first, and cannot load it.
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    command = [sys.executable, "-m", "monitor", "live", "--no-record"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, **pipes) as live:
        shown = any("SIMULATED" in line for line in live.stdout)
        live.terminate()
        complaints = live.communicate()[1]
    assert (shown, live.returncode) == (True, 0)
    assert "sudo apt install libxcb-cursor0" in complaints


def test_a_display_that_cannot_be_reached_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("DISPLAY", str(tmp_path / "gone"))
    assert "cannot be reached: check DISPLAY" in why_no_window()
