"""The lag kernel beside a bare loop, and sliding windows beside NumPy."""

import os
import re
import subprocess
import sys
import tempfile

import numba
import numpy as np

from benchmarks.harness import best_seconds, show
from kernels.lags.state import new_tiles
from monitor import LagWindow, sliding_curves

BEATS = 1_000_000
DAY_S = 86_400
SAMPLED_WINDOWS = 400
VECTOR_MULTIPLY = r"fmul <\d+ x double>|fmuladd\.v\d+f64"


@numba.njit(error_model="numpy")
def bare_loop(values, window, lags, tiles):
    """Add and evict six sums for each lag, with no masks, gaps, clock or care for rounding.

    It borrows our aligned rows of a fixed size. Over six separate arrays it does not vectorise.
    """
    sums = tiles[0].added
    for i in range(window, len(values)):
        new, old = values[i], values[i - window]
        for k in range(lags):
            before, after = values[np.uint64(i - 1 - k)], values[np.uint64(i - window + 1 + k)]
            sums[0, k] += 1.0
            sums[1, k] += before - old
            sums[2, k] += new - after
            sums[3, k] += before * before - old * old
            sums[4, k] += new * new - after * after
            sums[5, k] += before * new - old * after


def recompute(times, values, ends):
    for end in ends:
        first, last = np.searchsorted(times, (end - 120, end), side="right")
        for lag in range(1, 21):
            a, b = values[first : last - lag], values[first + lag : last]
            np.corrcoef(a, b), np.std(b - a, ddof=1), np.std(b + a, ddof=1)


def push_singly(times, values):
    window = LagWindow(seconds=120)
    for time, value in zip(times, values, strict=True):
        window.push(time, value)
    window.curves()


def vector_multiplications():
    """Compile the kernel afresh, as cached code cannot be inspected, and read its hot loop."""
    script = (
        "import monitor; from kernels.lags.window import slide; monitor.lag_curves([1.0]);"
        "print(slide.inspect_llvm(slide.signatures[0]))"
    )
    with tempfile.TemporaryDirectory() as empty:
        environment = {**os.environ, "NUMBA_CACHE_DIR": empty}
        code = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    return len(re.findall(VECTOR_MULTIPLY, code.split("\ndefine ")[1]))


def run():
    values = np.random.default_rng(0).normal(800, 50, BEATS)
    times = np.cumsum(values) / 1000

    spoilt = np.where(np.random.default_rng(1).random(BEATS) < 0.05, np.nan, values)

    def ours(max_lag, count, values=values):
        return lambda: LagWindow(max_lag, count=count).extend(times, values)

    jobs = [lambda: bare_loop(values, 150, 20, new_tiles(20))]
    jobs += [ours(20, 150), ours(20, 150, spoilt), ours(20, 50_000)]
    jobs += [ours(50, 150), ours(100, 150), ours(200, 150)]
    bare, short, masked, long, *more = (1e9 * s / BEATS for s in best_seconds(*jobs, repeats=7))
    is_fair = bool(re.search(VECTOR_MULTIPLY, bare_loop.inspect_llvm(bare_loop.signatures[0])))
    show("a beat in a bare six-sum loop, 20 lags", f"{bare:.1f} ns", "vectorised", is_fair)
    ratio = short / bare
    show("a beat, 20 lags", f"{short:.1f} ns, {ratio:.2f}× bare", "at most 3×", ratio <= 3)
    show("the same with one in twenty rejected", f"{masked:.1f} ns, {masked / bare:.2f}× bare")
    ratio = long / short
    show("window of 50,000 beats against 150", f"{ratio:.2f}×", "0.8 to 1.2×", 0.8 <= ratio <= 1.2)
    for lags, cost in zip((50, 100, 200), more, strict=True):
        show(f"a beat, {lags} lags", f"{cost:.0f} ns, {cost / lags:.2f} a lag")
    vectors = vector_multiplications()
    show("vector multiplications in the lag loop", str(vectors), "some", vectors > 0)

    listed = times[:200_000].tolist(), values[:200_000].tolist()
    push_us = 1e6 * best_seconds(lambda: push_singly(*listed))[0] / 200_000
    show("one push from Python", f"{push_us:.2f} µs", "under 2 µs", push_us < 2)

    times, values = times[times <= DAY_S], values[times <= DAY_S]
    ends = sliding_curves(times, values).time
    sample = ends[:: len(ends) // SAMPLED_WINDOWS]
    fast, slow = best_seconds(
        lambda: sliding_curves(times, values), lambda: recompute(times, values, sample), repeats=3
    )
    ratio = slow * len(ends) / len(sample) / fast
    what = f"a day's {len(ends):,} windows (NumPy timed on {len(sample)})"
    show(what, f"{1e3 * fast:.0f} ms, {ratio:,.0f}× NumPy", "at least 500×", ratio >= 500)
