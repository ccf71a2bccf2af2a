"""Tell a patient's waves from noise and from silence.

A wave like the patient's usual one is reported at once. Any other is held until what follows
explains it: a usual wave vouches for it, a streak of its like becomes the new usual, and a crowd
of unlike waves is noise. Waves far smaller than usual never count as noise, so a patient who falls
silent keeps a good signal.
"""

import math
from dataclasses import dataclass

import numpy as np

from kernels.arrays import Records
from kernels.findings import CUT_TOP, DOUBTFUL, EVENT, GOOD, NOISE, ODD_EVENT, report
from kernels.jit import Record, stage, subroutine
from kernels.records import overwrite
from kernels.waves.likeness import (
    SHAPE_POINTS,
    WAVE,
    disparity,
    normalise_shape,
    repetition,
    unlikeness,
)
from kernels.waves.unrest import UNREST, is_restless

# Sizes, as shares of the usual one.
FAINT = 0.125  # Above what is left after a tenfold fall of gain; below a weak beat.
SMALL = 0.4  # Baseline noise stays below this; motion does not.
HUGE = 5.0  # A sigh, or the beat after a pause, stays below this.

_SMOOTH = 0.03
_ROUGH = 0.12
_EXCUSED = 9
_SAME_PACE = 0.15
_SILENT = 3.5  # Usual intervals, which leave room for two weak waves and the next strong one.
_HELD = 16
_LEARNING = 0.125  # The usual wave follows about the last eight.


TRUST = np.dtype(
    [
        ("familiar_below", np.float64),
        ("chance", np.float64),
        ("smooth_below", np.float64),
        ("proof", np.float64),
        ("most_doubt", np.float64),
        ("most_disorder", np.float64),
        ("shortest", np.float64),
        ("longest", np.float64),
        ("sure_interval", np.float64),
        ("sure_rise", np.float64),
        ("reports_level", np.int64),  # In place of the amplitude.
        ("doubts_motion", np.int64),
        ("unrest", UNREST),
        ("quality", np.int64),
        ("usual", WAVE),  # Its size is infinite until one is known.
        ("last", WAVE),
        ("before_last", WAVE),
        ("held", WAVE, _HELD),
        ("first_held", np.int64),
        ("next_held", np.int64),
        ("evidence", np.float64),
        ("streak_start", np.float64),
        ("doubt", np.float64),
        ("disorder", np.float64),
        ("last_loud", np.float64),
        ("last_event", np.float64),
        ("settled", np.float64),
    ]
)


@dataclass(frozen=True)
class Standards:
    """What is asked of one kind of wave."""

    familiar_below: float
    """The unlikeness to the usual wave up to which a wave is reported at once."""
    chance: float
    """The unlikeness of neighbours that speaks neither for a patient nor for noise."""
    smooth_below: float
    """The roughness below which a wave speaks for a patient, however irregular it is."""
    proof: float
    """The evidence at which a streak is believed."""
    most_doubt: int
    """By how many the unlike waves must outnumber the familiar ones to be noise."""
    most_disorder: float
    """The evidence against repetition at which even familiar waves are noise."""
    intervals_s: tuple[float, float]
    """The shortest and longest time from wave to wave."""
    sure_interval_s: float
    sure_rise_s: float
    """Waves further apart than that and quicker than this are the patient's, however small."""


def set_up_trust(trust: Record, standards: Standards, rate_hz: float) -> None:
    """Prepare for a patient of whom nothing is known."""
    for name in (
        "familiar_below",
        "chance",
        "smooth_below",
        "proof",
        "most_doubt",
        "most_disorder",
    ):
        trust[name] = getattr(standards, name)
    trust["shortest"], trust["longest"] = np.multiply(standards.intervals_s, rate_hz)
    trust["sure_interval"] = standards.sure_interval_s * rate_hz
    trust["sure_rise"] = standards.sure_rise_s * rate_hz
    trust["usual"]["strength"] = trust["usual"]["level"] = math.inf
    trust["usual"]["interval"] = trust["longest"]


@stage
def restart_trust(trust: Record) -> None:
    """Begin a new run of signal, in which only the usual wave is remembered."""
    trust.quality, trust.first_held, trust.next_held = GOOD, 0, 0
    trust.evidence = trust.settled = trust.last_loud = 0.0
    trust.last.position = trust.before_last.position = trust.last_event = -math.inf


@stage
def start_afresh(trust: Record, out: Records, count: int) -> int:
    """Forget every wave, even the usual one. A gap parts those reported from those to come."""
    if math.isfinite(trust.last_event):
        count = _declare(trust, NOISE, trust.settled, out, count)
    trust.first_held, trust.evidence, trust.doubt = trust.next_held, 0.0, 0.0
    trust.last.position = trust.before_last.position = -math.inf
    trust.usual.strength, trust.usual.interval = math.inf, trust.longest
    return count


@stage
def reject(trust: Record, quality: int, position: float, out: Records, count: int) -> int:
    """Declare a fault of the sensor at `position`. It lasts until waves or silence are trusted."""
    trust.last_loud, trust.evidence = position, 0.0
    return _condemn(trust, quality, position, out, count)


