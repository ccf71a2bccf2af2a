"""Each command, as a user of Windows runs it: in a process of its own, in a folder of theirs."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import monitor
from acquisition.source import Samples
from tests.monitor.daemon.running import Daemon, bed, changes
from tests.monitor.recording import sample

BEDSIDE = [sys.executable, "-m", "monitor"]


def bedside(*words, status=0):
    done = subprocess.run([*BEDSIDE, *map(str, words)], capture_output=True, timeout=500)
    assert done.returncode == status, done.stderr.decode(errors="replace")
    return (done.stderr if status else done.stdout).decode(errors="replace")


def samples(path, channel):
    blocks = monitor.open_source(path).blocks()
    return np.hstack([b.values for b in blocks if isinstance(b, Samples) and b.channel == channel])


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    path = tmp_path_factory.mktemp("Müller #1") / "night.bedside"
    shown = bedside("live", "--seconds", 8, "--record", path, "--label", "Zoë")
    assert "Recording to" in shown
    return path


def test_live_leaves_one_whole_file(night):
    source = monitor.open_source(night)
    assert list(night.parent.iterdir()) == [night]
    assert (source.info.assumptions, source.recording.label) == ((), "Zoë")
    assert source.info.end_s >= 8


def test_analyze_gives_the_curves_and_a_report(tmp_path):
    rr = 800 + np.random.default_rng(0).normal(0, 10, 400).round()
    np.savetxt(tmp_path / "rr.txt", rr, "%d")
    page = tmp_path / "r.html"
    told = bedside("analyze", tmp_path / "rr.txt", "--screening", "off", "--json", "--report", page)
    sd1 = json.loads(told)["series"][0]["curves"]["sd1"][0]
    assert sd1 == pytest.approx(np.diff(rr).std(ddof=1) / 2**0.5)
    assert "Poincaré" in page.read_text("utf-8")


@pytest.mark.parametrize("name", ["a.edf", "a.hea"])
def test_an_export_reads_back_and_can_be_replaced(night, tmp_path, name):
    (tmp_path / name).write_text("old")
    written = bedside("export", night, tmp_path / name, "--overwrite").splitlines()
    assert {path.name for path in tmp_path.iterdir()} == {Path(line).name for line in written}
    ecg = samples(night, "ECG")
    np.testing.assert_allclose(samples(tmp_path / name, "ECG")[: len(ecg)], ecg, atol=1e-9)


def test_replay_plays_to_the_end(night):
    assert "REPLAY" in bedside("replay", night, "--terminal", "--speed", "inf")


def test_the_first_releases_recording_opens_by_a_path_that_begins_with_two_slashes(tmp_path):
    path = Path(shutil.copy(sample.FOLDER / "version-1.bedside", tmp_path))
    assert monitor.open_source(rf"\\?\{path}").info == monitor.open_source(path).info


def test_the_daemon_alarms_obeys_and_survives_a_kill(tmp_path):
    daemon = Daemon(tmp_path).write(bed(scenario="asystole", extra='patient = "A"'))
    try:
        daemon.start().until_change("raised", "asystole")
        bedside("daemon", daemon.config, "--acknowledge")
        daemon.until_change("acknowledged", "asystole")
        assert "another daemon" in bedside("daemon", daemon.config, status=2)
    finally:
        daemon.process.kill()
    assert "monitoring-stopped" not in dict(map(reversed, changes(daemon.alarms)))
    (path,) = daemon.recordings()
    assert "asystole" in {e.alarm.rule for e in monitor.open_source(path).recording.alarms()}


def test_the_window_draws_off_screen(night, tmp_path, monkeypatch):
    # Qt's own plugin for Windows asks for the desktop's colours, and Wine 8 cannot answer.
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("QT_QPA_FONTDIR", "Z:/usr/share/fonts/truetype/dejavu")
    command = [sys.executable, "-m", "tests.windows.window", night, tmp_path / "window.png"]
    subprocess.run(command, check=True, timeout=300)
    from matplotlib.image import imread

    image = imread(tmp_path / "window.png")
    assert len(np.unique(image.reshape(-1, image.shape[-1]), axis=0)) > 50
