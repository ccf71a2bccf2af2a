"""What happens to the simulated patient, and when."""

import enum
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from acquisition.errors import UserError


class Episode(enum.StrEnum):
    """Something that starts and stops abruptly. The value labels its stretch."""

    LOW_VARIABILITY = "low variability"
    ATRIAL_FIBRILLATION = "atrial fibrillation"
    BRADYCARDIA = "bradycardia"
    TACHYCARDIA = "tachycardia"
    VENTRICULAR_TACHYCARDIA = "ventricular tachycardia"
    VENTRICULAR_FIBRILLATION = "ventricular fibrillation"
    ASYSTOLE = "asystole"
    APNOEA = "apnoea"
    LEAD_OFF = "lead off"
    MOTION = "motion"


class Sleep(enum.StrEnum):
    """One stage that lasts, or cycles of NREM and then REM."""

    AWAKE = "awake"
    REM = "REM"
    NREM = "NREM"
    CYCLES = "cycles"


LONGEST_S = 366 * 86_400
"""The longest duration that can be stated. Without one, a patient goes on for ever."""

# Adults spend a fifth to a quarter of the night in REM.
_NREM_SHARE = 0.75

_LIMITS = {
    "heart_rate_bpm": (20, 300),
    "breaths_per_min": (3, 80),
    "variability": (0, 4),
    "respiratory_arrhythmia": (0, 8),
    "ventricular_share": (0, 1),
    "atrial_share": (0, 1),
    "noise": (0, 1000),
    "wander": (0, 1000),
    "sleep_cycle_s": (60, 86_400),
    "episode_start_s": (0, LONGEST_S),
    "episode_duration_s": (0, math.inf),
    "episode_rate_bpm": (20, 300),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Scenario:
    """A patient's settings. The defaults are a healthy adult at rest."""

    name: str = "custom"
    heart_rate_bpm: float = 68.0
    breaths_per_min: float = 14.0
    variability: float = 1.0
    """Scales all variation of the sinus interval; 0 is a metronome."""
    respiratory_arrhythmia: float = 1.0
    """Scales the part of that variation which follows breathing."""
    ventricular_share: float = 0.0
    """The chance that a premature ventricular beat follows a sinus beat."""
    atrial_share: float = 0.0
    """Likewise for a premature atrial beat."""
    noise: float = 1.0
    """Scales each sensor's white noise."""
    wander: float = 1.0
    """Scales the baseline wander of ECG, PPG and respiration."""
    sleep: Sleep = Sleep.AWAKE
    sleep_cycle_s: float = 5400.0
    episode: Episode | None = None
    episode_start_s: float = 60.0
    episode_duration_s: float = 60.0
    """May be infinite."""
    episode_rate_bpm: float | None = None
    """The heart rate during the episode, if it changes."""

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            value = getattr(self, name)
            if value is not None and not least <= value <= most:
                raise UserError(f"a scenario's {name} must be from {least} to {most}, not {value}")
        if self.sleep not in list(Sleep):
            raise UserError(f"there is no sleep {self.sleep!r}; use one of {', '.join(Sleep)}")
        if self.episode not in [None, *Episode]:
            raise UserError(
                f"there is no episode {self.episode!r}; use one of {', '.join(Episode)}"
            )

    @property
    def episode_end_s(self) -> float:
        """When the episode is over."""
        return self.episode_start_s + self.episode_duration_s

    def episode_at(self, time: float) -> Episode | None:
        """Return the episode if it is under way. One that starts at 0 s has always been."""
        started = time > self.episode_start_s or self.episode_start_s == 0
        return self.episode if started and time <= self.episode_end_s else None

    def stage_at(self, time: float) -> Sleep:
        """Return AWAKE, REM or NREM."""
        if self.sleep != Sleep.CYCLES:
            return self.sleep
        return Sleep.REM if max(time, 0) / self.sleep_cycle_s % 1 > _NREM_SHARE else Sleep.NREM

    def stretches(self, until_s: float) -> list[tuple[float, float, str]]:
        """Return the start, end and label of each sleep stage and of the episode, in order."""
        spans = list(self._stages(until_s))
        if self.episode:
            spans.append((self.episode_start_s, self.episode_end_s, self.episode))
        clipped = [(start, min(end, until_s), str(label)) for start, end, label in spans]
        return sorted(span for span in clipped if span[0] < span[1])

    def _stages(self, until_s: float) -> Iterator[tuple[float, float, str]]:
        if self.sleep == Sleep.CYCLES:
            for cycle in range(math.ceil(until_s / self.sleep_cycle_s)):
                start, change, end = ((cycle + x) * self.sleep_cycle_s for x in (0, _NREM_SHARE, 1))
                yield start, change, Sleep.NREM
                yield change, end, Sleep.REM
        elif self.sleep != Sleep.AWAKE:
            yield 0.0, until_s, self.sleep


SCENARIOS: Mapping[str, Scenario] = MappingProxyType(
    {
        scenario.name: scenario
        for scenario in (
            Scenario(name="default", ventricular_share=0.012, atrial_share=0.006),
            Scenario(name="healthy"),
            # Late enough for windows to fill and a 10-minute baseline to be learnt.
            Scenario(
                name="low-variability",
                episode=Episode.LOW_VARIABILITY,
                episode_start_s=1200.0,
                episode_duration_s=math.inf,
            ),
            Scenario(name="ectopy", ventricular_share=0.06, atrial_share=0.04),
            Scenario(
                name="atrial-fibrillation",
                episode=Episode.ATRIAL_FIBRILLATION,
                episode_start_s=0.0,
                episode_duration_s=math.inf,
                episode_rate_bpm=85.0,
            ),
            Scenario(name="rem", sleep=Sleep.REM),
            Scenario(name="nrem", sleep=Sleep.NREM),
            Scenario(name="sleep", sleep=Sleep.CYCLES),
            Scenario(name="bradycardia", episode=Episode.BRADYCARDIA, episode_rate_bpm=32.0),
            Scenario(name="tachycardia", episode=Episode.TACHYCARDIA, episode_rate_bpm=165.0),
            Scenario(
                name="ventricular-tachycardia",
                episode=Episode.VENTRICULAR_TACHYCARDIA,
                episode_duration_s=30.0,
                episode_rate_bpm=170.0,
            ),
            Scenario(
                name="ventricular-fibrillation",
                episode=Episode.VENTRICULAR_FIBRILLATION,
                episode_duration_s=30.0,
            ),
            Scenario(name="asystole", episode=Episode.ASYSTOLE, episode_duration_s=30.0),
            Scenario(name="apnoea", episode=Episode.APNOEA, episode_duration_s=45.0),
            Scenario(name="lead-off", episode=Episode.LEAD_OFF, episode_duration_s=30.0),
            Scenario(name="motion", episode=Episode.MOTION),
        )
    }
)
