"""R peaks in one lead of ECG."""

from kernels.arrays import Floats, Records
from kernels.ecg import detector
from monitor.detectors.base import Detector


class RPeakDetector(Detector):
    """Finds heartbeats in ECG of any unit, offset and polarity, within half a second of each.

    An event's time is the peak of the QRS complex's tallest wave, and its amplitude is that wave's
    height above the level before the complex, positive whichever way it points.

    `rate_hz` is the sampling rate, within `RATES_HZ`. `rails` are the lowest and highest values
    that the converter can give, in the signal's unit, if they are known.
    """

    RATES_HZ = (100.0, 50_000.0)
    FASTEST_KERNEL_HZ = 2000.0
    # A noise-free ECG at 25 beats a minute is constant for up to 2.4 s between beats.
    FLAT_S = 2.5
    # Longer than any wave that merely clips.
    RAILED_S = 0.5

    def __init__(self, rate_hz: float, *, rails: tuple[float, float] | None = None) -> None:
        super().__init__(rate_hz, rails=rails)
        self._state = detector.new_detector(self._kernel_hz, rails)

    def _start_run(self, first_sample: int) -> None:
        detector.start_run(self._state, first_sample)

    def _run(self, samples: Floats, ending: bool, out: Records) -> tuple[int, float]:
        if ending:
            return detector.end_run(self._state, out), 0.0
        return detector.detect(self._state, samples, out)
