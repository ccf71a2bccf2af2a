"""Pulse intervals at the wrist of people who run, against their ECG."""

from collections.abc import Iterable

import numpy as np

from acquisition.kinds import Kind
from benchmarks.accuracy import _bidmc, _peers, _split
from benchmarks.accuracy._waves import analyzed
from benchmarks.harness import data, show
from monitor.model.values import Verdict

RATE_HZ = 125
TRANSIT_S = 0.25
TOLERANCE = 0.1
JUMP = 0.2

MOST_WRONG = 0.1
LEAST_ACCEPTED = 0.2


def names() -> list[str]:
    return sorted(path.stem for path in data("running").glob("*.mat"))


def shares(records: Iterable[str], *, sound_ecg: bool = False) -> tuple[float, float]:
    """Return the share of accepted intervals that are wrong, and of beats that are accepted.

    With `sound_ecg`, pulses are left out where the ECG's own interval jumps, as no runner's does.
    """
    from scipy.io import loadmat
    from scipy.ndimage import median_filter

    wrong = accepted = beats = 0
    for name in records:
        ecg, ppg = loadmat(data("running") / f"{name}.mat")["sig"][:2].astype(float)
        beat_s = _peers.sleepecg_beats(ecg, RATE_HZ)
        values = analyzed(ppg, Kind.PPG, RATE_HZ).series["pulse_interval"].values
        true_ms = np.interp(values.time - TRANSIT_S, beat_s[1:], 1000 * np.diff(beat_s))
        counted = values.accepted
        if sound_ecg:
            jumps = np.abs(np.diff(beat_s) / median_filter(np.diff(beat_s), 15) - 1) > JUMP
            counted = counted & (np.interp(values.time - TRANSIT_S, beat_s[1:], 1.0 * jumps) == 0)
        wrong += (np.abs(values.value / true_ms - 1) > TOLERANCE)[counted].sum()
        accepted += counted.sum()
        beats += len(beat_s)
    return wrong / accepted, accepted / beats


def doubted_at_rest(records: Iterable[_bidmc.Record]) -> float:
    """Return the share of pulse intervals that are doubted in patients who lie in bed."""
    series = (analyzed(r.ppg, Kind.PPG, r.rate_hz).series["pulse_interval"] for r in records)
    verdicts = np.concatenate([each.values.verdict for each in series])
    return float(np.mean(verdicts == Verdict.DOUBTFUL))


def run() -> None:
    for part, chosen in _split.parts("running", names(), str):
        wrong, accepted = shares(chosen)
        target = f"at most {MOST_WRONG:.0%}"
        show(f"accepted but wrong, {part}", f"{wrong:.1%}", target, wrong <= MOST_WRONG)
        target = f"at least {LEAST_ACCEPTED:.0%}"
        show(f"beats accepted, {part}", f"{accepted:.1%}", target, accepted >= LEAST_ACCEPTED)
        show(f"wrong where the ECG is sound, {part}", f"{shares(chosen, sound_ecg=True)[0]:.1%}")
    show("intervals doubted in bidmc", f"{doubted_at_rest(_bidmc.load_all()):.1%}")
