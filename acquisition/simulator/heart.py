"""The patient's beats: a modulated sinus node, premature beats and fibrillation."""

import cmath
import enum
import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from acquisition.simulator.breathing import Lungs
from acquisition.simulator.scenarios import Episode, Scenario, Sleep


class BeatOrigin(enum.Enum):
    """Where a beat starts. While the heart does not pump, the cycles go on and are SILENT."""

    SINUS = enum.auto()
    ATRIAL = enum.auto()
    VENTRICULAR = enum.auto()
    FIBRILLATION = enum.auto()
    SILENT = enum.auto()


class Beat(NamedTuple):
    """One heartbeat, with what shapes its ECG and its pulse."""

    time: float
    """Of the R peak."""
    origin: BeatOrigin
    interval_s: float
    """Since the beat before."""
    usual_s: float
    """The mean interval of the rhythm that it belongs to."""
    lung_volume: float


class Tone(NamedTuple):
    """The autonomic state. Each source of variation is a share of the interval."""

    slowing: float
    respiratory: float
    """For a whole tidal volume; the others are SDs."""
    mayer: float
    drift: float


# Awake: an RMSSD near 30 ms and an SDNN near 40 ms, as in a healthy adult. The vagus rules NREM,
# and slow sympathetic swings rule REM: SD2/SD1 is near 1.7 and 4, as sleep studies report.
TONES = {
    Sleep.AWAKE: Tone(slowing=1.0, respiratory=0.062, mayer=0.022, drift=0.018),
    Sleep.NREM: Tone(slowing=1.13, respiratory=0.075, mayer=0.018, drift=0.016),
    Sleep.REM: Tone(slowing=1.03, respiratory=0.02, mayer=0.014, drift=0.040),
}
# The baroreflex rings at 0.1 Hz (Mayer waves), and loses its phase in a cycle or two.
MAYER_POLE = complex(-1 / 12, 2 * math.pi * 0.1)
# Equal relaxations, evenly spaced in log time, add up to a 1/f spectrum between them.
DRIFT_TIMES_S = (8.0, 40.0, 200.0, 1000.0)
# Beat-to-beat scatter of the sinus node itself, as a share of the interval.
JITTER = 0.006
# A quicker heart has less vagal tone, and so less variation; a forced slow one is steady too.
RESTING_INTERVAL_S = 0.88
# What is left of the variation in severe autonomic failure.
LOW_VARIABILITY = 0.2
# A soft bound on the logarithm of the modulation, so that chance never leaves the healthy range.
WIDEST_SWING = 0.35

# Premature beats come at these shares of the sinus interval.
COUPLING = {BeatOrigin.VENTRICULAR: (0.58, 0.68), BeatOrigin.ATRIAL: (0.64, 0.74)}
# An atrial one resets the sinus node, which restarts a little late.
RESET_DELAY = 1.08
# In a quicker rhythm a premature beat would find the heart still refractory.
SHORTEST_ECTOPIC_CYCLE_S = 0.5
# In fibrillation the AV node is refractory for this share of the mean interval, then waits for a
# few random impulses: intervals are skewed and independent, with an SD of 22% of their mean.
REFRACTORY_SHARE = 0.55
IMPULSES = 4


class SinusNode:
    """The intervals that the heart's own pacemaker would keep."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._scenario = scenario
        self._gauss = gauss = Random(f"sinus node {seed}").gauss
        self._mayer = complex(gauss(), gauss())
        self._drifts = [gauss() for _ in DRIFT_TIMES_S]

    def next_interval(self, time: float, lung_volume: float) -> tuple[float, float]:
        """Return the interval that starts at this time, and the rhythm's mean, in seconds."""
        scenario = self._scenario
        tone, episode = TONES[scenario.stage_at(time)], scenario.episode_at(time)
        if episode and scenario.episode_rate_bpm:
            usual_s = 60 / scenario.episode_rate_bpm
        else:
            usual_s = 60 / scenario.heart_rate_bpm * tone.slowing
        self._advance(usual_s)
        swing = (
            tone.respiratory * scenario.respiratory_arrhythmia * (0.5 - lung_volume)
            + tone.mayer * self._mayer.real
            + tone.drift * sum(self._drifts)
            + JITTER * self._gauss()
        )
        swing *= scenario.variability
        swing *= min(usual_s / RESTING_INTERVAL_S, RESTING_INTERVAL_S / usual_s)
        if episode == Episode.LOW_VARIABILITY:
            swing *= LOW_VARIABILITY
        return usual_s * math.exp(WIDEST_SWING * math.tanh(swing / WIDEST_SWING)), usual_s

    def _advance(self, seconds: float) -> None:
        """Move each process on, keeping its variance at 1 whatever the step."""
        gauss = self._gauss
        turn = cmath.exp(MAYER_POLE * seconds)
        kick = math.sqrt(1 - abs(turn) ** 2) * complex(gauss(), gauss())
        self._mayer = turn * self._mayer + kick
        for n, time_s in enumerate(DRIFT_TIMES_S):
            kept = math.exp(-seconds / time_s)
            self._drifts[n] = kept * self._drifts[n] + math.sqrt(1 - kept * kept) * gauss()


def beats(scenario: Scenario, seed: int) -> Iterator[Beat]:
    """Yield beats for ever, from a little before 0 s so that the signals start in full swing."""
    lungs = Lungs(scenario, seed)
    previous = -math.inf
    for time, origin, usual_s in _rhythm(scenario, seed):
        if scenario.episode_at(time) in (Episode.ASYSTOLE, Episode.VENTRICULAR_FIBRILLATION):
            origin = BeatOrigin.SILENT
        yield Beat(time, origin, min(time - previous, 2 * usual_s), usual_s, lungs.volume(time))
        previous = time


def _rhythm(scenario: Scenario, seed: int) -> Iterator[tuple[float, BeatOrigin, float]]:
    """Yield each beat's time and origin, and the rhythm's mean interval."""
    node, lungs, random = SinusNode(scenario, seed), Lungs(scenario, seed), Random(f"beats {seed}")
    time = -3.5 * 60 / scenario.heart_rate_bpm
    while True:
        interval_s, usual_s = node.next_interval(time, lungs.volume(time))
        origin = BeatOrigin.SINUS
        if scenario.episode_at(time) == Episode.ATRIAL_FIBRILLATION:
            origin = BeatOrigin.FIBRILLATION
            wait = random.gammavariate(IMPULSES, (1 - REFRACTORY_SHARE) / IMPULSES)
            interval_s = usual_s * (REFRACTORY_SHARE + wait)
        elif scenario.episode_at(time) == Episode.VENTRICULAR_TACHYCARDIA:
            origin = BeatOrigin.VENTRICULAR
        elif interval_s > SHORTEST_ECTOPIC_CYCLE_S and (focus := _ectopic_focus(scenario, random)):
            coupling_s = interval_s * random.uniform(*COUPLING[focus])
            yield time + coupling_s, focus, usual_s
            if focus is BeatOrigin.ATRIAL:
                interval_s = coupling_s + RESET_DELAY * interval_s
            else:
                # The sinus node keeps time, and its next impulse is blocked: a compensatory pause.
                blocked = time + interval_s
                interval_s += node.next_interval(blocked, lungs.volume(blocked))[0]
        time += interval_s
        yield time, origin, usual_s


def _ectopic_focus(scenario: Scenario, random: Random) -> BeatOrigin | None:
    chance = random.random()
    if chance < scenario.ventricular_share:
        return BeatOrigin.VENTRICULAR
    return (
        BeatOrigin.ATRIAL if chance < scenario.ventricular_share + scenario.atrial_share else None
    )
