import json
import signal
import subprocess
import sys

import pytest

from monitor.cli import terminal
from monitor.dashboard import display_check
from tests import needs

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs X11's variables")


@pytest.fixture
def no_display(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)


@linux_only
def test_with_no_display_live_names_the_fix_and_runs_in_the_terminal(no_display, bedside, tmp_path):
    command = [sys.executable, "-m", "monitor", "live", "--record", tmp_path / "a.bedside"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, **pipes) as live:
        try:
            next(line for line in live.stdout if line.startswith("  SD1") and line[11].isdigit())
        finally:
            live.send_signal(signal.SIGTERM)
        complaints = live.communicate()[1]
    assert live.returncode == 0
    assert "there is no display" in complaints
    assert [path.name for path in tmp_path.iterdir()] == ["a.bedside"]
    assert (
        json.loads(bedside("analyze", tmp_path / "a.bedside", "--json").out)["series"][0]["count"]
        > 3
    )


@linux_only
def test_an_abort_in_qt_is_survived_and_names_the_libraries(monkeypatch):
    monkeypatch.setattr(display_check, "_TRIAL", "import os; os.abort()")
    assert "apt install libxcb-cursor0" in display_check.why_no_window()


@linux_only
def test_a_platform_that_works_passes_and_an_unknown_one_is_named(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert display_check.why_no_window() is None
    monkeypatch.setenv("QT_QPA_PLATFORM", "papyrus")
    assert "QT_QPA_PLATFORM" in display_check.why_no_window()


def test_replay_in_the_terminal_plays_to_the_end(bedside):
    record = needs.data("mitdb") / "101.hea"
    outcome = bedside("replay", record, "--terminal", "--speed", "inf", "--to", "3:00")
    last = outcome.out[outcome.out.rindex("REPLAY") - 10 :]
    assert outcome.status == 0
    assert "0:03:00" in last
    assert "RR interval (ms), 2 min\n" in last


@pytest.mark.parametrize(
    ("seconds", "time", "earlier"),
    [("20", "0:00:20", None), ("2min", "0:02:00", "Earlier: Bradycardia at 0:00:3")],
)
def test_a_fast_replay_stops_when_told_and_names_the_alarms_that_it_passed(
    bedside, tmp_path, seconds, time, earlier
):
    intervals = [800, 810] * 19 + [2000, 2010] * 5 + [800, 810] * 200
    (tmp_path / "rr.txt").write_text("\n".join(map(str, ["RR (ms)", *intervals])))
    out = bedside("replay", tmp_path / "rr.txt", "--speed", "inf", "--seconds", seconds).out
    last = out[out.rindex("REPLAY") - 10 :]
    assert last.startswith(time)
    assert earlier in last if earlier else "Bradycardia" not in out


def test_a_label_cannot_steer_the_terminal(bedside):
    outcome = bedside("live", "--seconds", "0.1", "--no-record", "--label", "bed\x1b[2J 4")
    assert "bed [2J 4" in outcome.out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["live", "--port", "COM3"], "--device"),
        (["live", "--terminal", "--device", "tricorder"], "tricorder"),
        (["live", "--terminal", "--choose"], "needs a window"),
        (["live", "--choose", "--no-record"], "start screen asks"),
        (["live", "--terminal", "--record", __file__], "exists"),
        (["replay", __file__, "--speed", "0"], "--speed"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(bedside, words, message):
    outcome = bedside(*words)
    assert outcome.status == 2
    assert message in outcome.err.splitlines()[-1]


def test_the_terminal_shows_a_presets_warnings(bedside, tmp_path):
    rows = "".join(f"{180 * row},{60 + row % 7}\n" for row in range(40))
    (tmp_path / "hot.csv").write_text(f"time (s),temperature (°C)\n{rows}", "utf-8")
    words = ("--terminal", "--speed", "inf", "--preset", "temperature")
    assert "skin" in bedside("replay", tmp_path / "hot.csv", *words).out


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (["a", "b"], ["a", "b"]),
        (["a", "b", "c"], ["a", "(2 more lines"]),
        (["a", "! Asystole", "c"], ["a", "! Asystole"]),
    ],
)
def test_a_short_terminal_says_what_it_cuts_but_never_over_an_alarm(text, expected):
    assert terminal.fitted(text, width=13, height=2) == expected
