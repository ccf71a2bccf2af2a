"""Cox regression of survival on one variable, alone or beside covariates."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter
from lifelines.exceptions import ConvergenceError, ConvergenceWarning
from lifelines.statistics import proportional_hazard_test

from kernels.arrays import Floats
from monitor.cohort.findings import FEWEST_SUBJECTS, LEVEL, Test, too_few
from monitor.cohort.inference import NO_SPREAD, Z, known, varies

# The usual rule of thumb. With fewer events for each term, estimates are biased outwards.
EVENTS_PER_TERM = 10
# A hazard that changes e¹⁰-fold over one SD means that the variable sorts the events perfectly.
_LARGEST_SLOPE = 10.0
NOT_PROPORTIONAL = "the hazards may not be proportional"
_UNSETTLED = "the model does not converge: a term sorts the events perfectly, or repeats another"


def hazard_step(values: Floats) -> float:
    """Return the rise that a hazard ratio is stated for: 1, or a power of ten near a smaller SD."""
    values = known(values.ravel())
    return min(1.0, 10.0 ** round(math.log10(values.std()))) if varies(values) else 1.0


def cox(values: Floats, outcomes: Floats, covariates: Floats, step: float, unit: str) -> Test:
    """Return the hazard ratio for a rise of `step`, over the subjects who lack nothing.

    `outcomes` has the columns time and event, and `covariates` a column for each, if any.
    """
    table = np.column_stack([outcomes, values, covariates])
    table = table[np.isfinite(table).all(axis=1)]
    terms = [table[:, 2], *filter(varies, table[:, 3:].T)]
    events = int(table[:, 1].sum())
    test = Test(
        test="cox_adjusted" if covariates.shape[1] else "cox",
        n=len(table),
        events=events,
        estimate_is=f"hazard ratio per {step:g} {unit}".strip(),
    )
    fewest = FEWEST_SUBJECTS + len(terms) - 1
    if note := too_few(events, fewest, "events") or NO_SPREAD * (not varies(terms[0])):
        return replace(test, note=note)
    fit = _fit(table[:, 0], table[:, 1], [(term - term.mean()) / term.std() for term in terms])
    if fit is None:
        return replace(test, note=_UNSETTLED)
    slope, error, p, p_hazards = fit
    with np.errstate(over="ignore"):
        ratios = np.exp((slope + Z * error * np.array([0, -1, 1])) * step / terms[0].std())
    estimate, low, high = ratios.tolist()
    note = f"under {EVENTS_PER_TERM} events for each term" * (events < EVENTS_PER_TERM * len(terms))
    note = "; ".join(filter(None, [note, NOT_PROPORTIONAL * (p_hazards < LEVEL)]))
    test = replace(test, p_hazards=p_hazards)
    return replace(
        test, estimate=estimate, low=low, high=high, statistic=slope / error, p=p, note=note
    )


def _fit(time: Floats, event: Floats, terms: list[Floats]) -> tuple[float, ...] | None:
    """Return the first term's coefficient, standard error and p, and the p of its proportion."""
    if np.linalg.matrix_rank(np.array(terms), tol=1e-8) < len(terms):
        return None
    frame = pd.DataFrame({"time": time, "event": event} | {f"x{i}": x for i, x in enumerate(terms)})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model = CoxPHFitter().fit(frame, "time", "event")
            # Grambsch and Therneau's test: do the Schoenfeld residuals drift with time?
            drift = proportional_hazard_test(model, frame, time_transform="rank")
        except (ConvergenceError, np.linalg.LinAlgError):
            return None
    slope, error = float(model.params_["x0"]), float(model.standard_errors_["x0"])
    has_failed = any(
        each.category is ConvergenceWarning and "failed to converge" in str(each.message)
        for each in caught
    )
    if has_failed or not (abs(slope) < _LARGEST_SLOPE and 0 < error < math.inf):
        return None
    return slope, error, math.erfc(abs(slope) / error / math.sqrt(2)), float(drift.p_value[0])
