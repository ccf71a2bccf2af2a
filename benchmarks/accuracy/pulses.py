"""Pulses on bidmc, against its R peaks. Each cell is F1, false pulses and missed pulses."""

from collections.abc import Sequence

import numpy as np

from acquisition.simulator import Scenario, SimulatedPatient
from acquisition.source import Kind
from benchmarks.accuracy import _bidmc, _peers, _split
from benchmarks.accuracy._scoring import Score, match, pooled
from benchmarks.accuracy._table import show_scores
from benchmarks.harness import show
from kernels.arrays import Floats
from monitor import PulseDetector

OURS = _peers.ours(PulseDetector)
RATES_HZ = (50, 500, 2000)

TARGET_F1 = 0.992
LEAST_F1 = 0.99
MOST_AMPLITUDE_ERROR = 0.02


def scores(
    records: Sequence[_bidmc.Record], find: _peers.Finder = OURS, rate_hz: int = 125
) -> list[Score]:
    from scipy.signal import resample_poly

    def pulse_s(record: _bidmc.Record) -> Floats:
        ppg = resample_poly(record.ppg, rate_hz, round(record.rate_hz), padtype="line")
        return find(ppg, rate_hz)

    return [_bidmc.score_pulses(record.beat_s, pulse_s(record)) for record in records]


def upside_down(ppg: Floats, rate_hz: float) -> Floats:
    """Return the times of the pulses in the negated signal."""
    return OURS(-ppg, rate_hz)


def amplitude_errors(wander: float, seconds: float = 600) -> Floats:
    """Return the relative error of each of the simulated patient's amplitudes."""
    patient = SimulatedPatient(Scenario(wander=wander))
    truth, found = (
        patient.truth(seconds).pulses,
        PulseDetector(500).push(patient.signal(Kind.PPG, seconds)),
    )
    true, detected = match(truth.time, found.time, _bidmc.PULSE_TOLERANCE_S)
    return np.abs(found.amplitude[detected] / truth.amplitude[true] - 1)


def run() -> None:
    records = _bidmc.load_all()
    table = {"ours": scores(records), "NeuroKit2": scores(records, _peers.neurokit_pulses)}
    show_scores("bidmc", [record.name for record in records], table)
    for part, chosen in _split.parts("bidmc", records, lambda record: record.name):
        f1 = pooled(scores(chosen)).f1
        show(f"F1, {part}", f"{f1:.4f}", f"at least {TARGET_F1}", f1 >= TARGET_F1)
    show("F1, upside down", f"{pooled(scores(records, upside_down)).f1:.4f}")
    for rate_hz in RATES_HZ:
        show(f"F1 at {rate_hz} Hz", f"{pooled(scores(records, rate_hz=rate_hz)).f1:.4f}")
    for wander in (1, 3):
        median, high = np.percentile(amplitude_errors(wander), (50, 99))
        what = f"amplitude error at {wander}× wander: median, 99th percentile"
        target = f"at most {MOST_AMPLITUDE_ERROR:.0%}"
        show(what, f"{median:.2%}, {high:.2%}", target, high <= MOST_AMPLITUDE_ERROR)
