"""What the ECG's leads say together of the heart's rhythm."""

import enum
from typing import NamedTuple


class Rhythm(enum.StrEnum):
    """Whether the ventricles follow the heart's usual lead, as far as the ECG shows."""

    USUAL = "usual"
    VENTRICULAR_TACHYCARDIA = "ventricular tachycardia"
    VENTRICULAR_FIBRILLATION = "ventricular fibrillation"
    """Flutter too."""


class RhythmChange(NamedTuple):
    """From `time` on, in seconds, the heart has this `rhythm`."""

    time: float
    rhythm: Rhythm
