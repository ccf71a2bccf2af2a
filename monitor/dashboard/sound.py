"""Alarm tones. Qt's essentials have no audio, so the platform's own player plays them."""

import math
import shutil
import subprocess
import sys
import tempfile
import wave
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from kernels.arrays import Floats
from monitor.model.alarm import Alarm, Priority

RATE_HZ = 22_050
_PLAYERS = ("afplay", "pw-play", "paplay", "aplay")
_FADE_S = 0.02


@dataclass(frozen=True, slots=True)
class Burst:
    """A priority's pattern. The more urgent, the higher, faster and more often."""

    pitch_hz: float
    pulse_s: float
    starts_s: tuple[float, ...]
    every_s: float

    def samples(self) -> Floats:
        """Return the sound, between −1 and 1."""
        time = np.arange(round(self.pulse_s * RATE_HZ)) / RATE_HZ
        # Harmonics make a tone easier to locate, and harder for other noise to mask.
        tone = sum(np.sin(2 * np.pi * n * self.pitch_hz * time) / n for n in range(1, 6))
        pulse = 0.5 * tone * np.minimum(np.minimum(time, time[::-1]) / _FADE_S, 1)
        sound = np.zeros(round(self.starts_s[-1] * RATE_HZ) + len(pulse))
        for start_s in self.starts_s:
            sound[round(start_s * RATE_HZ) :][: len(pulse)] = pulse
        return sound


BURSTS = {
    Priority.HIGH: Burst(660, 0.13, (0, 0.2, 0.4, 0.8, 1.0, 1.8, 2.0, 2.2, 2.6, 2.8), every_s=6),
    Priority.MEDIUM: Burst(523, 0.19, (0, 0.36, 0.72), every_s=12),
    Priority.LOW: Burst(392, 0.22, (0, 0.42), every_s=30),
}


def audible_priority(alarms: Iterable[Alarm]) -> Priority | None:
    """Return the highest priority that nobody has acknowledged."""
    waiting = {alarm.priority for alarm in alarms if not alarm.acknowledged}
    return next((priority for priority in Priority if priority in waiting), None)


class Speaker(Protocol):
    """Plays WAV files without waiting for them."""

    def play(self, path: Path) -> None:
        """Start a file, in place of any that is playing."""

    def stop(self) -> None:
        """Fall silent."""

    def problem(self) -> str:
        """Return why nothing can be heard, or "" if all seems well."""


class ProgramSpeaker:
    """Plays through the first of the system's players that works."""

    def __init__(self) -> None:
        self._players = [path for name in _PLAYERS if (path := shutil.which(name))]
        self._failures = 0
        self._path = Path()
        self._process: subprocess.Popen[bytes] | None = None

    def play(self, path: Path) -> None:
        self.stop()
        self._path = path
        self._start()

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    def problem(self) -> str:
        if not self._players:
            return "no player found; install pw-play, paplay or aplay"
        if self._process and (status := self._process.poll()) is not None:
            self._process = None
            if status == 0:
                self._failures = 0
            else:
                self._try_next_player()
        return "the audio output does not work" if self._failures >= len(self._players) else ""

    def _start(self) -> None:
        if self._players:
            quiet = subprocess.DEVNULL
            command = [self._players[0], str(self._path)]
            try:
                self._process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
            except OSError:
                self._try_next_player()

    def _try_next_player(self) -> None:
        # A player that failed stays in the queue: the loudspeaker may be plugged in later.
        self._players.append(self._players.pop(0))
        self._failures += 1
        if self._failures < len(self._players):
            self._start()


if sys.platform == "win32":
    import winsound

    class SystemSpeaker:
        """Plays through Windows itself."""

        def __init__(self) -> None:
            self._problem = ""

        def play(self, path: Path) -> None:
            try:
                winsound.PlaySound(str(path), winsound.SND_FILENAME | winsound.SND_ASYNC)
                self._problem = ""
            except RuntimeError:
                self._problem = "the audio output does not work"

        def stop(self) -> None:
            if not self._problem:
                winsound.PlaySound(None, 0)

        def problem(self) -> str:
            return self._problem

else:
    SystemSpeaker = ProgramSpeaker


class AlarmSound:
    """Repeats the burst of one priority. Call `follow` several times a second."""

    def __init__(self, speaker: Speaker | None = None) -> None:
        self._speaker = speaker or SystemSpeaker()
        self._priority: Priority | None = None
        self._due_s = math.inf
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._unwritable = ""
        # Playing silence finds a dead output now, and not at the first alarm.
        self._play("silence", np.zeros(RATE_HZ // 20))

    def follow(self, priority: Priority | None, now_s: float) -> None:
        """Sound this priority, or for None fall silent at once."""
        if priority is not self._priority:
            self._priority, self._due_s = priority, now_s
            self._speaker.stop()
        if priority and now_s >= self._due_s:
            self._due_s = now_s + BURSTS[priority].every_s
            self._play(priority, BURSTS[priority].samples())

    def problem(self) -> str:
        """Return why alarms cannot be heard, or "" if all seems well."""
        return self._unwritable or self._speaker.problem()

    def close(self) -> None:
        """Fall silent, and delete the sound files."""
        self._speaker.stop()
        if self._folder:
            self._folder.cleanup()

    def _play(self, name: str, samples: Floats) -> None:
        try:
            # Systems sweep their temporary folders, and a monitor may run for weeks.
            if self._folder is None or not Path(self._folder.name).is_dir():
                self._folder = tempfile.TemporaryDirectory("-alarms", ignore_cleanup_errors=True)
            path = Path(self._folder.name, f"{name}.wav")
            with path.open("wb") as raw, wave.open(raw, "wb") as file:
                file.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
                file.writeframes((samples * 32767).astype(np.int16).tobytes())
        except OSError as error:
            self._unwritable = f"the tone cannot be written: {error.strerror}"
        else:
            self._unwritable = ""
            self._speaker.play(path)
