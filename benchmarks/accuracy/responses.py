"""The tests of group × condition, on simulated cohorts whose truth is known."""

from pathlib import Path

import numpy as np

from benchmarks.harness import show
from monitor import Settings
from monitor.cohort.manifest import Manifest
from monitor.cohort.per_variable import interactions
from monitor.cohort.subjects import Case, Cohort
from monitor.cohort.variables import Family, Variable

COHORTS = 4000
GROUPS, CONDITIONS = ("control", "patient"), ("rest", "tilt")
MEASURE = Family("simulated", None, (Variable("simulated", None, "Simulated", ""),), True, None)
MANIFEST = Manifest(Path(), (), GROUPS, ("age",), "", (), {}, ())


def simulated(random, sizes, *, effect=0.0, confounding=0.0, spreads=(1, 1), lacking=0.0):
    """Return a cohort of patients and controls at rest and in tilt, with its rows in any order.

    Values are in SDs of the change. Subjects have their own levels, the patients' are lower, and
    tilt lowers everyone's. Patients change by `effect` more than controls. They are also older by
    `confounding` SDs, and each SD of age then adds one to the change. The share `lacking` of the
    recordings is lost.
    """
    is_patient = np.repeat([1, 0], sizes)
    age, level = random.normal(confounding * is_patient), random.normal(-2 * is_patient, 3)
    noise = random.normal(0, np.repeat(spreads, sizes) / np.sqrt(2), (2, len(age)))
    change = -1 + effect * is_patient + bool(confounding) * age
    values = level + noise + np.outer([0, 1], change)
    rows = [
        (Case(str(n), GROUPS[is_patient[n]], CONDITIONS[k], (), (age[n],), None), [value])
        for (k, n), value in np.ndenumerate(values)
        if random.random() >= lacking
    ]
    cases, table = zip(*(rows[i] for i in random.permutation(len(rows))), strict=True)
    design = {"groups": GROUPS, "conditions": CONDITIONS, "manifest": MANIFEST, "cases": cases}
    unused = {"preset": None, "unit": "", "lag_s": None, "settings": Settings()}
    remarks = {"failures": (), "warnings": (), "assumptions": ()}
    return Cohort(values={MEASURE: np.array(table)}, **design, **unused, **remarks)


def shares_found(random, cohorts, sizes, **truth):
    """Return how often each test has p < 0.05, and its mean estimate."""
    found = []
    for _ in range(cohorts):
        runs = interactions(simulated(random, sizes, **truth), MEASURE)
        (alone,), (adjusted,) = (tests for tests, *_ in runs)
        found.append([alone.p < 0.05, adjusted.p < 0.05, alone.estimate, adjusted.estimate])
    names = "interaction", "adjusted", "estimate", "adjusted estimate"
    return dict(zip(names, np.mean(found, axis=0), strict=True))


def run():
    print(f"  Share of {COHORTS} cohorts with p < 0.05: alone, adjusted; the two mean estimates")
    random = np.random.default_rng(0)
    for title, sizes, truth in (
        ("no effect, 15 + 15", (15, 15), {}),
        ("no effect, 8 + 20, the 8 with twice the SD", (8, 20), {"spreads": (2, 1)}),
        ("no effect, a tenth of the recordings lost", (15, 15), {"lacking": 0.1}),
        ("an effect of 1 SD", (15, 15), {"effect": 1.0}),
        ("no effect, but age confounds", (15, 15), {"confounding": 1.5}),
    ):
        found = shares_found(random, COHORTS, sizes, **truth).values()
        show(title, "{:.1%}, {:.1%}; {:.2f}, {:.2f}".format(*found))
