"""Run a preset on one recording."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from acquisition.errors import UserError
from acquisition.source import Stretch
from monitor.analysis import cautions
from monitor.analysis.results import Results, SeriesResult
from monitor.lags.curves import Origin, SlidingCurves
from monitor.model.evidence import Evidence
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.snapshot import Figure
from monitor.model.text import duration
from monitor.model.values import Values
from monitor.model.verdict import doubt_keys
from monitor.presets import notes
from monitor.presets.blocks import FigureRule, Select
from monitor.presets.detrending import detrend
from monitor.presets.preset import Preset, load_preset, parse_preset
from monitor.presets.selection import ROUNDING_S, Piece, admitted, cleanest, counted, pieces_of
from monitor.presets.takes import OF_ONE_WINDOW, OF_THE_STRETCH, OVER_STEPS
from monitor.presets.windows import figure_of, measured
from monitor.studies.sliding import FinishedSteps, Sliding, slide, steps_in
from monitor.studies.study import Excerpt, Part, Selection, Study

HOUR_S = 3600.0
# Protocols say "about": a recording that is a tenth short still follows one.
NEARLY = 0.9
# Above this share of rejected or irregular values, they shape the result.
NOTABLE_SHARE = 0.05


def run_study(
    results: Results, preset: Preset | str | None = None, within: Sequence[Stretch] | None = None
) -> Study:
    """Return what a preset makes of a recording's `results`.

    - `preset`: one from `load_preset`, or its name; None for the one that they were analysed with.
      The settings are those of `results`, so give the preset to `analyze` too.
    - `within`: if given, only these stretches count.
    """
    settings = results.settings
    if preset is None and settings.preset is None:
        raise UserError("these results were analysed with no preset; give one to analyze")
    if not isinstance(preset, Preset):
        preset = parse_preset(settings.preset or "") if preset is None else load_preset(preset)
    channel = results.channel_for(preset)
    series = results.series[preset.series]
    whole, pieces = _pieces(series, preset, within)
    chosen = cleanest(pieces, preset.select)
    selection = _selection(chosen, preset.select)
    selected = counted(chosen, settings.gaps)
    screened = counted(chosen, "break")
    refusal = _refusal(selection, selected, preset)
    used = selected[:0] if refusal else selected
    window = _measured(used, preset, settings)
    # The pieces are spliced already if they are to be, and no pair may span two of them.
    apart = dataclasses.replace(settings, gaps="break")
    evidence = Evidence(preset.series, used, window.pairs[0], selection.seconds, apart, screened)

    steps = sliding = None
    if preset.sliding:
        steps = steps_in(chosen, preset, settings)
        labelled = [each for stretches in results.labels().values() for each in stretches]
        sliding = slide(whole, pieces, steps, labelled, preset, settings)

    lag_s, unit = notes.lag_seconds(channel, settings), notes.analysed_unit(preset, series.unit)
    other_lags = notes.lag_warning(preset, lag_s)
    published = () if other_lags else preset.published
    figures = tuple(
        Figure(
            rule.name,
            notes.figure_title(rule, lag_s),
            notes.figure_unit(rule, unit),
            _figure(rule, window, steps, sliding),
            notes.published_note(published, rule.name, len(selected)),
            rule.take in OF_ONE_WINDOW + OF_THE_STRETCH and evidence.verdict.doubtful,
        )
        for rule in preset.figures
    )
    warnings = (
        refusal or evidence.verdict.sentence,
        *_shortfalls(preset, pieces, selection, selected, settings, is_whole=within is None),
        _unexpected(preset.series, series.unit, whole.values, selected),
        cautions.long_breaths(preset.series, selected),
        "" if within is None else cautions.slipped_times(preset.series, series.values),
        cautions.idle_strictness([preset.series], settings),
        other_lags,
        notes.gain_warning(preset.series, channel),
        *_departures(preset, settings),
    )
    curves, caveat = window.row(0), refusal or evidence.verdict.sentence
    doubts = doubt_keys(evidence.verdict.doubts, curves.pairs, settings.least_pairs)
    origin = Origin(SERIES[preset.series].title, unit, series.started_at, caveat, doubts)
    return Study(
        preset=preset,
        within=None if within is None else tuple(within),
        unit=unit,
        lag_s=lag_s,
        selection=selection,
        curves=dataclasses.replace(curves, origin=origin),
        companions=window.companions.row(0),
        figures=figures,
        detrended=None if refusal else _excerpt(selected, preset),
        lengths=_lengths(selected, screened, preset, settings),
        hours=_hours(whole, pieces, preset, settings) if preset.hourly else (),
        sliding=sliding,
        refusal=refusal,
        warnings=tuple(filter(None, warnings)),
        finding="" if other_lags else preset.finding,
        published=published,
        evidence=evidence,
    )


def selected_values(results: Results, study: Study) -> Values:
    """Return the values that a study selected, before any detrending. A `Study` keeps none."""
    _, pieces = _pieces(results.series[study.preset.series], study.preset, study.within)
    return counted(cleanest(pieces, study.preset.select), results.settings.gaps)


def _pieces(
    series: SeriesResult, preset: Preset, within: Sequence[Stretch] | None
) -> tuple[Piece, list[Piece]]:
    values = admitted(series.values, preset.select, preset.series, series.start_s)
    whole = Piece(series.start_s, series.end_s, values)
    return whole, [whole] if within is None else pieces_of(whole, within)


def _selection(chosen: Sequence[Piece], select: Select) -> Selection:
    spans = tuple((piece.start_s, piece.end_s) for piece in chosen)
    count = sum(len(piece.values) for piece in chosen)
    seconds = sum(end_s - start_s for start_s, end_s in spans)
    return Selection(
        spans,
        count,
        sum(int(np.count_nonzero(piece.values.verdict)) for piece in chosen),
        sum(int(piece.values.gap_before[1:].sum()) for piece in chosen),
        count >= (select.count or 1) and seconds >= (select.seconds or 0) - ROUNDING_S,
    )


def _refusal(selection: Selection, selected: Values, preset: Preset) -> str:
    """Return why the selection gives no result, if it gives none."""
    select = preset.select
    if selection.count == 0:
        return "There are no values to analyse."
    if select.count and not selection.complete:
        return (
            f"There is no result: it takes {select.count:,} values with no gap, "
            f"and the longest run has {selection.count:,}."
        )
    if selection.rejected > select.most_rejected * selection.count + 1e-9:
        return (
            f"There is no result for the selected stretch: {selection.rejected:,} of its "
            f"{selection.count:,} values were rejected, more than {select.most_rejected:.0%}."
        )
    if preset.detrend and selected.gap_before[1:].any():
        return "There is no result: values cannot be detrended across a gap."
    return ""


def _measured(values: Values, preset: Preset, settings: Settings) -> SlidingCurves:
    return measured(values.masked(), values.gap_before, settings.max_lag, preset.detrend)


def _excerpt(values: Values, preset: Preset) -> Excerpt | None:
    if preset.detrend is None:
        return None
    split = detrend(values.masked(), values.gap_before, preset.detrend)
    return Excerpt(values.time.copy(), values.masked(), split.trend, split.value)


def _part(
    values: Values, screened: Values, span: tuple[float, float], preset: Preset, settings: Settings
) -> Part:
    """`screened` holds the values as they were before any splicing, and maybe more."""
    window = _measured(values, preset, settings)
    rules = (rule for rule in preset.figures if rule.take in OF_ONE_WINDOW)
    figures = {rule.name: float(figure_of(window, rule)[0]) for rule in rules}
    own = screened.between(math.nextafter(values.time[0], -math.inf), values.time[-1])
    evidence = Evidence(preset.series, values, window.pairs[0], span[1] - span[0], settings, own)
    return Part(*span, window.row(0), window.companions.row(0), figures, evidence)


def _lengths(
    values: Values, screened: Values, preset: Preset, settings: Settings
) -> dict[int, Part]:
    return {
        n: _part(
            values[:n],
            screened,
            (float(values.time[0]), float(values.time[n - 1])),
            preset,
            settings,
        )
        for n in preset.lengths
        if n <= len(values)
    }


def _hours(
    whole: Piece, pieces: Sequence[Piece], preset: Preset, settings: Settings
) -> tuple[Part, ...]:
    """Return each hour since the recording's start that has values."""
    values, screened = counted(pieces, settings.gaps), counted(pieces, "break")
    hour = np.maximum(np.ceil((values.time - whole.start_s) / HOUR_S) - 1, 0)
    edges = np.flatnonzero(np.diff(hour, prepend=-1, append=math.inf)).tolist()
    parts = []
    for first, last in pairwise(edges):
        start_s = whole.start_s + float(hour[first]) * HOUR_S
        span = start_s, min(start_s + HOUR_S, whole.end_s)
        parts.append(_part(values[first:last], screened, span, preset, settings))
    return tuple(parts)