@stage
def is_loud(trust: Record, wave: Record) -> bool:
    """Return whether a wave is larger than a baseline's noise."""
    return _share(trust, wave) >= SMALL


@stage
def trusted_size(trust: Record) -> float:
    """Return the usual size, or infinity while there is none to go by."""
    size: float = trust.usual.strength
    return math.inf if trust.quality == NOISE else size


@subroutine
def judge(trust: Record, wave: Record, out: Records, count: int) -> int:
    """Take the next wave. Append what that settles to `out`, and return the new count."""
    share = _share(trust, wave)
    wave.interval = wave.position - trust.last.position
    if share >= SMALL:
        trust.last_loud = wave.position
    shrinking = share < SMALL and _share(trust, trust.last) < SMALL
    _weigh(trust, wave)
    overwrite(trust.held[trust.next_held % _HELD], wave)
    trust.next_held += 1
    if trust.quality != NOISE and _is_familiar(trust, wave):
        trust.doubt = max(trust.doubt - 0.5, 0.0)
        count = _release(trust, trust.next_held, out, count)
        _learn(trust.usual, wave, shrinking)
        trust.evidence = 0.0
    elif share >= SMALL and (_is_known(trust) or trust.evidence == 0):
        # With no usual wave to go by, a smooth wave gets the benefit of the doubt.
        excused = not _is_known(trust) and wave.roughness < _SMOOTH
        trust.doubt = min(
            trust.doubt + (trust.most_doubt / _EXCUSED if excused else 1), trust.most_doubt
        )
    if trust.evidence >= _proof_needed(trust, wave):
        # When strong and weak waves alternate, the strong ones set the standard.
        weak = wave.strength < SMALL * trust.before_last.strength
        model = trust.before_last if weak else wave
        if not 1 / HUGE < _share(trust, model) < HUGE:
            count = _condemn(trust, NOISE, trust.streak_start, out, count)
        overwrite(trust.usual, model)
        trust.doubt = trust.disorder = trust.evidence = 0.0
        count = _release(trust, trust.next_held, out, count)
    elif trust.quality != NOISE and (
        trust.doubt == trust.most_doubt or trust.disorder > trust.most_disorder
    ):
        count = _condemn(trust, NOISE, trust.streak_start, out, count)
    return wait(trust, wave.position, out, count)


@subroutine
def wait(trust: Record, position: float, out: Records, count: int) -> int:
    """Note that no wave will come before `position`, and settle those that waited in vain."""
    patience = min(3 * trust.usual.interval, trust.longest * (1 if _is_known(trust) else 3))
    while trust.first_held < trust.next_held:
        wave = trust.held[trust.first_held % _HELD]
        has_room = trust.next_held - trust.first_held < _HELD
        if has_room and _may_be_explained(trust, wave, position, patience):
            break
        if trust.quality != GOOD or _share(trust, wave) < SMALL:
            trust.first_held += 1
        elif _is_known(trust):
            count = _release(trust, trust.first_held + 1, out, count)
        else:
            count = _condemn(trust, NOISE, wave.position + 1, out, count)
    trust.settled = max(trust.settled, min(position, _first_held_position(trust)))
    if _is_known(trust) and position - trust.last_loud > patience:
        trust.doubt = trust.disorder = 0.0
        count = _declare(trust, GOOD, trust.settled, out, count)
    return count


@stage
def conclude(trust: Record, out: Records, count: int) -> int:
    """Settle the waves still held at the end of a run, which may be too short for proof."""
    if trust.quality == GOOD and not _is_known(trust) and trust.evidence > 0:
        overwrite(trust.usual, trust.last)
    while trust.first_held < trust.next_held and trust.quality == GOOD and _is_known(trust):
        if _share(trust, trust.held[trust.first_held % _HELD]) < SMALL:
            trust.first_held += 1
        else:
            count = _release(trust, trust.first_held + 1, out, count)
    return count


@stage
def _is_known(trust: Record) -> bool:
    return math.isfinite(trust.usual.strength)


@stage
def _share(trust: Record, wave: Record) -> float:
    share: float = wave.strength / trust.usual.strength
    return share if _is_known(trust) else 1.0


@stage
def _first_held_position(trust: Record) -> float:
    position: float = trust.held[trust.first_held % _HELD].position
    return position if trust.first_held < trust.next_held else math.inf


@stage
def _is_huge(trust: Record, wave: Record) -> bool:
    taller = wave.amplitude > HUGE * trust.usual.amplitude and _share(trust, wave) > 2
    return bool(_is_known(trust) and (taller or _share(trust, wave) > HUGE))


@stage
def _is_familiar(trust: Record, wave: Record) -> bool:
    share = _share(trust, wave)
    if not _is_known(trust) or share < FAINT or _is_huge(trust, wave):
        return False
    if wave.roughness > max(_ROUGH, 2 * trust.usual.roughness):
        return False
    # In a long silence, baseline noise will sooner or later look like a small wave.
    if share < SMALL and not 0.6 < (wave.position - trust.last_event) / trust.usual.interval < 2.5:
        return False
    limit = trust.familiar_below * (0.5 if share < SMALL else 1.0)
    return bool(unlikeness(wave, trust.usual) < limit)


