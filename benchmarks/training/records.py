"""The recordings that the network learns from, on its grid of ticks and with what is known of them.

Only the tuning part of each set is read. MIT-BIH's beats are labelled by cardiologists, and the
rhythms of vfdb by its author. The other beats are model-labelled: by our detector where leads
agree, and by a model's reading of the plots for the ventricular runs of the Challenge's records.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import wfdb
from scipy import ndimage, signal

from benchmarks.accuracy._split import is_set_aside
from benchmarks.harness import data
from kernels.arrays import Floats
from kernels.ecg.ticks import BLUR_S
from kernels.rhythm.inputs import TICK_HZ
from monitor import PulseDetector, RPeakDetector

USUAL, VENTRICULAR, RUN, FIBRILLATION = range(4)

# Where the true alarms of ventricular tachycardia have their runs, in seconds. Model-labelled.
RUNS_S = {
    "v158s": (116.3, 120), "v253l": (111.3, 113.6), "v254s": (108.9, 111.5),
    "v255l": (111.6, 115.8), "v309l": (114.7, 117.3), "v318s": (111.8, 114.8),
    "v404s": (116.3, 117.8), "v471l": (117.7, 120), "v559l": (111.7, 113.5),
    "v564s": (116.6, 119.8), "v571l": (115.9, 117.6), "v573l": (109.7, 117.2),
    "v574s": (116.2, 118.3), "v607l": (114.4, 118.0), "v701l": (115.0, 117.3),
    "v714s": (117.1, 120), "v724s": (116.6, 118.0), "v758s": (116.4, 118.0),
    "v761l": (115.6, 118.4), "v765l": (117.5, 120), "v769l": (115.7, 120),
    "v772s": (117.2, 120), "v773l": (117.7, 119.7),
}  # fmt: skip
# The benchmarks add the first ten minutes of each noise record, so those are not learnt from.
NOISE_FROM_S = 600
_NOT_ECG = ("PLETH", "ABP", "RESP")


@dataclass(eq=False)
class Strip:
    """Leads on the grid, the ticks of their beats, and where each output's truth is known."""

    leads: Floats
    usual: Floats
    ventricular: Floats
    fibrillating: Floats
    known: Floats
    """Shaped (outputs, ticks): the weight of each label, which is zero where nothing is known."""
    name: str = ""

    @classmethod
    def of(cls, leads: Floats, name: str = "") -> "Strip":
        count = leads.shape[1]
        unknown = np.zeros((4, count), np.float32)
        return cls(leads, np.empty(0), np.empty(0), np.zeros(count, np.float32), unknown, name)


def on_grid(samples: Floats, rate_hz: float) -> Floats:
    """Return rows of samples at the detector's ticks, blurred as it blurs them."""
    samples = np.nan_to_num(samples - np.nanmedian(samples, axis=1, keepdims=True))
    up, down = Fraction(4 * int(TICK_HZ), round(rate_hz)).as_integer_ratio()
    fine = signal.resample_poly(samples, up, down, axis=1, padtype="line")
    hum = signal.butter(4, 45, fs=4 * TICK_HZ, output="sos")
    return ndimage.gaussian_filter1d(signal.sosfiltfilt(hum, fine), BLUR_S * 4 * TICK_HZ)[:, ::4]


def span(start: float, end: float) -> slice:
    return slice(max(round(start), 0), max(round(end), 0))


def tuning(folder: str) -> Iterator[tuple[str, wfdb.Record]]:
    for header in sorted(data(folder).glob("*.hea")):
        if not is_set_aside(folder, header.stem):
            yield str(header.with_suffix("")), wfdb.rdrecord(str(header.with_suffix("")))


def noises() -> dict[str, Floats]:
    records = {kind: wfdb.rdrecord(str(data("nstdb") / kind)) for kind in ("em", "ma", "bw")}
    return {
        k: on_grid(r.p_signal[round(NOISE_FROM_S * r.fs) :].T, r.fs) for k, r in records.items()
    }