def _figure(
    rule: FigureRule, window: SlidingCurves, steps: SlidingCurves | None, sliding: Sliding | None
) -> float:
    if rule.take in OF_ONE_WINDOW or steps is None or sliding is None:
        return float(figure_of(window, rule)[0])
    values = figure_of(steps, rule) if rule.take in OF_THE_STRETCH else sliding.score
    assert values is not None
    levels = {name: split.level for name, split in sliding.splits.items()}
    return OVER_STEPS[rule.take](FinishedSteps(values), levels)


def _shortfalls(
    preset: Preset,
    pieces: Sequence[Piece],
    selection: Selection,
    selected: Values,
    settings: Settings,
    is_whole: bool,
) -> Iterator[str]:
    """Say where the recording gives less than the study had, short of being doubtful."""
    select, seconds = preset.select, sum(piece.end_s - piece.start_s for piece in pieces)
    if preset.protocol_s and seconds < NEARLY * preset.protocol_s:
        yield (
            f"The {'recording' if is_whole else 'chosen part'} is shorter than the protocol: "
            f"{duration(seconds)} against {duration(preset.protocol_s)}. "
            "Its results are less certain than the study's."
        )
    elif select.seconds and selection.count and not selection.complete:
        yield (
            f"The selected stretch lasts {duration(selection.seconds)}, "
            f"and the study's {duration(select.seconds)}."
        )
    if selection.count == 0:
        return
    share = selection.rejected / selection.count
    if NOTABLE_SHARE < share <= min(select.most_rejected, settings.most_rejected):
        yield f"{share:.0%} of the selected values were rejected."
    if select.seconds and selection.gaps:
        yield f"Even the cleanest stretch is broken by gaps ({selection.gaps:,})."
    share = np.count_nonzero(selected.irregular) / max(len(selected), 1)
    if NOTABLE_SHARE < share <= settings.most_irregular:
        yield (
            f"The rhythm is irregular in {share:.0%} of the selected values, where ectopic beats "
            "cannot be told by their timing."
        )
    if missing := [f"{n:,}" for n in preset.lengths if n > len(selected)]:
        yield f"With {len(selected):,} values, these lengths are left out: {'; '.join(missing)}."


