import sys
import wave

import numpy as np
import pytest

from monitor.dashboard.sound import BURSTS, AlarmSound
from monitor.model.alarm import Priority
from tests.monitor.dashboard.screens import Loudspeaker
from tests.waiting import until

with_programs = pytest.mark.skipif(sys.platform == "win32", reason="Windows plays sounds itself")


@pytest.fixture
def players(tmp_path, monkeypatch):
    """Put shell scripts in place of the system's players."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(**scripts):
        for name, script in scripts.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)

    return install


def test_a_burst_repeats_and_a_new_priority_cuts_in_at_once():
    speaker = Loudspeaker()
    sound = AlarmSound(speaker)
    for second in range(13):
        sound.follow(Priority.MEDIUM, second)
    sound.follow(Priority.HIGH, 13)
    sound.follow(None, 14)
    sound.close()
    assert (speaker.played, speaker.playing) == (["medium", "medium", "high"], None)


@with_programs
def test_a_player_that_fails_gives_way_to_one_that_gets_the_tone(players, tmp_path):
    heard = tmp_path / "heard.wav"
    players(paplay="exit 1", aplay=f'case "$1" in *high.wav) /bin/ln "$1" "{heard}";; esac')
    sound = AlarmSound()
    sound.follow(Priority.HIGH, 0.0)
    until(lambda: not sound.problem() and heard.exists())
    sound.close()
    with wave.open(str(heard)) as file:
        samples, rate_hz = np.frombuffer(file.readframes(-1), np.int16), file.getframerate()
    pitch_hz = np.abs(np.fft.rfft(samples)).argmax() * rate_hz / len(samples)
    assert pitch_hz == pytest.approx(BURSTS[Priority.HIGH].pitch_hz, abs=5)
    assert 0.5 < np.abs(samples).max() / 32767 < 1


@with_programs
@pytest.mark.parametrize(
    ("scripts", "problem"), [({}, "no player found"), ({"aplay": "exit 1"}, "does not work")]
)
def test_a_dead_output_is_found_before_the_first_alarm(players, scripts, problem):
    players(**scripts)
    sound = AlarmSound()
    until(sound.problem)
    assert problem in sound.problem()
    sound.close()
