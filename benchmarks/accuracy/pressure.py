"""Arterial pressure in bidmc and cinc2015: its pulses, and the line's faults."""

from collections.abc import Iterable

import numpy as np

from acquisition.kinds import Kind
from benchmarks.accuracy import _bidmc, _split, _waves
from benchmarks.accuracy._scoring import pooled
from benchmarks.harness import show

# Outside these, in mmHg, a systolic pressure is nearly always a flush or a line open to the air.
PLAUSIBLE = (30.0, 240.0)

LEAST_F1 = 0.975


def f1(names: Iterable[str]) -> float:
    """Return the F1 of bidmc's pressure pulses, scored as its PPG's are."""
    scores = []
    for name in names:
        signals, rate_hz = _waves.signals("bidmc", name)
        events = _waves.analyzed(signals["ABP"], Kind.PRESSURE, rate_hz).channels[0].events
        assert events is not None
        scores.append(_bidmc.score_pulses(_bidmc.load(name).beat_s, events.time))
    return pooled(scores).f1


def faults(folder: str, names: Iterable[str]) -> tuple[float, int, int]:
    """Return the share of time that is not good, the implausible values accepted, and all those."""
    bad_s = total_s = 0.0
    accepted = []
    for name in names:
        signals, rate_hz = _waves.signals(folder, name)
        results = _waves.analyzed(signals["ABP"], Kind.PRESSURE, rate_hz)
        bad_s += sum(results.channels[0].unusable_s(results.end_s).values())
        total_s += results.end_s
        values = results.series["systolic_pressure"].values
        accepted.append(values.value[values.accepted])
    systolic = np.concatenate(accepted)
    return bad_s / total_s, np.count_nonzero(systolic != systolic.clip(*PLAUSIBLE)), len(systolic)


def run() -> None:
    for part, names in _split.parts("bidmc", _waves.names_with("bidmc", "ABP"), str):
        if names:
            show(f"bidmc F1, {part} ({len(names)} records)", f"{f1(names):.4f}")
    for folder in ("bidmc", "cinc2015"):
        for part, names in _split.parts(folder, _waves.names_with(folder, "ABP"), str):
            if names:
                bad, implausible, count = faults(folder, names)
                what = f"{folder}, {part} ({len(names)}): not good; implausible values"
                show(what, f"{bad:.1%}; {implausible} of {count:,}")
