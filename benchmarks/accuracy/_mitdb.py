"""The MIT-BIH arrhythmia records with their labels, and the ways in which they are made harder."""

import functools
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import wfdb
from numpy.typing import NDArray

from benchmarks.accuracy import _scoring
from benchmarks.harness import data
from kernels.arrays import Floats, Mask

TOLERANCE_S = 0.15
NOISY_S = 600
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


@dataclass(frozen=True, eq=False)
class Record:
    """One channel in mV, and its labelled beats outside ventricular flutter."""

    name: str
    rate_hz: float
    samples: Floats
    beat_s: Floats
    symbol: NDArray[np.str_]
    flutter_s: tuple[tuple[float, float], ...]
    blocked_s: Floats
    """Premature P waves that the ventricles did not follow."""

    def scored(self, time_s: Floats) -> Mask:
        """Return which of the times lie outside ventricular flutter."""
        outside = np.ones(len(time_s), np.bool_)
        for start_s, end_s in self.flutter_s:
            outside &= (time_s < start_s) | (time_s > end_s)
        return outside

    def score(self, detected_s: Floats) -> _scoring.Score:
        return _scoring.score(self.beat_s, detected_s[self.scored(detected_s)], TOLERANCE_S)

    def interval_error_ms(self, detected_s: Floats) -> float:
        """Return the RMS error of the normal-to-normal intervals; NaN if there are none."""
        labels, detections = _scoring.match(self.beat_s, detected_s, TOLERANCE_S)
        offset_s = np.full(len(self.beat_s), np.nan)
        offset_s[labels] = detected_s[detections] - self.beat_s[labels]
        error_s = np.diff(np.where(self.symbol == "N", offset_s, np.nan))
        error_s = error_s[np.isfinite(error_s)]
        return 1000 * float(np.sqrt(np.mean(error_s**2))) if len(error_s) else np.nan

    def first(self, seconds: float) -> "Record":
        kept = self.beat_s < seconds
        samples = self.samples[: round(seconds * self.rate_hz)]
        return replace(self, samples=samples, beat_s=self.beat_s[kept], symbol=self.symbol[kept])

    def inverted(self) -> "Record":
        return replace(self, samples=-self.samples)

    def resampled(self, rate_hz: int) -> "Record":
        from scipy.signal import resample_poly

        up, down = Fraction(rate_hz, round(self.rate_hz)).as_integer_ratio()
        samples = resample_poly(self.samples, up, down, padtype="line")
        return replace(self, rate_hz=float(rate_hz), samples=samples)

    def with_noise(self, kind: str, snr_db: float = 6.0) -> "Record":
        """Return the first ten minutes with recorded noise added: `em`, `ma` or `bw`.

        Signal power is an eighth of the squared median QRS height, and noise power is the mean
        variance over one second. 6 dB is a ratio of 4.
        """
        clean = self.first(NOISY_S)
        added = noise(kind)[: len(clean.samples)]
        second, reach = round(self.rate_hz), round(0.05 * self.rate_hz)
        around = np.round(clean.beat_s * self.rate_hz).astype(int)[:, None]
        around = around + np.arange(-reach, reach + 1)
        height = np.median(np.ptp(clean.samples.take(around, mode="clip"), axis=1))
        power = added[: len(added) // second * second].reshape(-1, second).var(axis=1).mean()
        gain = np.sqrt(height**2 / 8 / power / 2 ** (snr_db / 3))
        return replace(clean, samples=clean.samples + gain * added)


def names() -> list[str]:
    return sorted(header.stem for header in data("mitdb").glob("*.hea"))


def load(name: str, channel: int = 0) -> Record:
    path = str(data("mitdb") / name)
    signal, labels = wfdb.rdrecord(path, channels=[channel]), wfdb.rdann(path, "atr")
    time_s, symbol = labels.sample / signal.fs, np.array(labels.symbol)
    ends_s = [*time_s[symbol == "]"], np.inf]
    flutter_s = tuple(zip(time_s[symbol == "["], ends_s, strict=False))
    samples = np.ascontiguousarray(signal.p_signal[:, 0])
    blocked_s = time_s[symbol == "x"]
    record = Record(name, float(signal.fs), samples, time_s, symbol, flutter_s, blocked_s)
    beats = np.isin(symbol, BEAT_SYMBOLS) & record.scored(time_s)
    return replace(record, beat_s=time_s[beats], symbol=symbol[beats])


def load_all(channel: int = 0) -> list[Record]:
    return [load(name, channel) for name in names()]


@functools.cache
def noise(kind: str, channel: int = 0) -> Floats:
    """Return a channel of a noise stress record, at the arrhythmia records' rate."""
    return wfdb.rdrecord(str(data("nstdb") / kind), channels=[channel]).p_signal[:, 0]
