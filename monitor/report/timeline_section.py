"""A recording along its time line: phases, segments, bad stretches and strips of the ECG."""

import re

from monitor.analysis import timetables
from monitor.analysis.bad_stretches import BadStretches
from monitor.analysis.parts import Parts
from monitor.analysis.results import Results
from monitor.detectors.events import Quality
from monitor.model.series import RR, SERIES
from monitor.model.signals import ECG
from monitor.report import time_plots
from monitor.report.document import Document

# The page shows at most this many rows. The CSV files have them all.
MOST_PARTS, MOST_BAD_STRETCHES = 300, 25
MOST_STRIPS = 4
# A strip is as long as a paper ECG, and shows a few beats from before the fault.
STRIP_S, _LEAD_IN_S = 10.0, 2.5


def add_parts(document: Document, results: Results, parts: Parts, what: str) -> None:
    """Add a section with a table of the `parts` for each series. `what` they are is its title."""
    if not (parts and parts.figures):
        return
    document.section(what)
    times, every_row = results.timekeeper(), list(parts.rows())
    for name in parts.figures:
        header, rows = timetables.parts_table(parts, name, times)
        for row in rows:  # The page has no room for each doubt in full.
            row[-1] = re.sub("too | rhythm", "", row[-1])
        saved = [row for row in every_row if row["series"] == name]
        document.table(
            f"{name} {what}",
            header,
            rows[:MOST_PARTS],
            f"{SERIES[name].title}: {what.lower()} in order of time. A measure is at lag 1 unless "
            "it names another. A verdict other than ok names its doubts: too few pairs, too much "
            "rejected, too little covered, or an irregular or paced rhythm."
            + f" These are the first {MOST_PARTS} of {len(rows):,}."
            * (len(rows) > MOST_PARTS),
            saved=(list(saved[0]), [list(row.values()) for row in saved]),
        )


def add_bad_stretches(document: Document, results: Results, bad: BadStretches) -> None:
    """Add the list of `bad` stretches, and the ECG of the worst."""
    document.heading("Bad stretches")
    if not bad:
        document.paragraph("There are none: no signal was lost, and no run of values was rejected.")
        return
    shown, saved = bad.longest(MOST_BAD_STRETCHES), bad.to_list()
    document.table(
        "bad stretches",
        *timetables.bad_stretches_table(shown, results.timekeeper()),
        "Where signal was lost or unusable, many values were rejected, or the rhythm was irregular."
        + f" These are the {len(shown)} longest of {len(bad):,}." * (len(shown) < len(bad)),
        saved=(
            list(saved[0]),
            [list((row | {"reasons": "; ".join(row["reasons"])}).values()) for row in saved],
        ),
    )
    _add_strips(document, results, bad)


def _add_strips(document: Document, results: Results, bad: BadStretches) -> None:
    ecg = results.channel_of(RR.name)
    drawable = (s for s in bad if s.series == RR.name and s.longest.cause != Quality.NO_DATA)
    worst = BadStretches(tuple(drawable), None).longest(MOST_STRIPS)
    if not (worst and results.rereader and ecg and ecg.channel.kind is ECG.kind):
        return
    assert ecg.events is not None
    latest_s, times = results.end_s - STRIP_S, results.timekeeper()
    starts_s = [
        max(min(each.longest.start_s - _LEAD_IN_S, latest_s), results.info.start_s)
        for each in worst
    ]
    spans = [(start_s, start_s + STRIP_S) for start_s in starts_s]
    strips = [
        time_plots.Strip(
            f"{times.words(span[0])}: {'; '.join(each.reasons)}",
            span,
            *samples,
        )
        for each, span, samples in zip(
            worst, spans, results.rereader.samples(ecg.channel.name, spans), strict=True
        )
    ]
    document.figure(
        "ecg strips",
        time_plots.ecg_strips(
            strips, ecg.events.time, results.series[RR.name].values, ecg.channel.unit
        ),
        f"The ECG ({ecg.channel.name}) as it was recorded, in the longest bad stretches. Each "
        "strip begins shortly before its stretch's longest fault, and has a scale of its own.",
    )
