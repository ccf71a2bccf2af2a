"""A series' curves by label, and whether they changed."""

from collections.abc import Mapping, Sequence

from acquisition.source import Stretch
from monitor.analysis.changes import LabelledPart, labelled_parts
from monitor.analysis.results import SeriesResult
from monitor.drawing.panels import Band
from monitor.lags.bands import BANDED
from monitor.model.measures import (
    MEASURES,
    Group,
    exported_companions,
    measures_in,
    variability_by_name,
)
from monitor.model.series import SERIES
from monitor.model.text import clock, duration
from monitor.report import lag_plots
from monitor.report.comparison_plots import bands_over_lags
from monitor.report.document import Document
from monitor.report.lags_section import add_lags_file, at_lag_1

# More lines than this cannot be told apart. The table and its file have every label.
MOST_LABELS_DRAWN = 10
_CAUTION = (
    "Each p covers all lags, but is not corrected for the number of labels. A resting heart also "
    "drifts, so a change can exceed sampling noise without being a response."
)


def add_labels(
    document: Document,
    series: SeriesResult,
    labels: Mapping[str, Sequence[Stretch]],
    lag_s: float | None,
) -> None:
    """Add a figure and tables of the labels."""
    title, unit = SERIES[series.name].title, series.unit
    changes = labelled_parts(series, labels)
    parts = {label: change.part for label, change in changes.items()}
    curves = {label: part.bands().curves for label, part in parts.items()}
    largest = sorted(curves, key=lambda label: -curves[label].pairs[0])[:MOST_LABELS_DRAWN]
    headline = list(measures_in(Group.CURVE, headline=True))
    drawn = {
        "Doubtful: " * part.verdict().doubtful + n: [_band(part, m) for m in headline]
        for n, part in parts.items()
        if n in largest
    }
    document.figure(
        f"{series.name} by label",
        bands_over_lags(drawn, headline, unit, lag_s),
        f"{title}: lag curves by label. A label's stretches are pooled, and no pair spans two. "
        "Shading is the 95% confidence interval, and hollow points are doubtful."
        + f" Only the {len(drawn)} labels with the most pairs are drawn."
        * (len(drawn) < len(curves)),
    )
    names = ("mean", *headline, "sd1_sd2", "sd2_sd1", *exported_companions())
    rows = [
        [
            label,
            len(labels[label]),
            clock(min(stretch.start_s for stretch in labels[label])),
            duration(part.span_s or 0.0),
            100 * part.share_rejected(),
            each.pairs[0],
            *at_lag_1(each, part.companions(), names),
            part.verdict().summary,
        ]
        for (label, part), each in zip(parts.items(), curves.values(), strict=True)
    ]
    header = [
        "Label",
        "Stretches",
        "Start",
        "Duration",
        "Rejected (%)",
        "Pairs",
        *lag_plots.titles(names, unit),
        "Doubts",
    ]
    document.table(f"{series.name} by label", header, rows, f"{title} by label, at lag 1.")
    more = {n: p.evidence.columns(p.bands(), p.verdict()) for n, p in parts.items()}
    add_lags_file(document, f"{series.name} lags by label", "label", curves, lag_s, more)
    rows = [
        [label, name, value, MEASURES[name].unit_for(unit), " ".join(part.verdict().doubts.keys)]
        for label, part in parts.items()
        for name, value in variability_by_name(part.hrv(), unit).items()
    ]
    header = ["label", "measure", "value", "unit", "doubts"]
    document.data(f"{series.name} variability by label", header, rows)
    _add_changes(document, series.name, [each for each in changes.values() if each.comparison])


def _band(part: SeriesResult, name: str) -> Band:
    bands = part.bands()
    return Band(MEASURES[name].curve(bands.curves), *bands.of(name), ~part.verdict().doubtful_lags)


def _add_changes(document: Document, series: str, changes: Sequence[LabelledPart]) -> None:
    if not changes:
        return
    document.paragraph(f"Each later label is compared with {changes[0].against}.", _CAUTION)
    document.items(f"{each.label}. {each.sentence}" for each in changes)
    rows = [
        [each.label, each.against, found.p, found.caveat, name, lag, *numbers]
        for each in changes
        if (found := each.comparison)
        for name in BANDED
        for lag, *numbers in zip(
            found.after.curves.lag,
            *(part.measure(name) for part in (found.change, found.low, found.high)),
            strict=True,
        )
    ]
    header = "label", "against", "p", "caveat", "measure", "lag", "change", "low", "high"
    document.data(f"{series} changes by label", header, rows)
