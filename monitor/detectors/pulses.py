"""Pulses in a photoplethysmogram."""

from kernels.arrays import Floats, Records
from kernels.waves.pulses import find_pulses, new_pulses
from kernels.waves.trace import align_trace
from monitor.detectors.base import Detector

_SIGNS = {"auto": 0, "up": 1, "down": -1}


class PulseDetector(Detector):
    """Finds systolic peaks, at 25 to 250 a minute, in a PPG whose pulses point up or down.

    An event's amplitude is the peak minus the valley before it, both taken on the unfiltered
    signal. A steady pulse is reported within half a second; a doubtful one waits for the next.
    A pulse needs ten samples, so 20 Hz serves up to 120 a minute, and 250 needs 42 Hz.

    `rate_hz` is the sampling rate, within `RATES_HZ`. `rails` are the lowest and highest values
    that the converter can give, in the signal's unit, if they are known. `polarity` is "up",
    "down", or "auto" to find it from the pulses' form.
    """

    RATES_HZ = (20.0, 20_000.0)
    FLAT_S = 2.5  # Longer than the slowest pulse's diastole, which a coarse converter shows level.
    RAILED_S = 0.5

    def __init__(
        self, rate_hz: float, *, rails: tuple[float, float] | None = None, polarity: str = "auto"
    ) -> None:
        super().__init__(rate_hz, rails=rails)
        self._state = new_pulses(self.rate_hz)
        self.set_polarity(polarity)

    def set_polarity(self, polarity: str) -> None:
        """Take the pulses from here on to have this `polarity`: "up", "down" or "auto"."""
        if polarity not in _SIGNS:
            raise ValueError(f"polarity must be one of {', '.join(_SIGNS)}, not {polarity!r}")
        self._state["polarity"]["given"] = _SIGNS[polarity]

    def _start_run(self, first_sample: int) -> None:
        align_trace(self._state[0]["recent"], first_sample)

    def _run(self, samples: Floats, ending: bool, out: Records) -> tuple[int, float]:
        return find_pulses(self._state, samples, ending, out)
