"""Breaths in the signal of a belt or of chest impedance."""

from kernels.arrays import Floats, Records
from kernels.waves.breaths import find_breaths, new_breaths
from kernels.waves.trace import align_trace
from monitor.detectors.base import Detector


class BreathDetector(Detector):
    """Finds ends of inspiration, at 4 to 60 a minute, in a signal that rises as the chest fills.

    An event's amplitude is the peak minus the valley before it. A breath is reported once a quarter
    of it has been breathed out.

    `rate_hz` is the sampling rate, within `RATES_HZ`. `rails` are the lowest and highest values
    that the converter can give, in the signal's unit, if they are known.
    """

    RATES_HZ = (3.0, 20_000.0)
    FLAT_S = 12.0  # Longer than the pause after the slowest breath, which monitors often clip.
    RAILED_S = 8.0

    def __init__(self, rate_hz: float, *, rails: tuple[float, float] | None = None) -> None:
        super().__init__(rate_hz, rails=rails)
        self._state = new_breaths(self.rate_hz)

    def _start_run(self, first_sample: int) -> None:
        align_trace(self._state[0]["recent"], first_sample)

    def _run(self, samples: Floats, ending: bool, out: Records) -> tuple[int, float]:
        return find_breaths(self._state, samples, ending, out)
