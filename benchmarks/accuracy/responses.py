"""The tests of group × condition, on simulated cohorts whose truth is known."""

import numpy as np

from benchmarks.harness import show
from monitor.cohort.adjusting import adjusted_difference
from monitor.cohort.inference import welch_t

COHORTS = 4000


def shares_found(random, cohorts, sizes, *, effect=0.0, confounding=0.0, spreads=(1, 1)):
    """Return how often each test has p < 0.05, and its mean estimate, in SDs of the change.

    The first group changes by `effect` more than the second. It is also older by `confounding` SDs,
    and each SD of age adds one to the change.
    """
    in_first, found = np.repeat([1, 0], sizes), []
    for _ in range(cohorts):
        age = random.normal(confounding * in_first)
        noise = random.normal(0, np.repeat(spreads, sizes))
        change = effect * in_first + bool(confounding) * age + noise
        first, second = np.split(change, sizes[:1])
        alone, adjusted = welch_t(first, second), adjusted_difference(first, second, age[:, None])
        found.append([alone.p < 0.05, adjusted.p < 0.05, alone.estimate, adjusted.estimate])
    names = "interaction", "adjusted", "estimate", "adjusted estimate"
    return dict(zip(names, np.mean(found, axis=0), strict=True))


def run():
    print(f"  Share of {COHORTS} cohorts with p < 0.05: alone, adjusted; the two mean estimates")
    random = np.random.default_rng(0)
    for title, sizes, truth in (
        ("no effect, 15 + 15", (15, 15), {}),
        ("no effect, 8 + 20, the 8 with twice the SD", (8, 20), {"spreads": (2, 1)}),
        ("an effect of 1 SD", (15, 15), {"effect": 1.0}),
        ("no effect, but age confounds", (15, 15), {"confounding": 1.5}),
    ):
        found = shares_found(random, COHORTS, sizes, **truth).values()
        show(title, "{:.1%}, {:.1%}; {:.2f}, {:.2f}".format(*found))