def mitdb() -> Iterator[Strip]:
    for path, record in tuning("mitdb"):
        labels, strip = wfdb.rdann(path, "atr"), Strip.of(on_grid(record.p_signal.T, record.fs))
        ticks, symbol = labels.sample * TICK_HZ / record.fs, np.array(labels.symbol)
        strip.usual = ticks[np.isin(symbol, list("NLRBAJSejn/f"))]
        strip.ventricular, strip.known[:] = ticks[np.isin(symbol, list("VE"))], 1
        for tick in ticks[np.isin(symbol, list("FQa"))]:  # Fusion and aberrant beats are between.
            strip.known[:FIBRILLATION, span(tick - 20, tick + 60)] = 0
        yield strip


def vfdb() -> Iterator[Strip]:
    for path, record in tuning("vfdb"):
        labels, strip = wfdb.rdann(path, "atr"), _by_detector(record)
        edges = np.append(labels.sample, record.sig_len) * TICK_HZ / record.fs
        rhythms = [note.strip("(\0") for note in labels.aux_note]
        for rhythm, start, end in zip(rhythms, edges, edges[1:], strict=False):
            inside = span(start, end)
            if rhythm in ("VF", "VFIB", "VFL", "VT", "ASYS", "VER", "HGEA", "NOISE"):
                keeps_beats = rhythm == "NOISE" and not {"VF", "VFIB"} & set(rhythms)
                if not keeps_beats:
                    _forget(strip, start, end)
            if rhythm in ("VF", "VFIB", "VFL"):
                strip.fibrillating[inside], strip.known[USUAL, inside] = 1, 1
                strip.known[FIBRILLATION, inside] = 1
            elif rhythm == "VT":
                for first in np.arange(start, end - TICK_HZ, 4 * TICK_HZ):
                    _add_run(strip, first, min(first + 4 * TICK_HZ, end), weight=0.5)
            elif rhythm == "ASYS":
                strip.known[VENTRICULAR:, inside] = 0.5
        yield strip


def intensive_care() -> Iterator[Strip]:
    """Yield the records of the Challenge and of BIDMC."""
    yield from (_by_detector(record) for _, record in tuning("bidmc"))
    for _, record in tuning("cinc2015"):
        strip, name = _by_detector(record), record.record_name
        alarm, is_true = record.comments[0], record.comments[1].startswith("True")
        count = strip.leads.shape[1]
        if is_true and alarm.startswith("Ventricular"):
            strip.known[FIBRILLATION] = strip.known[USUAL]
            _forget(strip, *(np.array(RUNS_S.get(name, (0, 120))) * TICK_HZ))
            if name in RUNS_S:
                _add_run(strip, *(np.array(RUNS_S[name]) * TICK_HZ), weight=1)
        elif is_true and alarm == "Asystole":
            _forget(strip, count - 16 * TICK_HZ, count)
            strip.known[RUN:, span(count - 8 * TICK_HZ, count)] = 1
        elif not is_true:  # Experts found no such rhythm at its end, whatever the leads show.
            ending = span(count - 16 * TICK_HZ, count)
            strip.known[RUN, ending] = np.maximum(strip.known[RUN, ending], 0.3)
            strip.known[FIBRILLATION, ending] = 1
        yield strip