@stage
def _may_be_explained(trust: Record, wave: Record, position: float, patience: float) -> bool:
    """Return whether a streak may yet prove a held wave, or a familiar wave vouch for it."""
    share = _share(trust, wave)
    alive = position - trust.last.position < trust.longest
    if alive and wave.position >= trust.streak_start and (trust.evidence > 0 or share >= SMALL):
        return True
    if share < SMALL and position - trust.last_event > _SILENT * trust.usual.interval:
        return False  # The waves have stopped, and an alarm must not wait for what stirs after.
    return bool(trust.quality == GOOD and share >= FAINT and position - wave.position < patience)


@stage
def _proof_needed(trust: Record, wave: Record) -> float:
    """Return the evidence at which a wave becomes the usual one.

    None is enough for what goes on when a patient's waves stop: breathing on a PPG, and the
    heartbeat on chest impedance.
    """
    proof: float = trust.proof
    share = _share(trust, wave)
    if not trust.shortest <= wave.interval <= trust.longest:
        return math.inf
    if not _is_known(trust) or (share > 0.2 and wave.amplitude > 0.5 * trust.usual.amplitude):
        return proof
    same_rise = disparity(wave.duration, trust.usual.duration) < _SAME_PACE
    if same_rise and disparity(wave.interval, trust.usual.interval) < _SAME_PACE:
        return proof if share > 0.05 else 2 * proof
    unmistakable = wave.interval > trust.sure_interval and wave.duration < trust.sure_rise
    return 2 * proof if unmistakable else math.inf


@stage
def _weigh(trust: Record, wave: Record) -> None:
    """Add to the evidence that the latest waves repeat one another, or start a new streak."""
    gain = -math.inf
    if wave.interval <= trust.longest:
        gain = repetition(wave, trust.last, trust.before_last, trust.chance)
    if wave.roughness < trust.smooth_below and _share(trust, wave) >= FAINT:
        gain += min(math.log(trust.smooth_below / max(wave.roughness, 1e-9)), 1.0)
    if _share(trust, wave) >= SMALL and math.isfinite(gain):
        trust.disorder = max(trust.disorder - gain, 0.0)
    if math.isinf(_proof_needed(trust, wave)):
        gain = min(gain, -1.0)
    trust.evidence = min(trust.evidence + gain, 2 * trust.proof)
    if not trust.evidence > 0:
        trust.evidence, trust.streak_start = 0.0, wave.position
    overwrite(trust.before_last, trust.last)
    overwrite(trust.last, wave)


@stage
def _learn(usual: Record, wave: Record, shrinking: bool) -> None:
    pace = 0.5 if shrinking else _LEARNING
    usual.strength += pace * (min(wave.strength, 2 * usual.strength) - usual.strength)
    usual.amplitude += pace * (min(wave.amplitude, 2 * usual.amplitude) - usual.amplitude)
    usual.level += _LEARNING * (wave.level - usual.level)
    usual.duration += _LEARNING * (wave.duration - usual.duration)
    usual.interval += _LEARNING * (min(wave.interval, 2 * usual.interval) - usual.interval)
    usual.roughness += _LEARNING * (wave.roughness - usual.roughness)
    for index in range(SHAPE_POINTS):
        usual.form[index] += _LEARNING * (wave.form[index] - usual.form[index])
    normalise_shape(usual)


@subroutine
def _release(trust: Record, stop: int, out: Records, count: int) -> int:
    """Report the held waves up to `stop`. A huge one is an artefact that may hide a wave."""
    for index in range(trust.first_held, stop):
        wave = trust.held[index % _HELD]
        if _is_huge(trust, wave):
            count = _declare(trust, NOISE, wave.position, out, count)
            continue
        is_odd = unlikeness(wave, trust.usual) >= 2 * trust.familiar_below
        # Before the first wave, a small and odd one is the tail of a wave that was not seen.
        is_tail = is_odd and math.isinf(trust.last_event)
        if _share(trust, wave) >= (SMALL if is_tail else FAINT):
            count = _declare(trust, GOOD, wave.position, out, count)
            code = (ODD_EVENT if is_odd and not wave.traits & CUT_TOP else EVENT) + wave.traits
            if trust.doubts_motion and is_restless(trust.unrest, wave):
                code += DOUBTFUL
            size = wave.level if trust.reports_level else wave.amplitude
            count = report(out, count, code, wave.position, size)
            trust.last_event = wave.position
    trust.first_held = stop
    return count


@subroutine
def _condemn(trust: Record, quality: int, until: float, out: Records, count: int) -> int:
    """Declare the signal bad from the first held wave on, and drop the waves before `until`."""
    count = _declare(trust, quality, min(until, _first_held_position(trust)), out, count)
    while _first_held_position(trust) < until:
        trust.first_held += 1
    return count


@stage
def _declare(trust: Record, quality: int, position: float, out: Records, count: int) -> int:
    if quality == trust.quality:
        return count
    trust.quality = quality
    return report(out, count, quality, max(position, trust.settled), 0.0)
