"""The waves that make up each signal, before a sensor adds its noise."""

import itertools
import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from acquisition.simulator.breathing import breaths
from acquisition.simulator.heart import Beat, BeatOrigin, beats
from acquisition.simulator.scenarios import Episode, Scenario
from acquisition.simulator.waves import PEAK_AT, Shape, Wave


class Complex(NamedTuple):
    """The form of a beat in lead II."""

    qrs: Shape
    qrs_s: float
    p_mv: float
    r_mv: float
    t_mv: float
    qt_s: float
    """At 60 beats a minute."""


# An atrial focus inverts the P wave. A ventricular one has none, spreads slowly through muscle,
# and repolarises the other way.
COMPLEXES = {
    BeatOrigin.SINUS: Complex(Shape.NARROW_QRS, 0.095, 0.13, 1.1, 0.3, 0.40),
    BeatOrigin.ATRIAL: Complex(Shape.NARROW_QRS, 0.095, -0.09, 1.1, 0.3, 0.40),
    BeatOrigin.FIBRILLATION: Complex(Shape.NARROW_QRS, 0.095, 0.0, 1.1, 0.25, 0.40),
    BeatOrigin.VENTRICULAR: Complex(Shape.WIDE_QRS, 0.17, 0.0, 1.5, -0.5, 0.47),
    BeatOrigin.SILENT: Complex(Shape.NARROW_QRS, 0.095, 0.0, 0.0, 0.0, 0.40),
}
# From the start of P to the start of QRS, at 60 beats a minute.
PR_S = 0.17
# Breathing in turns the heart's axis, and lowers the R wave by this share.
R_BREATH_SWING = 0.1
# Fibrillating atria fire 5 to 8 times a second, and ventricles 4 to 6: the ranges of s and of mV.
F_WAVES = {
    Episode.ATRIAL_FIBRILLATION: ((0.125, 0.2), (0.02, 0.06)),
    Episode.VENTRICULAR_FIBRILLATION: ((0.16, 0.25), (0.2, 0.6)),
}

# From the R peak to the foot of the pulse in a finger, and from there to its peak.
TRANSIT_S = 0.22
UPSTROKE_S = 0.15
# Breathing in lowers the stroke volume by this share, and delays the pulse a little.
PULSE_BREATH_SWING = 0.14
TRANSIT_BREATH_SWING_S = 0.006
# A longer interval fills the heart more (Frank–Starling), within limits.
FILLING_LIMITS = (0.45, 1.25)
# A ventricular beat contracts out of step, and ejects less than its filling would allow.
VENTRICULAR_STROKE = 0.65
# The finger's vessels tighten and relax: a relative SD, and how much of it a beat keeps.
VASOMOTION = 0.07
VASOMOTION_KEPT = 0.95

DAY_S = 86_400.0
# The skin of a limb is coolest by day, and about this much warmer at night.
COOLEST_SKIN_C = 32.8
NIGHT_WARMING_C = 1.6
# Its blood flow changes on all time scales, and most on the slowest: (seconds, °C).
SKIN_SWINGS = ((40.0, 0.06), (300.0, 0.18), (2400.0, 0.35))


class Pulse(NamedTuple):
    """What one beat sends to the finger."""

    foot: float
    upstroke_s: float
    height: float
    usual_s: float


def ecg(scenario: Scenario, seed: int) -> list[Iterator[Wave]]:
    """Return the streams of an ECG in mV."""
    return [
        itertools.chain.from_iterable(map(_complex, beats(scenario, seed))),
        _f_waves(scenario, Random(f"atria {seed}")),
        _chest(scenario, seed, 0.05 * scenario.wander),
        _wander(Random(f"electrodes {seed}"), 3.0, 0.07 * scenario.wander),
    ]


def ppg(scenario: Scenario, seed: int) -> list[Iterator[Wave]]:
    """Return the streams of a PPG whose pulses are about 1 high."""
    return [
        itertools.chain.from_iterable(map(_pulse_waves, pulses(scenario, seed))),
        _chest(scenario, seed, -0.08 * scenario.wander),
        _wander(Random(f"veins {seed}"), 5.0, 0.15 * scenario.wander),
    ]


def respiration(scenario: Scenario, seed: int) -> list[Iterator[Wave]]:
    """Return the streams of a chest belt, in tidal volumes."""
    return [
        _chest(scenario, seed, 1.0),
        _wander(Random(f"belt {seed}"), 25.0, 0.1 * scenario.wander),
    ]


def temperature(scenario: Scenario, seed: int) -> list[Iterator[Wave]]:
    """Return the streams of the skin's temperature above its coolest, in °C, from the evening."""
    noons = itertools.count(-DAY_S / 4, DAY_S)
    nights = ((noon, noon + DAY_S, NIGHT_WARMING_C, Shape.BUMP) for noon in noons)
    return [nights, *(_wander(Random(f"skin {s} {seed}"), s, c) for s, c in SKIN_SWINGS)]


