"""The rows of a cohort's statistics. Their fields are the columns of its CSV files and its JSON."""

import math
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING

from monitor.support.notebook import Tabular, frame, paragraphs

if TYPE_CHECKING:
    from pandas import DataFrame

CONFIDENCE = 0.95
LEVEL = round(1 - CONFIDENCE, 10)
LINEAR, LOG = "linear", "log"
# With fewer subjects than this, a group's spread is a guess.
FEWEST_SUBJECTS = 3
CORRECTIONS = {"holm": "Holm's method", "fdr": "the false discovery rate (Benjamini–Hochberg)"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Mean:
    """A variable over the subjects of one group in one condition, in the variable's unit.

    - `group`, `condition`: their names.
    - `length`: the series length; None for all the selected values.
    - `measure`, `lag`: the variable. The lag is None if it has none.
    - `n`: how many subjects have a value.
    - `mean`, `sd`: their mean and sample standard deviation.
    - `low`, `high`: the 95% confidence interval of the mean.
    - `q1`, `median`, `q3`: the quartiles.
    """

    group: str
    condition: str
    length: int | None
    measure: str
    lag: int | None
    n: int
    mean: float = math.nan
    sd: float = math.nan
    low: float = math.nan
    high: float = math.nan
    q1: float = math.nan
    median: float = math.nan
    q3: float = math.nan


@dataclass(frozen=True, slots=True, kw_only=True)
class Test:
    """One test of one variable. If it could not be made, `note` says why.

    - `test`: its name, such as "t", "mann_whitney", "paired_t", "pearson" or "cox".
    - `condition`: the one that it is made in, or that is compared with the reference.
    - `length`, `measure`, `lag`: the variable, as in `Mean`.
    - `n`, `n_against`: how many subjects take part, and how many of the reference group.
    - `events`: in a Cox regression, how many of them had the event.
    - `mean`, `mean_against`: the two means that a t-test compares. In a paired test they are over
      the subjects who have both conditions, and in an interaction they are the mean changes.
    - `estimate`: the size of the effect. `estimate_is` says what it is, such as "ROC area".
    - `low`, `high`: its 95% confidence interval.
    - `statistic`, `df`: the test statistic, and its degrees of freedom.
    - `p`, `p_corrected`: two-sided, before and after correction across the variable's family.
    - `against_condition`: in an interaction, the condition that the changes are from.
    - `adjusted_for`: the covariates that were held equal.
    - `scale`: "log" if the logarithms were tested, and otherwise "linear".
    - `effect_size`, `effect_low`, `effect_high`: of a t-test, Hedges' g with its 95% interval.
    - `p_hazards`: of a Cox regression, the p of the test that the hazards are proportional.
    """

    __test__ = False

    test: str = ""
    group: str = ""
    """Empty for all subjects."""
    condition: str = ""
    against: str = ""
    """The reference group, the reference condition, or the covariates."""
    length: int | None = None
    measure: str = ""
    lag: int | None = None
    n: int = 0
    n_against: int | None = None
    events: int | None = None
    higher: int | None = None
    """How many subjects are higher than in the reference condition."""
    mean: float = math.nan
    mean_against: float = math.nan
    estimate_is: str = ""
    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    statistic: float = math.nan
    df: float = math.nan
    p: float = math.nan
    p_corrected: float = math.nan
    note: str = ""
    against_condition: str = ""
    adjusted_for: str = ""
    scale: str = LINEAR
    effect_size: float = math.nan
    effect_low: float = math.nan
    effect_high: float = math.nan
    p_hazards: float = math.nan


@dataclass(frozen=True, slots=True, kw_only=True)
class Effect:
    """One line of an analysis of variance. If it could not be made, `note` says why.

    - `condition`, `length`, `measure`: which curves it is of, as in `Mean`.
    - `effect`: "group", "lag" or "group × lag".
    - `n`: how many subjects take part.
    - `f`, `df`, `df_error`, `p`: the F statistic, its two degrees of freedom, and its p-value.
    - `scale`: as in `Test`.
    """

    condition: str = ""
    length: int | None = None
    measure: str = ""
    unit_of_analysis: str = ""
    """"value" takes every lag of every subject as independent; "subject" does not."""
    effect: str = ""
    n: int = 0
    f: float = math.nan
    df: float = math.nan
    df_error: float = math.nan
    p: float = math.nan
    note: str = ""
    scale: str = LINEAR


@dataclass(frozen=True, slots=True, kw_only=True)
class Quadratic:
    """The fit through a group's mean curve, and the mean of its subjects' own k² terms.

    - `group`, `condition`, `length`, `measure`: which curves it is of, as in `Mean`.
    - `n`: how many subjects have all of the first ten lags.
    - `square`, `linear`, `constant`: the terms in the lag k, in the measure's unit.
    - `r_squared`: the share of the mean curve's variance that the fit explains.
    - `low`, `high`: the 95% confidence interval of the subjects' mean k² term.
    - `note`: why a part of this could not be worked out.
    """

    group: str = ""
    condition: str = ""
    length: int | None = None
    measure: str = ""
    n: int = 0
    square: float = math.nan
    linear: float = math.nan
    constant: float = math.nan
    r_squared: float = math.nan
    p: float = math.nan
    """Of the k² term, as if the ten means were independent."""
    low: float = math.nan
    high: float = math.nan
    p_subjects: float = math.nan
    """Of the subjects' own k² terms, whose mean is `square` and lies from `low` to `high`."""
    note: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class BesidePublished:
    """A published group mean, and this cohort's if a group or a condition has that name.

    - `measure`, `group`, `length`: the preset's figure, the study's group, and the series length.
    - `published`, `published_sd`: the study's mean and SD, in the figure's unit.
    - `n`, `mean`: how many of this cohort's subjects have a value, and their mean.
    - `error_percent`: how far that mean lies above the published one.
    """

    measure: str
    group: str
    length: int | None
    published: float
    published_sd: float | None
    n: int
    mean: float
    error_percent: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Accuracy:
    """How well a threshold tells a preset's two states apart, window by window. Shares are 0 to 1.

    - `threshold`: "published", or "own" for each recording's own.
    - `windows_above`, `windows_below`: how many lie in the state that should be above, and below.
    - `sensitivity`, `specificity`: the share of each that is on its side of the threshold.
    - `balanced_accuracy`: the mean of those two.
    - `subjects_mean`, `low`, `high`, `worst`: of the subjects' own balanced accuracies, the mean,
      its 95% confidence interval, and the lowest.
    """

    threshold: str
    windows_above: int
    windows_below: int
    sensitivity: float
    specificity: float
    balanced_accuracy: float
    roc_area: float
    """This and the three above are over the pooled windows."""
    n: int
    """The subjects with windows in both states, whose own balanced accuracies give the rest."""
    subjects_mean: float
    low: float
    high: float
    worst: float


TABLES = {
    "main": Test,
    "sensitivity": Test,
    "means": Mean,
    "tests": Test,
    "anova": Effect,
    "quadratics": Quadratic,
    "published": BesidePublished,
    "thresholds": Accuracy,
}


@dataclass(frozen=True, slots=True)
class Statistics(Tabular):
    """All that is worked out across subjects.

    - `correction`: "holm" or "fdr".
    - `means`: each variable in each group and condition.
    - `tests`: each test of each variable.
    - `anova`: the analyses of variance by group and lag.
    - `quadratics`: the fits through the groups' mean curves.
    - `published`: the preset's published means, beside the cohort's.
    - `thresholds`: the accuracy of the preset's thresholds.
    - `warnings`: sentences on groups that are too small to test, and on subjects that tests lack.
    - `primary`, `log`: as given to `compare`.
    - `main`: the tests of the main question, with p corrected across these alone. They are of the
      primary measure, or of the one that is shown first.
    - `conclusion`: their result in words, a paragraph at a time.
    - `sensitivity`: the `main` tests again, without the doubtful recordings; empty if none is.
    """

    correction: str
    means: tuple[Mean, ...]
    tests: tuple[Test, ...]
    anova: tuple[Effect, ...]
    quadratics: tuple[Quadratic, ...]
    published: tuple[BesidePublished, ...]
    thresholds: tuple[Accuracy, ...]
    warnings: tuple[str, ...]
    primary: str | None = None
    log: bool = False
    main: tuple[Test, ...] = ()
    conclusion: tuple[str, ...] = ()
    sensitivity: tuple[Test, ...] = ()

    def to_frame(self, table: str = "tests") -> "DataFrame":
        """Return one `table`: "main", "means", "tests", "anova", "quadratics" and so on."""
        if table not in TABLES:
            raise ValueError(f"no table {table!r}; choose from {', '.join(TABLES)}")
        columns = [field.name for field in fields(TABLES[table])]
        rows = frame(list(map(asdict, getattr(self, table))), columns=columns)
        return rows.astype({name: "Int64" for name in ("length", "lag") if name in columns})

    def _summary(self) -> list[str]:
        return [*self.conclusion, *(f"Warning: {text}" for text in self.warnings)]

    def _repr_html_(self) -> str:
        shown = ["group", "condition", "against", "estimate", "low", "high", "p", "p_corrected"]
        table = self.to_frame("main")[shown].to_html(max_rows=12, float_format="{:.3g}".format)
        return paragraphs(self._summary()) + str(table) * bool(self.main)


def too_few(count: int, fewest: int = FEWEST_SUBJECTS, what: str = "subjects") -> str:
    """Return the note for a test that this count is too small for, or nothing."""
    return f"too few {what}: {count}, and the test needs {fewest}" if count < fewest else ""
