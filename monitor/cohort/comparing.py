"""The statistics of a measured cohort. Only this part needs the 'studies' extra."""

import dataclasses
import importlib.util
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from acquisition.errors import UserError, import_extra
from monitor.cohort import headline
from monitor.cohort.findings import (
    CORRECTIONS,
    FEWEST_SUBJECTS,
    Statistics,
    Test,
)
from monitor.cohort.log_scale import has_logarithm
from monitor.cohort.subjects import Cohort
from monitor.cohort.variables import Variable


def require_libraries() -> None:
    """Raise `UserError` if a library is missing, without waiting for the others to load."""
    for library in ("scipy", "statsmodels", "lifelines"):
        if importlib.util.find_spec(library) is None:
            import_extra(library, "studies")


def compare(
    cohort: Cohort,
    *,
    correction: str = "holm",
    primary: str | None = None,
    log: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Statistics:
    """Return every test that a cohort's groups, conditions, covariates and follow-up allow.

    - `cohort`: from `measure_cohort`.
    - `correction`: of p-values for their number, "holm" or "fdr".
    - `primary`: the measure that the study was planned to test, such as "rmssd", a preset's figure,
      or "sd1@5" for SD1 at lag 5. With None, every result is exploratory.
    - `log`: test the logarithm of each measure that is above zero, and give ratios.
    - `progress`: is called with the share that is done, from 0 to 1.
    """
    if correction not in CORRECTIONS:
        raise UserError(f"there is no correction '{correction}'; use {' or '.join(CORRECTIONS)}")
    lead = cohort.lead(primary)
    require_libraries()
    from monitor.cohort import against_study, per_variable, shapes  # These load SciPy.

    tests: list[Test] = []
    families = [family for family in cohort.values if family.tested]
    for done, family in enumerate(families, 1):
        tests += per_variable.tests(cohort, family, correction, log)
        if progress:
            progress(done / len(families))
    statistics = Statistics(
        correction=correction,
        means=tuple(row for family in families for row in per_variable.means(cohort, family)),
        tests=(*tests, *shapes.length_trends(cohort)),
        anova=tuple(
            row for family in families for row in per_variable.effects(cohort, family, log)
        ),
        quadratics=tuple(row for family in families for row in shapes.quadratics(cohort, family)),
        published=tuple(against_study.beside_published(cohort)),
        thresholds=tuple(against_study.accuracies(cohort)),
        warnings=(*_small_groups(cohort), *_lacking(cohort, lead), *_unlogged(cohort, lead, log)),
        primary=primary or None,
        log=log,
        main=_main(cohort, tests, lead),
        sensitivity=_without_doubtful(cohort, lead, log),
    )
    return dataclasses.replace(statistics, conclusion=tuple(headline.in_words(cohort, statistics)))


def _main(cohort: Cohort, tests: Iterable[Test], lead: Variable) -> tuple[Test, ...]:
    """Return the tests of the main question, corrected across these alone."""
    from monitor.cohort import inference

    main = headline.main_tests(cohort, tests, lead)
    corrected = inference.corrected([test.p for test in main], "holm")
    return tuple(
        dataclasses.replace(test, p_corrected=p) for test, p in zip(main, corrected, strict=True)
    )


def _without_doubtful(cohort: Cohort, lead: Variable, log: bool) -> tuple[Test, ...]:
    """Ask the main question again, of the cases that have no doubtful recording."""
    from monitor.cohort import per_variable

    doubtful = cohort.doubtful()
    kept = np.array([doubtful.keys().isdisjoint(case.observations) for case in cohort.cases])
    if kept.all():
        return ()
    family = cohort.family_of(lead)
    family = family.only(np.array([variable == lead for variable in family.variables]))
    values = np.where(kept, cohort.column(lead), np.nan)[:, None]
    rest = dataclasses.replace(cohort, values={family: values})
    tests = per_variable.tests(rest, family, "holm", log and has_logarithm(cohort, lead))
    return _main(rest, tests, lead)


def _unlogged(cohort: Cohort, lead: Variable, log: bool) -> Iterator[str]:
    if log and not has_logarithm(cohort, lead):
        yield (
            f"{lead.full_title} was not tested on a log scale, because it is not always above zero."
        )


def _small_groups(cohort: Cohort) -> Iterator[str]:
    for group, condition in cohort.cells:
        if (count := int(cohort.where(group, condition).sum())) < FEWEST_SUBJECTS:
            state = f" in '{condition}'" * bool(condition)
            yield (
                f"The group '{group}' is too small for a test{state}: it has {count} "
                f"subject{'s' * (count != 1)}, and a test needs {FEWEST_SUBJECTS}."
            )


def _lacking(cohort: Cohort, lead: Variable) -> Iterator[str]:
    """Name the subjects whom some tests must leave out, though they gave a result."""
    cases, manifest = cohort.cases, cohort.manifest
    counts = Counter(case.subject for case in cases)
    undefined = (
        c for c, value in zip(cases, cohort.column(lead), strict=True) if math.isnan(value)
    )
    lacks = {
        "a condition, so paired tests": (
            c for c in cases if counts[c.subject] < len(cohort.conditions)
        ),
        f"a value of {lead.full_title}, so its tests": undefined,
        "a covariate, so adjusted tests": (c for c in cases if any(map(math.isnan, c.covariates))),
        "a follow-up, so Cox models": (c for c in cases if manifest.follow_up and not c.outcome),
    }
    for what, found in lacks.items():
        if names := ", ".join(dict.fromkeys(case.subject for case in found)):
            yield f"These subjects lack {what} leave them out: {names}."
