"""Faults of an arterial line, which show in its pressure, in mmHg.

Blood runs off through the tissues, so an artery's pressure falls whenever no beat lifts it, until
it meets the veins' at 10 to 25 mmHg. A trace that does so shows a patient, even one whose heart
has stopped. One that stays up, or lies at zero, shows the line.
"""

import numpy as np

from kernels.findings import CLIPPED, FLAT, GOOD, NOISE
from kernels.jit import Record, stage

OPEN_BELOW = 5.0  # Open to the air for zeroing, or drawn on for a sample.
VENOUS = 15.0
LEAST_SYSTOLIC = 25.0  # A lower wave, or one that is less tall, moves no blood.
LEAST_HEIGHT = 3.0
DRAINED_BELOW = 50.0  # Above this a pressure must fall, by a share of itself, in each cycle.
LEAST_FALL = 0.05
BLOCKED_S = 2.5  # Longer than a cycle at 25 a minute.
FLUSH_ABOVE = 290.0  # The bag is pumped up to 300.
HIGH = 200.0  # No systole stays above this for long, nor leaps there from the usual one.
HIGH_S = 0.7
LEAP = 80.0
RINGING_S = 0.3  # How long a fault outlasts its sign.
# The time constant of run-off is 0.5 to 2.5 s. A damped line feigns a longer one, and blunts the
# upstroke, which takes 0.06 to 0.15 s.
DAMPED_S = 4.0
DAMPED_IF_BLUNT_S = 2.5
BLUNT_S = 0.17
DAMPED_PULSES = 3  # Fewer in a row are weak beats.

LINE = np.dtype(
    [
        ("rate_hz", np.float64),
        ("crest", np.float64),  # The highest pressure since the latest fall.
        ("fell_at", np.int64),
        ("low_at", np.int64),
        ("damped", np.int64),
        ("fault", np.int64),
        ("fault_until", np.float64),
    ]
)


@stage
def restart_line(line: Record) -> None:
    """Forget the signal."""
    line.crest = line.fault_until = 0.0
    line.fell_at = line.low_at = line.damped = 0
    line.fault = GOOD


@stage
def watch_level(line: Record, now: int, pressure: float) -> None:
    """Take the pressure at a point, many times a second, and update the `fault`."""
    line.crest = max(line.crest, pressure)
    if pressure < max((1 - LEAST_FALL) * line.crest, DRAINED_BELOW):
        line.crest, line.fell_at = pressure, now
    if pressure < HIGH:
        line.low_at = now
    fault = GOOD
    if pressure > FLUSH_ABOVE or now - line.low_at > HIGH_S * line.rate_hz:
        fault = CLIPPED
    elif pressure < OPEN_BELOW or now - line.fell_at > BLOCKED_S * line.rate_hz:
        fault = FLAT
    if fault != GOOD:
        line.fault, line.fault_until = fault, now + RINGING_S * line.rate_hz
    elif now > line.fault_until:
        line.fault = GOOD


@stage
def moves_blood(wave: Record) -> bool:
    """Return whether a wave is more than the ripple of a ventilator or of a heart that quivers."""
    return bool(wave.level >= LEAST_SYSTOLIC and wave.amplitude >= LEAST_HEIGHT)


@stage
def fault_of(line: Record, wave: Record, interval: float, usual_systolic: float) -> int:
    """Take the next pulse, `interval` points after the last, and return the line's quality."""
    mean = wave.level - 0.6 * wave.amplitude
    # The fall slows as it goes on, so no more than a second of a cycle counts.
    run_off_s = min(interval / line.rate_hz, 1.0) * (mean - VENOUS) / wave.amplitude
    limit_s = DAMPED_IF_BLUNT_S if wave.duration > BLUNT_S * line.rate_hz else DAMPED_S
    if line.damped == DAMPED_PULSES:
        limit_s *= 0.8  # So that a line at the limit does not flicker.
    is_damped = mean > DRAINED_BELOW and run_off_s > limit_s
    line.damped = min(line.damped + 1, DAMPED_PULSES) if is_damped else 0
    if line.fault != GOOD:
        return int(line.fault)
    if wave.level > max(HIGH, usual_systolic + LEAP):
        return CLIPPED
    return NOISE if line.damped == DAMPED_PULSES else GOOD
