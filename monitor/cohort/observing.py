"""Analysing one file of a cohort, for each row that names it."""

import dataclasses
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.errors import UserError
from acquisition.files import ReadOptions
from acquisition.source import Guess, Stretch
from kernels.arrays import Floats
from monitor.analysis.results import Results, analyze
from monitor.cohort.manifest import Entry
from monitor.cohort.variables import families_of
from monitor.model.edits import Action
from monitor.model.settings import Settings
from monitor.model.text import clock
from monitor.presets.preset import Preset, parse_preset
from monitor.recording.opening import open_source
from monitor.studies.run import run_study
from monitor.studies.sliding import stretches_of
from monitor.studies.study import Selection, Study

_QUANTITY = re.compile(r"[\d.,:;]+( ?(s|min|h|days)\b)?")


@dataclass(frozen=True, slots=True, eq=False)
class Observation:
    """The results of one recording, or of one part of it.

    - `entry`: its row of the manifest.
    - `unit`, `lag_s`: as in `Cohort`.
    - `selection`: which of its values the results are of.
    - `edits`: how many saved beat edits were applied.
    - `warnings`, `assumptions`: sentences on what to distrust, and on how the file was read.
    """

    entry: Entry
    unit: str
    lag_s: float | None
    values: tuple[Floats, ...]
    """One array for each of `families_of`."""
    selection: Selection
    edits: int
    scores: Floats
    """The thresholded measure in each usable window, if the preset has a threshold."""
    own_threshold: float
    """NaN unless this is a part of a longer recording, which the threshold is taken from."""
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    """Those about the selected values, by their names."""


@dataclass(frozen=True, slots=True)
class Failure:
    """A row of the manifest, `entry`, that gave no result, and the `reason` as a phrase."""

    entry: Entry
    reason: str


def gist(remark: str, entry: Entry) -> str:
    """Return a remark on a recording without its numbers and its file's name."""
    return " ".join(_QUANTITY.sub("", remark.replace(entry.path.stem + ".", "")).split())


def options_for(entry: Entry, options: ReadOptions) -> ReadOptions:
    """Return the cohort's options, with a row's own laid over them."""
    return dataclasses.replace(
        options,
        channels=(entry.channel,) if entry.channel else options.channels,
        rate_hz=options.rate_hz if entry.rate_hz is None else entry.rate_hz,
        labels=entry.labels or options.labels,
    )


def observe(
    entries: Sequence[Entry],
    settings: Settings,
    options: ReadOptions,
    by_label: bool,
    edits: bool,
    hrv: bool,
) -> list[Observation | Failure]:
    """Return the results of rows that read one file in one way. An error becomes a `Failure`."""
    preset = dataclasses.replace(parse_preset(settings.preset or ""), hourly=False)
    try:
        source = open_source(entries[0].path, options_for(entries[0], options))
        applied = source.edits if edits else ()
        results = analyze(source, settings, edits=applied)
        results.channel_for(preset)
        if by_label:
            entries = [part for entry in entries for part in _by_label(entry, results, preset)]
    except Exception as error:
        return [Failure(entry, _reason(error, entry)) for entry in entries]
    beat_edits = sum(edit.action is not Action.MARK for edit in applied)
    found: list[Observation | Failure] = []
    for entry in entries:
        try:
            study = run_study(results, preset, _within(entry, results, preset))
            found.append(_observation(entry, study, results, beat_edits, hrv))
        except Exception as error:
            found.append(Failure(entry, _reason(error, entry)))
    return found


def _labels(results: Results, preset: Preset) -> Mapping[str, Sequence[Stretch]]:
    """Return the stretches of each label, and of the threshold's states if there is one."""
    labels = results.labels()
    every = [stretch for stretches in labels.values() for stretch in stretches]
    return labels | (stretches_of(preset.threshold, every) if preset.threshold else {})


def _by_label(entry: Entry, results: Results, preset: Preset) -> Iterator[Entry]:
    if not results.labels():
        raise UserError("it has no labelled stretches; name a table of them in a column 'labels'")
    threshold = preset.threshold
    distinct = {label.casefold(): label for label in results.labels()}.values()
    for label in (threshold.above, threshold.below) if threshold else distinct:
        yield dataclasses.replace(entry, condition=label, label=label)


def _within(entry: Entry, results: Results, preset: Preset) -> list[Stretch] | None:
    if entry.span:
        if entry.span[0] >= results.end_s:
            start, end = clock(entry.span[0]), clock(results.end_s)
            raise UserError(f"the stretch starts at {start}, and the recording ends at {end}")
        return [Stretch(*entry.span, entry.condition)]
    if not entry.label:
        return None
    labels = _labels(results, preset)
    for wanted in ([entry.label], entry.label.split("+")):
        names = [name.strip().casefold() for name in wanted]
        if found := [s for label in labels if label.casefold() in names for s in labels[label]]:
            return found
    known = ", ".join(list(results.labels())[:10])
    raise UserError(f"no stretch is labelled '{entry.label}'" + f"; it has {known}" * bool(known))


def _observation(
    entry: Entry, study: Study, results: Results, edits: int, hrv: bool
) -> Observation:
    sliding, warnings = study.sliding, study.warnings
    if math.isnan(study.curves.sd1[0]) and not (sliding and sliding.overall.windows):
        raise UserError(study.refusal or f"too few values count: {study.selection}")
    if entry.span and results.end_s + 1 < entry.span[1] < math.inf:
        warnings += (f"The recording ends at {clock(results.end_s)}, before its stretch does.",)
    warnings += tuple(text for text in results.assumptions if isinstance(text, Guess))
    if results.info.simulated:
        warnings += ("These signals are simulated.",)
    scores, own = np.empty(0), math.nan
    if sliding and sliding.score is not None:
        scores = sliding.score[~np.isnan(sliding.score)]
        own = math.nan if study.within is None else sliding.splits["own"].level
    families = families_of(study.preset, results.settings.max_lag, study.unit, hrv)
    return Observation(
        entry=entry,
        unit=study.unit,
        lag_s=study.lag_s,
        values=tuple(family.values(study) for family in families),
        selection=study.selection,
        edits=edits,
        scores=scores,
        own_threshold=own,
        warnings=warnings,
        assumptions=tuple(text for text in results.assumptions if not isinstance(text, Guess)),
        doubts=tuple(study.evidence.verdict.doubts.keys),
    )


def _reason(error: Exception, entry: Entry) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    if not isinstance(error, UserError):
        return f"its analysis failed ({type(error).__name__}: {error})"
    # The file's name is always shown beside the reason, so it is not repeated.
    return str(error).removeprefix(str(entry.path)).lstrip(":, ")