def motion(scenario: Scenario, seed: int, height: float, jolt_s: float) -> Iterator[Wave]:
    """Yield bursts of overlapping jolts. The bursts are the same on every sensor."""
    if scenario.episode != Episode.MOTION:
        return
    bursts, jolts = Random(f"bursts {seed}"), Random(f"jolts {jolt_s} {seed}")
    start = scenario.episode_start_s
    while start < scenario.episode_end_s:
        end = min(start + bursts.uniform(3, 6), scenario.episode_end_s)
        while start < end:
            length_s = jolt_s * jolts.lognormvariate(0, 0.8)
            if start + length_s <= end:
                # Brief jolts are small, as their energy is.
                size = height * math.sqrt(length_s / jolt_s)
                yield start, start + length_s, jolts.gauss(0, size), Shape.BUMP
            start += jolt_s * jolts.uniform(0.1, 0.5)
        start = end + bursts.uniform(6, 12)


def pulses(scenario: Scenario, seed: int) -> Iterator[Pulse]:
    """Yield each beat's pulse, which has no height if the beat was silent."""
    random, vessels = Random(f"vessels {seed}"), 0.0
    kick = VASOMOTION * math.sqrt(1 - VASOMOTION_KEPT**2)
    least, most = FILLING_LIMITS
    for beat in beats(scenario, seed):
        vessels = VASOMOTION_KEPT * vessels + random.gauss(0, kick)
        height = max(least, min(most, beat.interval_s / beat.usual_s)) * math.exp(vessels)
        height *= 1 - PULSE_BREATH_SWING * (beat.lung_volume - 0.5)
        if beat.origin is BeatOrigin.VENTRICULAR:
            height *= VENTRICULAR_STROKE
        elif beat.origin is BeatOrigin.SILENT:
            height = 0.0
        foot = beat.time + TRANSIT_S + TRANSIT_BREATH_SWING_S * beat.lung_volume
        yield Pulse(foot, UPSTROKE_S * _systole(beat.usual_s), height, beat.usual_s)


def _systole(interval_s: float) -> float:
    """Return how systole scales: by Bazett's root, which overshoots in a slow heart."""
    return math.pow(interval_s, 0.5 if interval_s < 1 else 0.25)


def _complex(beat: Beat) -> tuple[Wave, ...]:
    form = COMPLEXES[beat.origin]
    # Repolarisation follows the last interval in part, and the prevailing rate for the rest.
    scale = _systole(0.3 * beat.interval_s + 0.7 * beat.usual_s)
    qrs_s = form.qrs_s * min(1.0, 0.5 + 0.7 * scale)
    onset = beat.time - PEAK_AT[form.qrs] * qrs_s
    p_start, t_end = onset - PR_S * min(scale, 1.1), onset + form.qt_s * scale
    r_mv = form.r_mv * (1 - R_BREATH_SWING * (beat.lung_volume - 0.5))
    return (
        (p_start, p_start + 0.66 * (onset - p_start), form.p_mv, Shape.BUMP),
        (onset, onset + qrs_s, r_mv, form.qrs),
        (onset + 0.8 * qrs_s, t_end, form.t_mv, Shape.T_WAVE),
    )


def _pulse_waves(pulse: Pulse) -> tuple[Wave, ...]:
    """Return the ejected wave, the reservoir that it fills, and the dicrotic wave."""
    foot, upstroke_s, height, usual_s = pulse
    peak = foot + upstroke_s
    return (
        (foot, peak + upstroke_s, 0.4 * height, Shape.BUMP),
        (foot, peak, 0.68 * height, Shape.RISE),
        (peak, peak + 1.4 * usual_s, 0.68 * height, Shape.RUNOFF),
        (peak + 0.7 * upstroke_s, peak + 2.6 * upstroke_s, 0.14 * height, Shape.BUMP),
    )


def _f_waves(scenario: Scenario, random: Random) -> Iterator[Wave]:
    if scenario.episode not in F_WAVES:
        return
    lengths_s, heights_mv = F_WAVES[scenario.episode]
    start = scenario.episode_start_s
    while start < scenario.episode_end_s:
        end = start + random.uniform(*lengths_s)
        yield start, end, random.uniform(*heights_mv), Shape.CYCLE
        start = end


def _chest(scenario: Scenario, seed: int, height: float) -> Iterator[Wave]:
    for start, peak, end, depth in breaths(scenario, seed):
        yield start, peak, height * depth, Shape.RISE
        yield peak, end, height * depth, Shape.FALL


def _wander(random: Random, spacing_s: float, height: float) -> Iterator[Wave]:
    """Yield a smooth path through random levels, which never leaves ±height."""
    start, level = -spacing_s * random.random() / 2, random.uniform(-height, height)
    while True:
        end = start + spacing_s * random.uniform(0.6, 1.4)
        yield start, end, level, Shape.FALL
        level = random.uniform(-height, height)
        yield start, end, level, Shape.RISE
        start = end
