"""How often the bands hold the truth, and how often two stretches are found to differ."""

from itertools import pairwise

import numpy as np

from acquisition.kinds import Kind
from acquisition.simulator import SimulatedPatient
from acquisition.source import Stretch
from benchmarks.accuracy._processes import PROCESSES
from benchmarks.harness import data, show
from monitor import analyze, compare_curves, lag_bands, open_source
from monitor.model.measures import MEASURES
from monitor.model.usual import usual_range

SERIES, SEEDS = 1000, 200
REJECTED = 0.03
# The seconds between the protocol's events: lying, and then tilted up or standing.
TILT_PHASES = {
    "slow tilt 1": ((0, 348), (401, 588)),
    "rapid tilt 1": ((639, 1001), (1004, 1202)),
    "standing 1": ((1205, 1557), (1560, 1751)),
    "standing 2": ((1760, 2012), (2015, 2192)),
    "slow tilt 2": ((2200, 2447), (2500, 2672)),
    "rapid tilt 2": ((2723, 2927), (2930, 3077)),
}


def coverage(process, count, series, random):
    """Return, for each measure, the share of bands that hold the truth at each lag."""
    truth = process.truth()
    bands = [lag_bands(process.draw(random, count, REJECTED)) for _ in range(series)]
    return {
        name: np.mean([(b.of(name)[0] <= true) & (true <= b.of(name)[1]) for b in bands], axis=0)
        for name, true in truth.items()
    }


def share_differing(process, scale, pairs, random, counts=(350, 350)):
    """Return how often stretches of so many values differ, if the second's variation is scaled."""
    draws = ((process.draw(random, count, REJECTED) for count in counts) for _ in range(pairs))
    return np.mean([compare_curves(a, 800 + (b - 800) * scale).differs for a, b in draws])


def sham_tilt(seed):
    """Return whether a steady patient differs from itself: over 2 min, and over 5 min."""
    patient = SimulatedPatient("healthy", seed=seed, duration_s=620, kinds=[Kind.ECG])
    rr = analyze(patient).series["rr"]
    return [
        rr.between(310, 310 + seconds).compared_with(rr.between(310 - seconds, 310)).differs
        for seconds in (120, 300)
    ]


def tilt_phases():
    """Yield each phase of the real tilt test, with its change from the rest before it."""
    rr = analyze(open_source(data("tilt/12726.wqrs"))).series["rr"]
    for name, spans in TILT_PHASES.items():
        lying, upright = (rr.within([Stretch(*span, "")]) for span in spans)
        yield name, upright.compared_with(lying)


def resting_neighbours(path, seconds):
    """Compare neighbouring windows in the 4 h with the slowest heart, which stand for rest.

    Return whether each pair differs, and whether each SD1 lies outside the range before it.
    """
    rr = analyze(open_source(path)).series["rr"]
    starts = np.arange(0, rr.end_s - 4 * 3600, 1800)
    start = max(starts, key=lambda s: np.nan_to_num(rr.between(s, s + 4 * 3600).measure("mean")))
    parts = [rr.between(s, s + seconds) for s in np.arange(start, start + 4 * 3600, seconds)]
    doubtful = np.array([part.verdict().doubtful for part in parts])
    differs = [
        b.compared_with(a).differs
        for a, b in pairwise(parts)
        if not (a.verdict().doubtful or b.verdict().doubtful)
    ]
    ends = np.array([part.end_s for part in parts])
    sd1, unusual = np.where(doubtful, np.nan, [part.measure("sd1") for part in parts]), []
    for n in np.flatnonzero(~doubtful):
        if usual := usual_range(MEASURES["sd1"], "ms", ends[:n] - seconds, ends[:n], sd1[:n]):
            unusual.append(not usual.low <= sd1[n] <= usual.high)
    return differs, unusual


def run():
    random = np.random.default_rng(2026)
    print(f"  Coverage in {SERIES} series, of r, SD1, SD2 and SD1/SD2 (and at the extreme lags)")
    for count in (150, 600):
        for name, process in PROCESSES.items():
            shares = np.array([*coverage(process, count, SERIES, random).values()]) * 100
            means = shares.mean(axis=1)
            figure = (
                " ".join(f"{s:.1f}" for s in means) + f" ({shares.min():.0f}–{shares.max():.0f})"
            )
            show(
                f"{name}, {count} values", figure, "90 to 98%", 90 <= min(means) <= max(means) <= 98
            )
    print(f"  Share of {SERIES} pairs with p < 0.05: from one process, and after a fall of 35%")
    for name, process in PROCESSES.items():
        same, fallen = (share_differing(process, scale, SERIES, random) for scale in (1, 0.65))
        show(name, f"{same:.1%}, {fallen:.1%}", "≤ 7%, ≥ 80%", same <= 0.07 and fallen >= 0.8)
    for counts in ((75, 75), (1000, 150), (1000, 40)):
        shares = [share_differing(p, 1, SERIES // 4, random, counts) for p in PROCESSES.values()]
        show(
            f"{counts} values of one process: mean, worst",
            f"{np.mean(shares):.1%}, {max(shares):.1%}",
        )
    short, long = np.mean([sham_tilt(seed) for seed in range(SEEDS)], axis=0)
    show(
        f"sham tilt, {SEEDS} seeds: 2 min, 5 min",
        f"{short:.1%}, {long:.1%}",
        "≤ 7%",
        max(short, long) <= 0.07,
    )
    for name, found in tilt_phases():
        ratio = f"SD1 × {found.change.sd1[0]:.2f} ({found.low.sd1[0]:.2f}–{found.high.sd1[0]:.2f})"
        print(f"  {name:<14}{ratio}  {found.summary}")
    paths = sorted(data("rr_cohorts").glob("nsr*"))
    for seconds in (120, 300):
        differs, unusual = zip(*(resting_neighbours(path, seconds) for path in paths), strict=True)
        differs, unusual = np.concatenate(differs), np.concatenate(unusual)
        what = f"{len(paths)} at rest, {len(differs):,} neighbours of {seconds} s"
        show(f"{what}: differ; SD1 unusual", f"{differs.mean():.0%}; {unusual.mean():.0%}")
