"""A recording's results as `bedside analyze` prints them: for a program, or for a person."""

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from monitor.analysis.results import ChannelResult, Results, SeriesResult
from monitor.lags.curves import MEASURES, LagCurves
from monitor.model.series import PULSE_AMPLITUDE, SERIES
from monitor.model.text import clock, curves_by_name, jsonable, number, printable
from monitor.support.version import __version__

if TYPE_CHECKING:
    from monitor.studies.study import Study

SCHEMA_VERSION = 1
# Below this share, a few chaotic minutes do not make a recording's rhythm irregular.
IRREGULAR_SHARE = 0.1
MANY_REJECTED = 0.2


def as_json(results: Results, study: "Study | None", by_label: bool) -> Any:
    """Return the results in JSON's types."""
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
    }
    if by_label:
        found["labels"] = [
            {
                "label": label,
                "stretches": len(stretches),
                "series": [_series(each.within(stretches)) for each in results.series.values()],
            }
            for label, stretches in results.labels().items()
        ]
    if study:
        found["study"] = study.to_dict()
    return jsonable(found)


def as_lines(results: Results, study: "Study | None", by_label: bool) -> Iterator[str]:
    """Yield the results as text."""
    return map(printable, _lines(results, study, by_label))


def warnings(results: Results) -> Iterator[str]:
    """Yield what a reader must know before trusting the curves."""
    if not results.series:
        yield "no channel is of a kind that can be analysed; choose with --channel and --signal"
    for name, series in results.series.items():
        values, title = series.values, SERIES[name].title
        if len(values) == 0:
            yield f"{title}: no values were found"
        elif (share := values.irregular.mean()) >= IRREGULAR_SHARE:
            yield (
                f"{title}: the rhythm is irregular, as in atrial fibrillation, for {share:.0%} of "
                "the beats. Those are kept, and their curves do not describe the sinus node"
            )
        if len(values) and (share := 1 - values.accepted.mean()) >= MANY_REJECTED:
            yield f"{title}: {share:.0%} of the values are rejected"
    for each in results.channels:
        channel = each.channel
        if each.events is not None and channel.kind in PULSE_AMPLITUDE.kinds and channel.auto_gain:
            yield "Pulse amplitude: many oximeters rescale their waveform, which distorts it"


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
        "unusable_s": result.unusable_s(end_s),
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
        "irregular": irregular_share >= IRREGULAR_SHARE,
        "irregular_share": irregular_share,
        "companions": {"rate_per_min": rate_per_min, **dataclasses.asdict(companions)},
        "curves": curves_by_name(curves),
        "curvature": {measure: curves.curvature(measure) for measure in MEASURES},
        "pacf": curves.pacf,
        "suggested_order": curves.suggested_order,
    }


def _trend(series: SeriesResult) -> dict[str, Any]:
    """Describe each window's steps at lag 1. `bedside export` writes them all."""
    first_lag = dataclasses.replace(
        series, settings=dataclasses.replace(series.settings, max_lag=1)
    )
    windows = []
    for window in series.settings.windows_of(series.name):
        # Only these three are kept of each step, so that ten days of them stay small.
        parts = [
            {"r": part.r.flatten(), "sd1": part.sd1.flatten(), "sd2": part.sd2.flatten()}
            for part in first_lag.sliding_in_parts(window)
        ]
        steps = sum(len(part["r"]) for part in parts)
        described: dict[str, Any] = {"window": str(window), "steps": steps}
        for measure in ("r", "sd1", "sd2"):
            known = np.concatenate([part[measure][np.isfinite(part[measure])] for part in parts])
            quartiles = np.percentile(known, (25, 50, 75)) if len(known) else [np.nan] * 3
            described[measure] = dict(zip(("q1", "median", "q3"), quartiles, strict=True))
        windows.append(described)
    return {"trends": windows}


def _lines(results: Results, study: "Study | None", by_label: bool) -> Iterator[str]:
    info = results.info
    yield f"{info.name} ({info.format}), {clock(info.start_s)} to {clock(results.end_s)}"
    for each in results.channels:
        channel = each.channel
        rate = f" at {channel.rate_hz:g} Hz" if channel.rate_hz else ""
        lost = "".join(
            f"; {quality} for {f'{seconds:.0f}' if seconds >= 1 else 'under 1'} s"
            for quality, seconds in each.unusable_s(results.end_s).items()
        )
        use = "not analysed" if each.events is None else channel.kind
        yield (
            f"  {channel.name} ({use}): {each.count:,} values{rate}, "
            f"mean {number(each.mean, 4)} {channel.unit}{lost}"
        )
    yield f"Screening: {results.settings.screening}. Gaps: {results.settings.gaps}."
    yield from (f"Assumed: {text}" for text in results.assumptions)
    yield from (f"Warning: {text}" for text in warnings(results))
    for series in results.series.values():
        yield from _series_lines(series, "")
        for trend in _trend(series)["trends"]:
            spans = ", ".join(f"{m.upper()} {_quartiles(**trend[m])}" for m in ("sd1", "sd2"))
            if trend["steps"]:
                yield f"  {trend['steps']:,} windows of {trend['window']}, lag 1: {spans}"
    for label, stretches in results.labels().items() if by_label else ():
        for series in results.series.values():
            yield from _series_lines(series.within(stretches), f" during {label}")
    if study:
        yield ""
        yield from study.lines()
        series = results.series[study.preset.series]
        if difference := study.difference_from(series.companions(), series.unit):
            yield f"  {difference}"


def _quartiles(q1: float, median: float, q3: float) -> str:
    return f"median {number(median)} (quartiles {number(q1)} to {number(q3)})"


def _series_lines(series: SeriesResult, part: str) -> Iterator[str]:
    facts = _series(series)
    usual = facts["companions"]
    reasons = "".join(f", {count:,} {reason}" for reason, count in facts["rejected"].items())
    yield ""
    yield f"{SERIES[series.name].title} ({series.unit}){part}"
    count, accepted, gaps = facts["count"], facts["accepted"], facts["gaps"]
    yield f"  {count:,} values: {accepted:,} accepted{reasons}; {gaps:,} gaps"
    shown = {"mean": "mean", "sdnn": "SDNN", "rmssd": "RMSSD"}
    if SERIES[series.name].per_minute:
        shown = {"rate_per_min": "rate/min", **shown}
    if series.unit == "ms":
        shown |= {"pnn50": "pNN50 %", "pnn20": "pNN20 %"}
    yield "  " + ", ".join(f"{title} {number(usual[key])}" for key, title in shown.items())
    yield from curve_table(series.curves())


def curve_table(curves: LagCurves) -> Iterator[str]:
    """Yield a heading, and a row for each lag."""
    titles = {"r": "r", "sd1": "SD1", "sd2": "SD2", "sd1_sd2": "SD1/SD2", "ln_area": "ln area"}
    yield f"  {'lag':>4}{'pairs':>10}" + "".join(f"{title:>11}" for title in titles.values())
    columns = [curves.measure(measure) for measure in titles]
    for lag, pairs, *row in zip(curves.lag, curves.pairs, *columns, strict=True):
        yield f"  {lag:>4}{pairs:>10}" + "".join(f"{number(value, 4):>11}" for value in row)
