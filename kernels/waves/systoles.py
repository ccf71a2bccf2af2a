"""Decide which rises are heartbeats, and which are dicrotic waves, shoulders or ripples."""

import math

import numpy as np

from kernels.jit import Record, stage
from kernels.records import overwrite
from kernels.waves.rises import KEPT_RISES, RISE, rise_at
from kernels.waves.trust import FAINT

REFRACTORY_S = 0.19  # 250 a minute is 0.24 s.
PREMATURE_S = 0.3  # A heart that beats again sooner has not filled, and ejects nothing.
DICROTIC_S = 0.45  # The dicrotic wave, the pulse's echo, comes 0.15 to 0.4 s after it.
LONGEST_INTERVAL_S = 2.8  # 25 a minute is 2.4 s.
STRONG = 0.6  # A rise this steep, as a share of a full pulse, marks the next beat.
STEEPEST_ECHO = 0.8  # On a rising baseline a dicrotic wave is this steep, as a share of its pulse.
RIPPLE = 0.09  # Noise can be as steep as a weak pulse, but not this high beside its neighbours.
SWELL = 2.5  # A weak rise that takes this many times as long as theirs is the baseline's.
PAUSE = 1.3  # Usual intervals between two beats that leave room for a weak one.
_NO_ECHO = 0.001  # After some thirty cycles without one, its delay is forgotten too.
_LATEST_ECHO = 0.44  # As a share of the cycle.

CHOICE = np.dtype(
    [
        ("refractory", np.float64),
        ("premature", np.float64),
        ("dicrotic", np.float64),
        ("longest", np.float64),
        ("usual_slope", np.float64),  # Infinite if unknown.
        ("usual_interval", np.float64),  # The longest if unknown.
        ("last", RISE),  # The latest systole.
        ("echo_share", np.float64),  # Of the steepest rise since then, and its delay.
        ("echo_delay", np.float64),
        ("usual_echo_share", np.float64),
        ("usual_echo_delay", np.float64),
    ]
)


def set_up_choice(choice: Record, rate_hz: float) -> None:
    """Turn the physiological limits into points."""
    choice["refractory"], choice["premature"] = REFRACTORY_S * rate_hz, PREMATURE_S * rate_hz
    choice["dicrotic"], choice["longest"] = DICROTIC_S * rate_hz, LONGEST_INTERVAL_S * rate_hz


@stage
def restart_choice(choice: Record) -> None:
    """Forget the latest systole."""
    choice.last.steepest, choice.last.slope, choice.last.height = -math.inf, 1.0, 1.0
    choice.echo_share = 0.0


@stage
def expect(choice: Record, slope: float, interval: float) -> None:
    """Take the usual pulse. If none is known, its slope is infinite and its echo may be any."""
    choice.usual_slope, choice.usual_interval = slope, interval
    if math.isinf(slope):
        choice.usual_interval = choice.longest
        choice.usual_echo_share, choice.usual_echo_delay = STRONG, choice.dicrotic


@stage
def full_slope(choice: Record, rises: Record, index: int, stop: int) -> float:
    """Return the slope of a full pulse near a rise, looking at the rises before `stop`.

    It is the median of the usual slope and the two steepest nearby, so that neither one spike nor
    a change of gain misleads it.
    """
    since = rise_at(rises, index).steepest - min(2.5 * choice.usual_interval, choice.longest)
    steepest = second = 0.0
    for other in range(stop - 1, max(rises.count - KEPT_RISES, 0) - 1, -1):
        rise = rise_at(rises, other)
        if rise.steepest < since:
            break
        steepest, second = max(steepest, rise.slope), max(second, min(steepest, rise.slope))
    slope: float = min(steepest, max(second, choice.usual_slope))
    return slope


@stage
def is_ruled_out(choice: Record, rise: Record, full: float) -> bool:
    """Return whether a rise is no beat, whatever follows it."""
    delay = rise.steepest - choice.last.steepest
    if rise.slope < FAINT * full or delay < choice.refractory:
        return True
    if not _could_be_echo(choice, rise, full, 0.0):
        return False
    later = delay > 1.35 * choice.usual_echo_delay
    return bool(delay < choice.premature or not (_outdoes_echo(choice, rise) or later))