def _by_detector(record: wfdb.Record) -> Strip:
    """Label what is plain: steady stretches in any lead, and lone early beats that all find odd."""
    names = [name.strip(", ") for name in record.sig_name]
    leads = record.p_signal.T[[name not in _NOT_ECG for name in names]]
    leads = leads[np.nan_to_num(leads).std(axis=1) > 0] if np.nan_to_num(leads).any() else leads
    strip = Strip.of(on_grid(leads, record.fs), record.record_name)
    found = [_detect(RPeakDetector(record.fs), lead) for lead in leads]
    usual: list[float] = []
    for ticks, odd in found:
        others = np.sort(
            np.concatenate([[-1e9, 1e9], *(t[~o] for t, o in found if t is not ticks)])
        )
        agreed = _distance(ticks, others) < 0.1 * TICK_HZ
        for first in range(len(ticks) - 5):
            intervals, six = np.diff(ticks[first : first + 6]), slice(first, first + 6)
            is_steady = intervals.max() < 1.2 * intervals.min() or agreed[six].all()
            if is_steady and not odd[six].any() and intervals.max() < 2.5 * TICK_HZ:
                inside = span(ticks[first + 1] - 10, ticks[first + 4] + 10)
                usual += [t for t in ticks[first + 1 : first + 5] if not strip.known[0, round(t)]]
                strip.known[:, inside] = 1
    strip.usual = np.sort(usual)
    _add_lone_ectopics(strip, found)
    for name, wave in zip(names, record.p_signal.T, strict=True):
        if name in ("PLETH", "ABP"):  # An undisturbed pulse rules out a ventricular rhythm.
            ticks, odd = _detect(PulseDetector(record.fs), wave)
            for first in range(len(ticks) - 9):
                intervals = np.diff(ticks[first : first + 10])
                is_slow = intervals.min() > 0.5 * TICK_HZ
                if is_slow and intervals.max() < 1.12 * intervals.min():
                    strip.known[VENTRICULAR:, span(ticks[first + 1], ticks[first + 6])] = 1
    return strip


def _add_lone_ectopics(strip: Strip, found: list[tuple[Floats, Floats]]) -> None:
    if len(found) < 2:
        return
    (ticks, odd), (others, other_odd) = found[:2]
    near = 0.1 * TICK_HZ
    both_usual = ~odd & (_distance(ticks, others[~other_odd]) < near)
    both_odd = odd & (_distance(ticks, others[other_odd]) < near)
    ventricular, usual = [], list(strip.usual)
    for index in np.flatnonzero(both_odd[1:-1] & both_usual[:-2] & both_usual[2:]) + 1:
        before, beat, after = ticks[index - 1 : index + 2]
        if 0.3 * TICK_HZ < beat - before < 0.8 * (after - beat) and after - beat < 2 * TICK_HZ:
            ventricular.append(beat)
            usual += [t for t in (before, after) if not strip.known[USUAL, round(t)]]
            strip.known[:, span(before - 10, after + 10)] = 1
    strip.usual, strip.ventricular = np.sort(usual), np.array(ventricular)


def _add_run(strip: Strip, start: float, end: float, weight: float) -> None:
    """Label a ventricular run. Its beats are the peaks of the leads' energy, a period apart."""
    inside = span(start, end)
    waves = signal.sosfiltfilt(
        signal.butter(2, (2.5, 20), "bandpass", fs=TICK_HZ, output="sos"), strip.leads[:, inside]
    )
    waves /= waves.std(axis=1, keepdims=True) + 1e-9
    likeness = sum(signal.correlate(wave, wave)[len(wave) - 1 :] for wave in waves)
    period = 20 + int(likeness[20:80].argmax())
    energy = ndimage.gaussian_filter1d(
        (waves**2 + 8 * np.gradient(waves, axis=1) ** 2).sum(axis=0), 4
    )
    peaks = signal.find_peaks(
        energy, distance=0.7 * period, height=0.15 * np.percentile(energy, 95)
    )[0]
    strip.ventricular = np.sort(np.append(strip.ventricular, inside.start + peaks))
    strip.known[:FIBRILLATION, inside] = weight
    strip.known[FIBRILLATION, inside] = weight * (period > TICK_HZ / 3)  # Faster may be flutter.


def _forget(strip: Strip, start: float, end: float) -> None:
    strip.known[:, span(start, end)] = 0
    strip.usual = strip.usual[(strip.usual < start) | (strip.usual > end)]
    strip.ventricular = strip.ventricular[(strip.ventricular < start) | (strip.ventricular > end)]


def _detect(detector: RPeakDetector | PulseDetector, samples: Floats) -> tuple[Floats, Floats]:
    parts = detector.push(samples), detector.flush()
    ticks = np.concatenate([part.time for part in parts]) * TICK_HZ
    return ticks, np.concatenate([part.odd_shape for part in parts])


def _distance(ticks: Floats, others: Floats) -> Floats:
    padded = np.concatenate(([-np.inf], others, [np.inf]))
    after = padded.searchsorted(ticks)
    return np.minimum(ticks - padded[after - 1], padded[after] - ticks)
