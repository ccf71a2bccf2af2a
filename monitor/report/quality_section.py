"""What was left out of a recording, why, and what was assumed about it."""

import math

from acquisition.kinds import KINDS
from monitor.analysis.bad_stretches import BadStretches
from monitor.analysis.results import Results, SeriesResult
from monitor.model.series import SERIES
from monitor.model.text import duration
from monitor.report.document import Document
from monitor.report.timeline_section import add_bad_stretches


def add_quality(document: Document, results: Results, bad: BadStretches) -> None:
    """Add the section on data quality, with the `bad` stretches."""
    document.section("Data quality")
    if results.series:
        _add_screening(document, results)
    rows = []
    for each in results.channels:
        channel, lost = each.channel, each.unusable_s(results.end_s).items()
        unusable = "; ".join(f"{quality} {duration(s)}" for quality, s in lost) or "none"
        note = None if each.events is None else unusable
        rate_hz = None if KINDS[channel.kind].only_listed else channel.rate_hz
        rows.append([channel.name, each.use, channel.unit, rate_hz, each.count, note])
    header = ["Channel", "Used as", "Unit", "Rate (Hz)", "Values", "Unusable signal"]
    document.table("channels", header, rows, "The recording's channels.")
    if results.series:
        add_bad_stretches(document, results, bad)
    document.heading("Assumptions")
    if results.assumptions:
        document.items(results.assumptions)
    else:
        document.paragraph("Nothing had to be assumed to read this recording.")


def _add_screening(document: Document, results: Results) -> None:
    every = list(results.series.values())
    rejections = [series.rejections() for series in every]
    reasons = dict.fromkeys(reason for each in rejections for reason in each)
    values = [series.values for series in every]
    rows: list[list[object]] = [
        ["Values", *map(len, values)],
        ["Accepted", *(int(each.accepted.sum()) for each in values)],
        ["Rejected (%)", *(100 * (~v.accepted).mean() if len(v) else math.nan for v in values)],
        *([f"Rejected: {why}", *(each.get(why, 0) for each in rejections)] for why in reasons),
        ["Gaps", *(int(each.gap_before[1:].sum()) for each in values)],
        ["Irregular rhythm (%)", *map(_irregular_percent, every)],
    ]
    document.table(
        "screening",
        ["Series", *(SERIES[series.name].title for series in every)],
        rows,
        f"Screening ('{results.settings.screening_in_words}') over the whole recording. A gap is a "
        "stretch of lost or unusable signal. Automatic screening also tells when a heart's rhythm "
        "is irregular, as in atrial fibrillation; it then keeps early beats.",
    )


def _irregular_percent(series: SeriesResult) -> float:
    row = SERIES[series.name]
    is_judged = row.per_heartbeat and row.of_intervals and series.settings.screening == "auto"
    return 100 * series.values.irregular.mean() if is_judged and len(series.values) else math.nan