@stage
def patience(choice: Record, rise: Record, full: float) -> float:
    """Return how long after its peak a rise waits for the next beat before it is decided."""
    if rise.slope >= STRONG * full and rise.slope >= STRONG * choice.usual_slope:
        return float(max(1.3 * choice.refractory, 2 * rise.height / rise.slope))
    return float(min(1.4 * choice.usual_interval + choice.refractory, choice.longest))


@stage
def next_beat(choice: Record, rises: Record, index: int, full: float) -> int:
    """Return the first later rise that is surely another beat, or -1 if there is none yet."""
    rise = rise_at(rises, index)
    for other in range(index + 1, rises.count):
        later = rise_at(rises, other)
        if later.steepest - rise.steepest >= choice.refractory and later.slope >= STRONG * full:
            return other
    return -1


@stage
def is_systole(choice: Record, rises: Record, index: int, following: int) -> bool:
    """Decide on a rise that is not ruled out, given the next sure beat or -1."""
    rise = rise_at(rises, index)
    stop = following + 1 if following >= 0 else rises.count
    full = full_slope(choice, rises, index, stop)
    span = math.inf if following < 0 else rise_at(rises, following).steepest - choice.last.steepest
    if rise.slope < FAINT * full:
        return False
    unlike_last = math.isinf(choice.last.steepest) or _is_dwarfed(rise, choice.last)
    if unlike_last and following >= 0 and _is_dwarfed(rise, rise_at(rises, following)):
        return False
    is_late = not _could_be_echo(choice, rise, full, 0.0)
    if is_late and _could_be_echo(choice, rise, full, span) and not _outdoes_echo(choice, rise):
        return False
    weak = rise.slope < (0.4 if choice.usual_echo_share < FAINT else STRONG) * full
    if weak and span < PAUSE * choice.usual_interval < choice.longest:
        return False
    for other in range(index + 1, stop):
        later = rise_at(rises, other)
        lead = later.steepest - rise.steepest
        if lead < choice.refractory and later.slope > rise.slope:
            return False
        if lead < min(choice.premature, 0.55 * choice.usual_interval) and (
            STRONG * later.slope > rise.slope
        ):
            return False
    return True


@stage
def note_systole(choice: Record, rise: Record) -> None:
    """Begin a new cycle, and learn from the dicrotic wave of the one that it ends."""
    choice.usual_echo_share += 0.2 * (choice.echo_share - choice.usual_echo_share)
    if choice.echo_share > 0.5 * choice.usual_echo_share:
        choice.usual_echo_delay += 0.2 * (choice.echo_delay - choice.usual_echo_delay)
    elif choice.usual_echo_share < _NO_ECHO:
        choice.usual_echo_delay = choice.dicrotic
    overwrite(choice.last, rise)
    choice.echo_share = 0.0


@stage
def note_other(choice: Record, rise: Record) -> None:
    """Remember a rise that is no beat, if it may be this cycle's dicrotic wave."""
    share, delay = rise.slope / choice.last.slope, rise.steepest - choice.last.steepest
    is_early = delay < max(choice.dicrotic, _LATEST_ECHO * choice.usual_interval)
    if is_early and choice.echo_share < share < 1:
        choice.echo_share, choice.echo_delay = share, delay


@stage
def _is_dwarfed(rise: Record, pulse: Record) -> bool:
    """Return whether a rise is, beside a pulse, a mere ripple or a swell of the baseline."""
    slow = rise.height * pulse.slope > SWELL * pulse.height * rise.slope
    return bool(rise.height < RIPPLE * pulse.height or (slow and rise.slope < STRONG * pulse.slope))


@stage
def _outdoes_echo(choice: Record, rise: Record) -> bool:
    """A patient's dicrotic wave hardly changes from beat to beat. A premature beat is new."""
    return bool(rise.slope / choice.last.slope > 2 * choice.usual_echo_share + 0.08)


@stage
def _could_be_echo(choice: Record, rise: Record, full: float, span: float) -> bool:
    """Return whether a rise is early and weak enough, in a cycle of length `span`."""
    # A slow, broad pulse has a late echo, but one that comes well before the middle of the cycle.
    rise_time = choice.last.height / choice.last.slope
    late = min(_LATEST_ECHO * min(span, choice.usual_interval), 3.5 * rise_time)
    latest = max(min(choice.dicrotic, 0.8 * choice.usual_interval), late)
    early = rise.steepest - choice.last.steepest < latest
    return bool(early and rise.slope < STEEPEST_ECHO * min(choice.last.slope, 1.5 * full))
