"""A recording's results as `bedside analyze` prints them: for a program, or for a person."""

import textwrap
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from acquisition.kinds import KINDS
from acquisition.source import Guess
from monitor.analysis import cautions, timetables
from monitor.analysis.changes import labelled_parts
from monitor.analysis.parts import Parts, in_order, iso_clock
from monitor.analysis.results import ChannelResult, Results, SeriesResult
from monitor.detectors.events import Quality
from monitor.lags.bands import LagBands
from monitor.lags.curves import LagCurves
from monitor.model.measures import (
    MEASURES,
    Group,
    companions_by_name,
    curves_by_name,
    measures_in,
    variability_by_name,
)
from monitor.model.series import SERIES
from monitor.model.text import clock, duration, jsonable, number, printable, with_unit
from monitor.model.verdict import Doubt
from monitor.support.version import __version__

SCHEMA_VERSION = 1
LEAD_FAILED_S = 10.0
MOST_BAD_STRETCHES, MOST_PHASES = 10, 40


def as_json(
    results: Results, by_label: bool, segments: Parts | None = None, phases: Parts | None = None
) -> Any:
    """Return the results in JSON's types, with any `segments` and `phases` of them."""
    info = results.info
    found: dict[str, Any] = {
        "schema_version": SCHEMA_VERSION,
        "software_version": __version__,
        "source": {
            "name": info.name,
            "format": info.format,
            "started_at": info.started_at and info.started_at.isoformat(),
            "start_s": info.start_s,
            "end_s": results.end_s,
            "simulated": info.simulated,
        },
        "settings": results.settings.to_dict(),
        "assumptions": results.assumptions,
        "warnings": list(warnings(results)),
        "channels": [_channel(each, results.end_s) for each in results.channels],
        "series": [_series(each) | _trend(each) for each in results.series.values()],
        "bad_stretches": results.bad_stretches().to_list(),
    }
    for key, table in (("phases", phases), ("segments", segments)):
        if table is not None:
            found[key] = table.to_list()
    if by_label:
        parts = [labelled_parts(each, results.labels()) for each in results.series.values()]
        found["labels"] = [
            {
                "label": label,
                "stretches": len(stretches),
                "start_s": stretches[0].start_s,
                "clock": iso_clock(info.started_at, stretches[0].start_s),
                "duration_s": sum(each.end_s - each.start_s for each in in_order(stretches)),
                "series": [
                    _series(each[label].part) | {"change": each[label].change_as_dict()}
                    for each in parts
                ],
            }
            for label, stretches in results.labels().items()
        ]
    return jsonable(found)


def as_lines(
    results: Results, by_label: bool, segments: Parts | None = None, phases: Parts | None = None
) -> Iterator[str]:
    """Yield the results as text, with any `segments` and `phases` of them."""
    return map(printable, chain(_lines(results, by_label), _timetables(results, segments, phases)))


def warnings(results: Results) -> Iterator[str]:
    """Yield what a reader must know before trusting the curves."""
    if not results.series:
        yield "no channel is of a kind that can be analysed; choose with --channel and --signal"
    for guess in (text for text in results.assumptions if isinstance(text, Guess)):
        yield guess.removesuffix(".")
    for name, series in results.series.items():
        values, title = series.values, SERIES[name].title
        if len(values) == 0:
            yield f"{title}: no values were found"
            continue
        verdict = series.verdict()
        for doubt, reason in zip(verdict.doubts, verdict.reasons, strict=True):
            kept = ". Those are kept, and their curves do not describe the sinus node"
            yield f"{title}: {reason}" + kept * (doubt is Doubt.IRREGULAR_RHYTHM)
        for text in (cautions.long_breaths(name, values), cautions.slipped_times(name, values)):
            yield from [f"{title}: {text.removesuffix('.')}"] * bool(text)
    if idle := cautions.idle_strictness(list(results.series), results.settings):
        yield idle.removesuffix(".")
    for each in results.channels:
        if seconds := each.unusable_s(results.end_s).get(Quality.TOO_FAST, 0.0):
            yield (
                f"{each.channel.name}: the rate is above 300 a minute for {duration(seconds)}, "
                "which gives no beats. If this is a person's, check the sampling rate"
            )
    for each in results.channels:
        for rhythm, seconds in each.ventricular_s(results.end_s).items():
            yield f"{each.channel.name}: it looks like {rhythm} for {duration(seconds)}"
        for quality, seconds in each.failed_s(results.end_s).items():
            if seconds >= LEAD_FAILED_S:
                lost = f"{quality} for {duration(seconds)}"
                yield f"{each.channel.name}: {lost}, in which any beats come from other leads"
    analysed = [each.channel for each in results.channels if each.events is not None]
    for row in map(SERIES.__getitem__, results.series):
        if row.unit is None and (channel := row.channel_among(analysed)) and channel.auto_gain:
            yield f"{row.title}: many oximeters rescale their waveform, which distorts it"


