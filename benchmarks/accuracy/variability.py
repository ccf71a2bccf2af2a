"""The HRV measures on tones of known power, and beside NeuroKit2 on real intervals."""

import warnings

import numpy as np

from benchmarks.harness import data, show
from monitor import analyze, hrv, open_source

TONES = {"vlf": (0.02, 30.0), "lf": (0.1, 40.0), "hf": (0.25, 20.0)}
"""The frequency in Hz and the amplitude in ms of one in each band."""


def toned(random, seconds=300, mean_ms=800, tones=TONES):
    """Return intervals that follow the tones in time."""
    phases, time_s, intervals = random.random(len(tones)), 0.0, []
    hertz, amplitudes = np.array([*tones.values()]).T
    while time_s < seconds:
        interval = mean_ms
        for _ in range(4):  # An interval belongs to the time of its own end.
            interval = mean_ms + amplitudes @ np.sin(
                2 * np.pi * (hertz * (time_s + interval / 1000) + phases)
            )
        time_s += interval / 1000
        intervals.append(interval)
    return np.array(intervals)


def worst_errors(random, series, one_in=None):
    """Return each power's largest relative error, if `one_in` so many beats is rejected."""
    errors = {}
    for mean_ms in np.resize([600, 800, 1000], series):
        intervals = toned(random, mean_ms=mean_ms)
        rejected = (np.arange(len(intervals)) + random.integers(99)) % (one_in or 10**9) == 0
        found = hrv(intervals, accepted=~rejected if one_in else None)
        for band, (_, amplitude) in TONES.items():
            for name in (band, f"{band}_lomb"):
                errors.setdefault(name, []).append(abs(found[name] / (amplitude**2 / 2) - 1))
    return {name: np.max(each) for name, each in errors.items()}


def clean_stretch(path, count):
    """Return the first so many intervals with none rejected and no gap, or None."""
    values = analyze(open_source(path)).series["rr"].values
    breaks = np.flatnonzero(np.concatenate(([True], ~values.accepted | values.gap_before, [True])))
    firsts = breaks[:-1][np.diff(breaks) > count]
    return values.value[firsts[0] :][:count] if len(firsts) else None


def by_neurokit(intervals):
    """Return NeuroKit2's measures, under our definitions as far as it has options for them."""
    import neurokit2 as nk

    given = {"RRI": intervals, "RRI_Time": np.cumsum(intervals) / 1000}
    sd, time = intervals.std(ddof=1), nk.hrv_time(given).iloc[0]
    spectrum = nk.hrv_frequency(given, normalize=False, interpolation_rate=4).iloc[0]
    scales = nk.entropy_multiscale(intervals, range(1, 6), dimension=2, tolerance=0.15 * sd)[1]
    return {
        **{name: time[f"HRV_{key}"] for name, key in _OF_TIME.items()},
        **{name: spectrum[f"HRV_{name.upper()}"] for name in ("lf", "hf")},
        "dfa_alpha1": nk.fractal_dfa(intervals, np.arange(4, 17), overlap=False)[0],
        "dfa_alpha2": nk.fractal_dfa(intervals, np.arange(16, 65), overlap=False)[0],
        "sample_entropy": nk.entropy_sample(intervals, dimension=2, tolerance=0.2 * sd)[0],
        "multiscale_entropy": np.sum(scales["Value"]),
    }


_OF_TIME = {
    "sdnn": "SDNN",
    "rmssd": "RMSSD",
    "pnn50": "pNN50",
    "triangular_index": "HTI",
    "sdann": "SDANN5",
    "sdnn_index": "SDNNI5",
}


def run():
    random = np.random.default_rng(0)
    for one_in, bound in ((None, 0.05), (40, 0.1)):
        for name, error in worst_errors(random, 60, one_in).items():
            what = f"{name}, worst of 60 series of 5 min" + ", 1 in 40 rejected" * bool(one_in)
            show(what, f"{error:.1%}", f"≤ {bound:.0%}", error <= bound)
    stretches = (clean_stretch(p, 2400) for p in sorted(data("rr_cohorts").glob("nsr*"))[:20])
    try:
        with warnings.catch_warnings(action="ignore"):
            pairs = [(hrv(each), by_neurokit(each)) for each in stretches if each is not None]
    except ImportError:
        print("  skipped NeuroKit2: install the extra 'peers'")
        return
    print(f"  Difference from NeuroKit2 on {len(pairs)} real stretches of 2,400: median, largest")
    for name in pairs[0][1]:
        apart = [abs(ours[name] - theirs[name]) / (theirs[name] or 1) for ours, theirs in pairs]
        show(name, f"{np.median(apart):.2%}, {np.max(apart):.2%}")
