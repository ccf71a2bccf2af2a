"""The network's recent answers, summed up as signs of a ventricular rhythm."""

import numpy as np

from kernels.arrays import Records
from kernels.jit import Record, stage, subroutine
from kernels.records import overwrite
from kernels.rhythm.network import FIBRILLATION, OUTPUTS, RUN, USUAL, VENTRICULAR

# In steps of 32 ms. The shortest run that counts, five beats at 190 a minute, lasts 1.3 s.
RUN_STEPS, FIBRILLATION_STEPS = 40, 96
RING = 128
# A run ends after 0.64 s without a beat. A wave that never lets up has a beat within 0.35 s.
LONGEST_GAP, LONGEST_WAVE = 20, 11
PEAK, DIP = 0.35, 0.2
# Signs are rounded to this, so that a quiet lead reports nothing.
GRAIN = 0.05
# A usual beat fills three steps, so at 75 a minute the mean of that answer is an eighth.
USUAL_SCALE = 8.0

SIGN = np.dtype(
    [
        ("position", np.float64),
        ("run", np.float64),  # From 0 to 1, as are the next two.
        ("fibrillation", np.float64),
        ("usual", np.float64),  # How plainly usual beats go on.
        ("beats", np.float64),  # Ventricular beats in a row.
    ]
)
HISTORY = np.dtype(
    [
        ("answers", np.float64, (RING, OUTPUTS)),
        ("beats", np.int64),
        ("beat_step", np.int64),
        ("has_dipped", np.bool_),
        ("told", SIGN),
    ],
    align=True,
)


@stage
def count_beats(history: Record, step: int) -> None:
    """Follow the ventricular beats in a row, with the answers of this `step`."""
    answers, since = history.answers[step % RING], step - history.beat_step
    if since > LONGEST_GAP or since < 0 or answers[USUAL] > 0.5 + answers[RUN]:
        history.beats = 0
    if answers[VENTRICULAR] > PEAK and (history.has_dipped or since > LONGEST_WAVE):
        history.beats, history.beat_step, history.has_dipped = history.beats + 1, step, False
    history.has_dipped |= answers[VENTRICULAR] < DIP


@subroutine
def highest(history: Record, output: int, step: int, steps: int) -> float:
    """Return the highest answer of one kind in the `steps` up to `step`."""
    found = 0.0
    for each in range(step - steps + 1, step + 1):
        found = max(found, history.answers[each % RING, output])
    return found


@stage
def tell_recent(history: Record, step: int, position: float, signs: Records, count: int) -> int:
    """Report what the answers up to `step` come to, and return the new count of `signs`."""
    run = fibrillation = usual = 0.0
    for back in range(FIBRILLATION_STEPS):
        answers = history.answers[(step - back) % RING]
        fibrillation += answers[FIBRILLATION]
        if back < RUN_STEPS:
            run, usual = run + answers[RUN], usual + answers[USUAL]
    run = np.floor(run / RUN_STEPS / GRAIN) * GRAIN
    fibrillation = np.floor(fibrillation / FIBRILLATION_STEPS / GRAIN) * GRAIN
    usual = min(np.rint(2 * USUAL_SCALE * usual / RUN_STEPS) / 2, 1.0)
    beats = float(history.beats) if run > 0 else 0.0
    return tell(history, position, (run, fibrillation, usual, beats), signs, count)


@subroutine
def tell(
    history: Record,
    position: float,
    values: tuple[float, float, float, float],
    signs: Records,
    count: int,
) -> int:
    """Add a sign to the `count` in `signs` if it differs from the last. Return the new count."""
    told = history.told
    if values == (told.run, told.fibrillation, told.usual, told.beats):
        return count
    told.position = position
    told.run, told.fibrillation, told.usual, told.beats = values
    overwrite(signs[count], told)
    return count + 1