def _unexpected(series: str, unit: str, values: Values, selected: Values) -> str:
    count, inside = (len(notes.unexpected(series, each)) for each in (values, selected))
    if count == 0:
        return ""
    readings = values.value[values.accepted]
    span = f"The readings run from {readings.min():.1f} to {readings.max():.1f} {unit}."
    return f"{span} {notes.unexpected_warning(series, f'{count:,} of them ({inside:,} selected)')}"


def _departures(preset: Preset, settings: Settings) -> Iterator[str]:
    """Say where the settings in use are not the preset's."""
    for key, name in (
        ("screening", "Screening"),
        ("strictness", "Strictness"),
        ("gaps", "The gap rule"),
    ):
        if (used := getattr(settings, key)) != preset.overrides.get(key, used):
            yield f"{name} is '{used}', where the preset has '{preset.overrides[key]}'."
    if preset.sliding and preset.windows and preset.window(settings) != preset.windows[0]:
        used, own = (
            f"{w} stepped by {w.step_s:g} s" for w in (preset.window(settings), preset.windows[0])
        )
        yield f"The window is {used}, where the preset has {own}."
    if beyond := [rule.title for rule in preset.figures if rule.lag > settings.max_lag]:
        yield f"With lags up to {settings.max_lag}, these are undefined: {'; '.join(beyond)}."
