import contextlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

from acquisition.devices import builtin_profiles, load_profile
from acquisition.devices.monitors.emulated.serving import DatagramLine
from tests import needs
from tests.acquisition.devices.bench import Terminal, usb_port

needs_terminals = pytest.mark.skipif(sys.platform == "win32", reason="no pseudo-terminals")


@pytest.fixture(autouse=True)
def one_port(monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [usb_port("COM9", "A1")])


@pytest.fixture
def emulate():
    """Run the emulator as a user would, and return it with the command that it prints."""
    started = []

    def start(*words):
        command = [sys.executable, "-m", "monitor", "devices", "emulate", *map(str, words)]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return started[-1], started[-1].stdout.readline().split()

    yield start
    for process in started:
        process.kill()
        process.communicate()


def test_it_lists_every_profile_and_the_ports(bedside):
    status, out, _ = bedside("devices")
    assert status == 0
    assert all(f"  {profile.name} " in out for profile in builtin_profiles())
    assert re.search("COM9 +Board, 2341:0043, serial number A1", out)


def test_a_shown_profile_can_be_saved_as_ones_own(bedside, tmp_path):
    (tmp_path / "mine.toml").write_text(bedside("devices", "show", "ad8232").out)
    assert load_profile(tmp_path / "mine.toml").inputs == load_profile("ad8232").inputs


@needs_terminals
def test_a_probe_of_the_emulator_shows_rate_loss_and_quality(bedside, emulate):
    _, command = emulate("olimex-ekg", "--true-rate", 230)
    assert command[:5] == ["bedside", "live", "--device", "olimex-ekg", "--port"]
    status, out, _ = bedside("devices", "probe", "olimex-ekg", "--port", command[5])
    assert status == 0
    measured_hz = float(re.search(r"rate +([\d.]+) Hz \(stated: 250 Hz\)", out)[1])
    assert measured_hz == pytest.approx(230, rel=0.02)
    assert re.search(r"loss .*\n.*values .*\n +quality +good; \d+ beats a minute", out)
    assert "slower than its stated 250 Hz" in out


@needs_terminals
def test_a_recording_can_be_served_until_it_is_stopped(bedside, emulate):
    process, command = emulate("cms50d-v7", "--to", 300, needs.data("bidmc/bidmc01.hea"))
    _, out, _ = bedside("devices", "probe", "cms50d-v7", "--port", command[5], "--seconds", 2)
    low, high = map(int, re.search(r"from (\d+) to (\d+) count", out).groups())
    assert 0 < low < 50 < 80 < high < 127
    process.terminate()
    assert process.wait(60) == 0


@needs_terminals
def test_an_emulators_port_goes_with_it_and_returns_under_the_same_name(emulate):
    (first, command), (_, other) = emulate("ad8232"), emulate("ad8232")
    assert other[5] == f"{command[5]}-2"
    first.terminate()
    first.wait(60)
    assert not Path(command[5]).is_symlink()
    assert emulate("ad8232")[1] == command


@needs_terminals
def test_a_probe_that_hears_only_noise_names_the_baud_rate(bedside):
    device = Terminal().repeat(b"\x80\x00\xf8", 500)
    status, _, err = bedside("devices", "probe", "olimex-ekg", "--port", device.path)
    device.unplug()
    assert status == 2
    assert "the baud rate is probably not 57600" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["probe", "olimex"], "did you mean 'olimex-ekg'"),
        (["probe", "ad8232", "--seconds", "nan"], "--seconds must be from 1"),
        (["probe", "ad8232", "--port", ""], "the port is blank"),
        (["emulate", "polar-h10"], "not a serial device"),
        (["emulate", "ad8232", "--true-rate", "0"], "--true-rate must be from"),
        (["emulate", "ad8232", "absent.edf"], "absent.edf"),
        (["emulate", "ad8232", "a.edf", "--scenario", "healthy"], "leave it out"),
    ],
)
def test_a_mistake_gets_one_line(bedside, words, message):
    status, out, err = bedside("devices", *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@needs_terminals
def test_a_probe_of_peaks_beyond_the_range_names_it(bedside):
    device = Terminal().repeat(b"900\n" * 9 + b"1200\n", 25)
    _, out, _ = bedside("devices", "probe", "arduino-ecg", "--port", device.path, "--seconds", 2)
    device.unplug()
    assert "quality  broken by values outside the profile's range" in out
    assert "outside its range of 0 to 1023" in out


@pytest.mark.skipif(sys.platform == "win32", reason="no pseudo-terminals")
@pytest.mark.parametrize("name", ["philips-intellivue", "ge-carescape"])
def test_a_monitor_is_probed_with_its_heart_rate_beside_ours(name, bedside, emulate, tmp_path):
    with contextlib.closing(DatagramLine("127.0.0.1", 0)) as free:
        port = free.port if name == "philips-intellivue" else tmp_path / "port"
    _, command = emulate(name, "--port", port)
    assert command[-1] == str(port)
    status, out, _ = bedside("devices", "probe", name, "--port", port, "--seconds", 6.5)
    theirs, ours = re.search(
        r"the monitor's is (\d+) bpm, ours is (\d+) bpm from ECG1", out
    ).groups()
    assert (status, int(theirs)) == (0, pytest.approx(int(ours), abs=6))
    assert "good; 98 %" in out
    assert re.search("No values from: .*ABP", out)


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("probe ge-carescape --port udp://127.0.0.1", "cannot be read over a network"),
        ("probe philips-intellivue --port udp://", "is no address"),
        ("emulate ge-carescape --port udp://127.0.0.1", "has no network port"),
        ("emulate ad8232 --port udp://127.0.0.1", "has no network port"),
        ("emulate ge-carescape --true-rate 300", "leave out --true-rate"),
    ],
)
def test_a_mistake_about_a_monitor_gets_one_line(words, told, bedside):
    status, _, err = bedside("devices", *words.split())
    assert (status, err.count("\n"), told in err) == (2, 1, True)