def _channel(result: ChannelResult, end_s: float) -> dict[str, Any]:
    channel = result.channel
    return {
        "name": channel.name,
        "kind": channel.kind,
        "unit": channel.unit,
        "rate_hz": channel.rate_hz,
        "count": result.count,
        "mean": result.mean,
        "analysed": result.events is not None,
        "supports": result.supports,
        "unusable_s": result.unusable_s(end_s),
        "ventricular_s": result.ventricular_s(end_s),
    }


def _series(series: SeriesResult) -> dict[str, Any]:
    values, curves, companions = series.values, series.curves(), series.companions()
    finite = values.value[np.isfinite(values.value)]
    irregular_share = values.irregular.mean() if len(values) else 0.0
    rate_per_min = (SERIES[series.name].per_minute or np.nan) / companions.mean
    return {
        "name": series.name,
        "unit": series.unit,
        "count": len(values),
        "mean": finite.mean() if len(finite) else np.nan,
        "accepted": values.accepted.sum(),
        "rejected": series.rejections(),
        "gaps": values.gap_before[1:].sum(),
        "irregular": Doubt.IRREGULAR_RHYTHM in series.verdict().doubts,
        "irregular_share": irregular_share,
        "companions": {"rate_per_min": rate_per_min, **companions_by_name(curves, companions)},
        "curves": curves_by_name(curves),
        "curvature": {n: m.curvature(curves) for n, m in measures_in(Group.CURVE).items()},
        "pacf": curves.pacf,
        "suggested_order": curves.suggested_order,
        "verdict": series.verdict().to_dict(),
        "bands": series.bands().to_dict(),
        "hrv": variability_by_name(series.hrv(), series.unit),
    }


def _trend(series: SeriesResult) -> dict[str, Any]:
    """Describe each window's steps at lag 1. `bedside export` writes them all."""
    windows = []
    for window in series.settings.windows_of(series.name):
        steps = series.trend(window)
        described: dict[str, Any] = {"window": str(window), "steps": len(steps.time)}
        described["doubtful_steps"] = np.count_nonzero(steps.doubts)
        for measure, row in measures_in(Group.CURVE, headline=True).items():
            column = row.curve(steps.curves)
            known = column[np.isfinite(column)]
            quartiles = np.percentile(known, (25, 50, 75)) if len(known) else [np.nan] * 3
            described[measure] = dict(zip(("q1", "median", "q3"), quartiles, strict=True))
        windows.append(described)
    return {"trends": windows}


def _lines(results: Results, by_label: bool) -> Iterator[str]:
    info = results.info
    yield f"{info.name} ({info.format}), {clock(info.start_s)} to {clock(results.end_s)}"
    for each in results.channels:
        channel = each.channel
        rate = (
            f" at {channel.rate_hz:g} Hz"
            if channel.rate_hz and not KINDS[channel.kind].only_listed
            else ""
        )
        lost = "".join(
            f"; {quality} for {duration(seconds)}"
            for quality, seconds in each.unusable_s(results.end_s).items()
        )
        yield (
            f"  {channel.name} ({each.use}): {each.count:,} values{rate}, "
            f"mean {number(each.mean, 4)} {channel.unit}{lost}"
        )
    yield f"Screening: {results.settings.screening_in_words}. Gaps: {results.settings.gaps}."
    yield from (f"Assumed: {text}" for text in results.assumptions if not isinstance(text, Guess))
    yield from (f"Warning: {text}" for text in warnings(results))
    for series in results.series.values():
        yield from _series_lines(series, "")
        for trend in _trend(series)["trends"]:
            spans = ", ".join(
                f"{MEASURES[m].title} {_quartiles(**trend[m])}" for m in ("sd1", "sd2")
            )
            if trend["steps"]:
                yield f"  {trend['steps']:,} windows of {trend['window']}, lag 1: {spans}"
            if trend["doubtful_steps"]:
                yield f"  Of those windows, {trend['doubtful_steps']:,} are doubtful."
    labels = results.labels() if by_label else {}
    parts = [labelled_parts(each, labels) for each in results.series.values() if labels]
    for found in (by_name[label] for label in labels for by_name in parts):
        yield from _series_lines(found.part, f" during {found.label}")
        yield from _wrapped(found.sentence)


