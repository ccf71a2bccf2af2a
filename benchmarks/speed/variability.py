"""Bands, comparisons, and the HRV panel beside NeuroKit2."""

import warnings

import numpy as np

from benchmarks.harness import best_seconds, data, show
from monitor import analyze, compare_curves, hrv, lag_bands, open_source


def run():
    day = analyze(open_source(data("rr_cohorts/nsr001_rr_secs.txt"))).series["rr"].values
    windows = [day.between(start, start + 120).masked() for start in range(3600, 21_600, 600)]
    bands, compared = best_seconds(
        lambda: [lag_bands(each) for each in windows],
        lambda: [compare_curves(windows[0], each) for each in windows],
    )
    bands_ms = 1000 * bands / len(windows)
    show("bands for a window of 2 min", f"{bands_ms:.2f} ms", "< 2 ms", bands_ms < 2)
    show("two such windows compared", f"{1000 * compared / len(windows):.2f} ms")
    (whole,) = best_seconds(
        lambda: dict(hrv(day.masked(), gap_before=day.gap_before, times=day.time)), repeats=3
    )
    show(f"the panel on a day of {len(day):,} intervals", f"{whole:.2f} s", "< 2 s", whole < 2)
    try:
        import neurokit2
    except ImportError:
        print("  skipped NeuroKit2: install the extra 'peers'")
        return
    intervals = day.between(3600, 3900).value
    peaks = np.cumsum([0, *intervals]).round().astype(int)
    with warnings.catch_warnings(action="ignore"):
        ours, theirs = best_seconds(
            lambda: [dict(hrv(intervals)) for _ in range(10)], lambda: neurokit2.hrv(peaks, 1000)
        )
    times, figure = 10 * theirs / ours, f"{100 * ours:.2f} ms, {1000 * theirs:.0f} ms"
    show("the panel on 5 min, and neurokit2.hrv", figure, f"{times:.0f}×; ≥ 100×", times >= 100)
