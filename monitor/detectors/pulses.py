"""Pulses in a photoplethysmogram."""

from kernels.arrays import Floats, Records
from kernels.waves.pulses import find_pulses, new_pulses
from monitor.detectors.base import Detector


class PulseDetector(Detector):
    """Finds systolic peaks, at 25 to 250 a minute, in a PPG whose pulses point upwards.

    An event's amplitude is the peak minus the valley before it, both taken on the unfiltered
    signal. A steady pulse is reported within half a second; a doubtful one waits for the next.
    A pulse needs ten samples, so 20 Hz serves up to 120 a minute, and 250 needs 42 Hz.

    `rate_hz` is the sampling rate, within `RATES_HZ`. `rails` are the lowest and highest values
    that the converter can give, in the signal's unit, if they are known.
    """

    RATES_HZ = (20.0, 20_000.0)
    FLAT_S = 2.5  # Longer than the slowest pulse's diastole, which a coarse converter shows level.
    RAILED_S = 0.5

    def __init__(self, rate_hz: float, *, rails: tuple[float, float] | None = None) -> None:
        super().__init__(rate_hz, rails=rails)
        self._state = new_pulses(self.rate_hz)

    def _run(self, samples: Floats, ending: bool, out: Records) -> tuple[int, float]:
        return find_pulses(self._state, samples, ending, out)
