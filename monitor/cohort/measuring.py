"""Measuring every recording that a manifest names."""

import dataclasses
import functools
import itertools
import json
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from acquisition.errors import UserError
from acquisition.files import ReadOptions
from acquisition.text.toml import suggestion
from kernels.arrays import Floats
from monitor.cohort.manifest import Entry, Manifest, check_levels, read_manifest, spelled_alike
from monitor.cohort.observing import Failure, Observation, gist, observe, options_for
from monitor.cohort.subjects import Case, Cohort, cases_of, mean_of_known
from monitor.cohort.variables import HRV, LOMB, Family, families_of
from monitor.cohort.workers import each_result
from monitor.model.measures import Group, measures_in
from monitor.model.series import RR, SERIES
from monitor.model.settings import Settings
from monitor.presets.notes import SAME_LAG, lag_time
from monitor.presets.preset import parse_preset
from monitor.recording.opening import open_source


def measure_cohort(
    manifest: Manifest | str | os.PathLike[str],
    settings: Settings | None = None,
    options: ReadOptions | None = None,
    *,
    series: str | None = None,
    by_label: bool = False,
    references: Sequence[str] = (),
    edits: bool = True,
    jobs: int = 1,
    progress: Callable[[float], None] | None = None,
    hrv: bool | None = None,
) -> Cohort:
    """Analyse each recording, and return each subject's results. A bad one is listed as a failure.

    - `manifest`: from `read_manifest`, or the path to give to it.
    - `settings`: the lags, screening and preset for every recording; None for the defaults.
    - `options`: how to read the files. A row's own channel, rate and labels take precedence.
    - `series`: which to analyse if there is no preset; None for the first that the first file has.
    - `by_label`: make a condition of each label in the recordings.
    - `references`: the names of the group and the condition that others are compared with.
    - `edits`: whether to apply the beat edits that are saved beside the files.
    - `jobs`: how many processes to use. With several, each imports the script, so call this under
      `if __name__ == "__main__"`.
    - `progress`: is called with the share that is done, from 0 to 1.
    - `hrv`: whether to add the spectrum, DFA, entropy and the like. None adds them unless a preset
      says what to test.
    """
    if not isinstance(manifest, Manifest):
        manifest = read_manifest(manifest)
    hrv = not (settings and settings.preset) if hrv is None else hrv
    options = options or ReadOptions()
    settings = with_preset(settings or Settings(), series, manifest, options)
    if by_label and any(entry.condition or entry.span for entry in manifest.entries):
        raise UserError("the conditions cannot come both by label and from the manifest; drop one")
    if not by_label:
        _references_first(manifest.groups, _conditions(manifest.entries), references)
    tasks, shared = _tasks(manifest.entries)
    job = functools.partial(
        observe, settings=settings, options=options, by_label=by_label, edits=edits, hrv=hrv
    )
    found: list[Observation | Failure] = []
    for done, results in enumerate(each_result(job, tasks, jobs), 1):
        found += results
        if progress:
            progress(done / len(tasks))
    if by_label:  # Recordings may spell one label in several ways.
        entries = spelled_alike([each.entry for each in found], "condition")
        found = [dataclasses.replace(f, entry=e) for f, e in zip(found, entries, strict=True)]
    observations = [each for each in found if isinstance(each, Observation)]
    failures = tuple(each for each in found if isinstance(each, Failure))
    if not observations:
        path, reason = failures[0].entry.path, failures[0].reason
        raise UserError(f"no recording gave a result; the first, {path}: {reason}")
    _check_alike(observations)

    conditions = _conditions((each.entry for each in found) if by_label else manifest.entries)
    check_levels(conditions, "condition")
    if by_label:
        conditions = _in_order_of_time(conditions, [each.entry for each in found])
    groups, conditions = _references_first(manifest.groups, conditions, references)
    preset, first = parse_preset(settings.preset or ""), observations[0]
    cases = cases_of(observations, manifest)
    values = {
        family: np.array([mean_of_known([o.values[i] for o in c.observations]) for c in cases])
        for i, family in enumerate(families_of(preset, settings.max_lag, first.unit, hrv))
    }
    warnings = gathered((o.entry, o.entry.condition, o.warnings) for o in observations)
    assumptions = gathered((o.entry, "", o.assumptions) for o in observations)
    return Cohort(
        manifest=manifest,
        settings=settings,
        preset=preset,
        unit=first.unit,
        lag_s=first.lag_s,
        groups=groups,
        conditions=conditions,
        cases=tuple(cases),
        values=dict(_without_the_undefined(values)),
        failures=failures,
        warnings=(*manifest.warnings, *shared, *warnings),
        assumptions=(*manifest.assumptions, *_repeats(cases, any(conditions)), *assumptions),
    )


def _without_the_undefined(values: dict[Family, Floats]) -> Iterator[tuple[Family, Floats]]:
    """Leave out the HRV measures that every recording is too short for."""
    for family, table in values.items():
        known = np.isfinite(table).sum(axis=0) > 0
        if family.name not in (HRV, LOMB):
            yield family, table
        elif known.any():
            yield family.only(known), table[:, known]


