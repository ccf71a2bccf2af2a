"""Pulses in an arterial pressure."""

from kernels.arrays import Floats, Records
from kernels.waves.pulses import find_pulses, new_pulses
from kernels.waves.trace import align_trace
from monitor.detectors.base import Detector


class PressureDetector(Detector):
    """Finds systolic peaks, at 25 to 250 a minute, in an arterial pressure in mmHg.

    An event's amplitude is the systolic pressure, taken on the unfiltered signal. A flush is
    `clipped`, a line that is open to the air or blocked is `flat`, and a damped one is `noise`.

    `rate_hz` is the sampling rate, within `RATES_HZ`. `rails` are the lowest and highest values
    that the converter can give, in mmHg, if they are known.
    """

    RATES_HZ = (20.0, 20_000.0)
    FLAT_S = 2.5
    RAILED_S = 0.5

    def __init__(self, rate_hz: float, *, rails: tuple[float, float] | None = None) -> None:
        super().__init__(rate_hz, rails=rails)
        self._state = new_pulses(self.rate_hz, is_pressure=True)

    def _start_run(self, first_sample: int) -> None:
        align_trace(self._state[0]["recent"], first_sample)

    def _run(self, samples: Floats, ending: bool, out: Records) -> tuple[int, float]:
        return find_pulses(self._state, samples, ending, out)
