"""The statistics of a measured cohort. Only this part needs the 'studies' extra."""

import importlib.util
from collections.abc import Callable, Iterator

from acquisition.errors import UserError, import_extra
from monitor.cohort.findings import (
    CORRECTIONS,
    FEWEST_SUBJECTS,
    Statistics,
    Test,
)
from monitor.cohort.subjects import Cohort


def require_libraries() -> None:
    """Raise `UserError` if a library is missing, without waiting for the others to load."""
    for library in ("scipy", "statsmodels", "lifelines"):
        if importlib.util.find_spec(library) is None:
            import_extra(library, "studies")


def compare(
    cohort: Cohort, *, correction: str = "holm", progress: Callable[[float], None] | None = None
) -> Statistics:
    """Return every test that a cohort's groups, conditions, covariates and follow-up allow.

    - `cohort`: from `measure_cohort`.
    - `correction`: of p-values for their number, "holm" or "fdr".
    - `progress`: is called with the share that is done, from 0 to 1.
    """
    if correction not in CORRECTIONS:
        raise UserError(f"there is no correction '{correction}'; use {' or '.join(CORRECTIONS)}")
    require_libraries()
    from monitor.cohort import against_study, per_variable, shapes  # These load SciPy.

    tests: list[Test] = []
    families = [family for family in cohort.values if family.tested]
    for done, family in enumerate(families, 1):
        tests += per_variable.tests(cohort, family, correction)
        if progress:
            progress(done / len(families))
    return Statistics(
        correction=correction,
        means=tuple(row for family in families for row in per_variable.means(cohort, family)),
        tests=(*tests, *shapes.length_trends(cohort)),
        anova=tuple(row for family in families for row in per_variable.effects(cohort, family)),
        quadratics=tuple(row for family in families for row in shapes.quadratics(cohort, family)),
        published=tuple(against_study.beside_published(cohort)),
        thresholds=tuple(against_study.accuracies(cohort)),
        warnings=tuple(_small_groups(cohort)),
    )


def _small_groups(cohort: Cohort) -> Iterator[str]:
    for group, condition in cohort.cells:
        if (count := int(cohort.where(group, condition).sum())) < FEWEST_SUBJECTS:
            state = f" in '{condition}'" * bool(condition)
            yield (
                f"The group '{group}' is too small for a test{state}: it has {count} "
                f"subject{'s' * (count != 1)}, and a test needs {FEWEST_SUBJECTS}."
            )