def _timetables(results: Results, segments: Parts | None, phases: Parts | None) -> Iterator[str]:
    times, bad = results.timekeeper(), results.bad_stretches()
    if bad:
        shown = bad.longest(MOST_BAD_STRETCHES)
        rest = f": the {len(shown)} longest of {len(bad):,} (--json has all)"
        yield from ("", "Bad stretches" + rest * (len(shown) < len(bad)))
        yield from timetables.aligned(*timetables.bad_stretches_table(shown, times))
    for what, parts, most in (("phases", phases, MOST_PHASES), ("segments", segments, None)):
        for name in parts.figures if parts else ():
            assert parts is not None
            header, rows = timetables.parts_table(parts, name, times)
            rest = f": the first {most} of {len(rows):,} (--json has all)"
            yield from ("", f"{SERIES[name].title}, {what}" + rest * (len(rows[:most]) < len(rows)))
            yield from timetables.aligned(header, rows[:most])


def _wrapped(text: str) -> list[str]:
    lines = textwrap.wrap(text, 98, initial_indent="  ", subsequent_indent="    ")
    return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]


def _quartiles(q1: float, median: float, q3: float) -> str:
    return f"median {number(median)} (quartiles {number(q1)} to {number(q3)})"


def _series_lines(series: SeriesResult, part: str) -> Iterator[str]:
    facts = _series(series)
    usual = facts["companions"]
    reasons = "".join(f", {count:,} {reason}" for reason, count in facts["rejected"].items())
    yield ""
    yield with_unit(SERIES[series.name].title, series.unit) + part
    count, accepted, gaps = facts["count"], facts["accepted"], facts["gaps"]
    yield f"  {count:,} values: {accepted:,} accepted{reasons}; {gaps:,} gaps"
    shown = {"rate_per_min": "rate/min"} if SERIES[series.name].per_minute else {}
    for name, measure in measures_in(Group.COMPANION).items():
        if measure.suits(series.unit):
            shown[name] = f"{measure.label} {measure.unit or ''}".strip()
    yield "  " + ", ".join(f"{title} {number(usual[key])}" for key, title in shown.items())
    rows = (MEASURES[n] for n, v in facts["hrv"].items() if v == v and not n.endswith("_lomb"))
    known = (f"{m.label} {number(facts['hrv'][m.name])} {m.unit_for(series.unit)}" for m in rows)
    yield from _wrapped(
        ", ".join(each.strip().replace(" ", "\N{NO-BREAK SPACE}") for each in known)
    )
    yield from _wrapped(series.verdict().sentence)
    yield from _wrapped(_intervals(series.bands()))
    yield from curve_table(series.curves())


def _intervals(bands: LagBands) -> str:
    spans = ", ".join(
        f"{row.title} {number(bands.of(name)[0][0])} to {number(bands.of(name)[1][0])}"
        for name, row in measures_in(Group.CURVE, headline=True).items()
        if np.isfinite(bands.of(name)[0][0])
    )
    return spans and f"95% intervals at lag 1: {spans}"


def curve_table(curves: LagCurves) -> Iterator[str]:
    """Yield a heading, and a row for each lag."""
    # These two say the same as SD1 and SD1/SD2, and would not fit a terminal's 80 columns.
    shown = [m for name, m in measures_in(Group.CURVE).items() if name not in ("sdld", "sd2_sd1")]
    yield f"  {'lag':>4}{'pairs':>10}" + "".join(f"{measure.label:>11}" for measure in shown)
    columns = [measure.curve(curves) for measure in shown]
    for lag, pairs, *row in zip(curves.lag, curves.pairs, *columns, strict=True):
        yield f"  {lag:>4}{pairs:>10}" + "".join(f"{number(value, 4):>11}" for value in row)