def with_preset(
    settings: Settings, series: str | None, manifest: Manifest, options: ReadOptions
) -> Settings:
    """Return settings that have a preset: if need be a nameless one, which chooses the series."""
    if settings.preset is not None:
        preset = parse_preset(settings.preset)
        if series not in (None, preset.series):
            raise UserError(
                f"the {preset.name} preset analyses {preset.series}; choose no other series"
            )
        return settings
    series = series or _first_series(manifest.entries, options)
    measures = json.dumps([*measures_in(Group.CURVE, headline=True), "sd1_sd2"])
    text = f'name = ""\nseries = "{series}"\nmeasures = {measures}'
    return dataclasses.replace(settings, preset=text)


def _first_series(entries: Iterable[Entry], options: ReadOptions) -> str:
    for entry in entries:
        try:
            channels = open_source(entry.path, options_for(entry, options)).info.channels
        except Exception:  # It will be listed when its turn comes.
            continue
        for series in SERIES.values():
            if series.channel_among([channel for channel in channels if channel.analysed]):
                return series.name
    return RR.name


def _tasks(entries: Iterable[Entry]) -> tuple[list[list[Entry]], list[str]]:
    """Return the rows by file, without repeats, and warnings about data that rows share."""
    tasks: dict[object, list[Entry]] = {}
    firsts: dict[object, Entry] = {}
    seen, warnings = set(), []
    for entry in entries:
        path = entry.path if "\0" in entry.file else os.path.realpath(entry.path)
        reading = path, entry.labels, entry.channel, entry.rate_hz
        part = reading, entry.label.casefold(), entry.span
        if (part, entry.subject, entry.condition) in seen:
            continue
        seen.add((part, entry.subject, entry.condition))
        tasks.setdefault(reading, []).append(entry)
        if (first := firsts.setdefault(part, entry)) is not entry:
            warnings.append(f"{entry.place} takes the same data as {first.place}.")
    return list(tasks.values()), [" ".join(warnings)] if warnings else []


def _conditions(entries: Iterable[Entry]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(entry.condition for entry in entries if entry.condition)) or ("",)


def _in_order_of_time(labels: tuple[str, ...], entries: Iterable[Entry]) -> tuple[str, ...]:
    """Put each two labels in the order of the first subject who has both."""
    own: dict[str, list[str]] = {}
    for entry in entries:
        own.setdefault(entry.subject, []).append(entry.condition)
    earlier: dict[frozenset[str], str] = {}
    for theirs in own.values():
        for pair in itertools.combinations(dict.fromkeys(theirs), 2):
            earlier.setdefault(frozenset(pair), pair[0])
    left, ordered = list(labels), []
    while left:
        free = (a for a in left if all(earlier.get(frozenset((a, b)), a) == a for b in left))
        ordered.append(first := next(free, left[0]))
        left.remove(first)
    return tuple(ordered)


def _references_first(
    groups: tuple[str, ...], conditions: tuple[str, ...], references: Sequence[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    known = [name for name in (*groups, *conditions) if name]
    for name in references:
        if name.casefold() not in map(str.casefold, known):
            raise UserError(f"there is no group or condition '{name}'; {suggestion(name, known)}")

    def ordered(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(names, key=lambda n: n.casefold() not in map(str.casefold, references)))

    return ordered(groups), ordered(conditions)


def _check_alike(observations: Sequence[Observation]) -> None:
    """Refuse results that do not mean the same in every recording."""
    first = observations[0]
    for other in observations:
        a, b = first.lag_s, other.lag_s
        if a and b and not math.isclose(a, b, rel_tol=SAME_LAG):
            raise UserError(
                f"one lag is {lag_time(a)} in {first.entry.file} and {lag_time(b)} in "
                f"{other.entry.file}, so their curves cannot be compared; keep one reading "
                "interval, or set the longer as temperature_every_s in a preset"
            )
        if list(map(len, first.values)) != list(map(len, other.values)):
            raise UserError("a worker lacks an added measure; add it on import, or use one job")
        if first.unit != other.unit:
            raise UserError(
                f"{first.entry.file} is in '{first.unit}' and {other.entry.file} in "
                f"'{other.unit}'; keep one unit, or use a preset that z-scores"
            )


def _repeats(cases: Iterable[Case], has_conditions: bool) -> Iterator[str]:
    if names := list(dict.fromkeys(c.subject for c in cases if len(c.observations) > 1)):
        advice = "; a column 'condition' would keep them apart"
        ending = " within each condition" if has_conditions else advice
        yield f"The recordings of {', '.join(names)} are repeats, and were averaged{ending}."


def gathered(remarks: Iterable[tuple[Entry, str, Sequence[str]]]) -> Iterator[str]:
    """Merge remarks that differ only in numbers or file names into one that names the files."""
    kinds: dict[str, dict[str, str]] = {}
    sources = set()
    for entry, part, texts in remarks:
        sources.add(source := entry.file + f" ({part})" * bool(part))
        for text in texts:
            kinds.setdefault(gist(text, entry), {})[source] = text
    for found in kinds.values():
        (source, text), others = next(iter(found.items())), list(found)[1:]
        are_equal = len(set(found.values())) == 1
        if len(found) == len(sources) and are_equal:
            yield text
        else:
            likewise = "Likewise" if are_equal else "Likewise, with their own figures,"
            yield f"{source}: {text}" + f" {likewise} {', '.join(others)}." * bool(others)
