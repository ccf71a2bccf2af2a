"""`monitor.analyze`, as a script or a notebook calls it."""

import dataclasses
import difflib
from collections.abc import Callable, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from acquisition.files.labels import with_labels
from acquisition.options import ReadOptions
from acquisition.selection import Stream, select
from acquisition.source import Source, SourceInfo
from monitor.analysis import results
from monitor.analysis.arrays import array_source
from monitor.analysis.python_terms import NUMBERS, READING, SETTINGS, for_python, in_pythons_terms
from monitor.model.edits import Edit
from monitor.model.settings import Settings, Window, parse_windows
from monitor.presets.preset import load_preset, parse_preset
from monitor.recording.opening import open_source

_MEANT = {"fs": "rate_hz", "sampling_rate": "rate_hz", "step": "windows", "step_s": "windows"}


@for_python
def analyze(
    source: Source | str | PathLike[str] | Any,
    settings: Settings | None = None,
    *,
    edits: Sequence[Edit] | None = None,
    progress: Callable[[float], None] | None = None,
    signal: str | None = None,
    rate_hz: float | None = None,
    **options: Any,
) -> results.Results:
    """Run a whole recording through the engine, and return its events and series.

    - `source`: a path; an array, a pandas Series or a DataFrame; or anything with `info` and
      `blocks()` that comes to an end. A pandas index of dates, durations or floats gives the times.
    - `settings`: lags, windows and screening. None for a recording's own, or else the defaults.
    - `edits`: corrections to the beats. None applies those that are saved beside the file.
    - `progress`: is called with each time, in seconds, that the analysis reaches.
    - `signal`: what the numbers are, such as "rr" or "ecg", where no name tells.
    - `rate_hz`: the samples a second, for a waveform or a thermometer.
    - `options`: any field of `ReadOptions`, such as `unit` or `from_s`, or of `Settings`, such as
      `max_lag` or `screening`. `windows` also takes lengths such as "5min". `preset` takes a
      study's name or a path, and applies its settings; `run_study(results)` then gives its figures.

    >>> import numpy as np
    >>> rr_ms = np.random.default_rng(0).normal(800, 20, 300)
    >>> analyze(rr_ms, signal="rr", max_lag=5).series["rr"].curves().to_frame().pairs.tolist()
    [299, 298, 297, 296, 295]
    """
    given = {"signal": signal, "rate_hz": rate_hz, **options}
    given = {name: value for name, value in given.items() if value is not None}
    _check(given, settings)
    opened = _opened(source, {k: v for k, v in given.items() if k in READING})
    is_path = isinstance(source, str | PathLike)
    settings = settings or (getattr(opened, "settings", None) if is_path else None)
    settings = _changed(settings, {k: v for k, v in given.items() if k in SETTINGS})
    edits = getattr(source, "edits", None) if edits is None else edits
    found = results.analyze(opened, settings, edits=edits, progress=progress)
    if "preset" in given:
        found.channel_for(parse_preset(settings.preset or ""))
    if opened is source:
        return found
    said = tuple(type(text)(in_pythons_terms(text)) for text in found.assumptions)
    return dataclasses.replace(found, assumptions=said)


def _check(given: dict[str, Any], settings: object) -> None:
    if not isinstance(settings, Settings | None):
        hint = f'; write signal="{settings}"' * isinstance(settings, str)
        raise TypeError(f"settings must be a monitor.Settings, not {settings!r}{hint}")
    for name, value in given.items():
        if name not in (*READING, *SETTINGS):
            near = difflib.get_close_matches(_MEANT.get(name, name), (*READING, *SETTINGS), 1)
            hint = f"; did you mean {near[0]!r}?" if near else ""
            raise TypeError(f"analyze() got an unexpected keyword argument {name!r}{hint}")
        if name == "labels" and not isinstance(value, str | PathLike):
            raise TypeError("labels must be the path of a table of start, end and label")
        if name in NUMBERS and not isinstance(value, Real):
            raise TypeError(f"{name} must be a number, not {value!r}")


def _opened(source: Any, reading: dict[str, Any]) -> Source:
    if isinstance(chosen := reading.get("channels", ()), str | int):
        chosen = [chosen]
    tidied: dict[str, Any] = {"channels": tuple(map(str, chosen))}
    if "labels" in reading:
        tidied["labels"] = Path(reading["labels"])
    options = ReadOptions(**reading | tidied)
    if isinstance(source, str | PathLike):
        return open_source(source, options)
    if not (hasattr(source, "blocks") and isinstance(getattr(source, "info", None), SourceInfo)):
        return array_source(source, options)
    if idle := {"rate_hz", "values", "dates", "annotated_beats"} & set(reading):
        raise TypeError(f"{idle.pop()} is for paths and arrays; this source is already open")
    if not reading:
        return source  # type: ignore[no-any-return]
    return select(Stream(with_labels(source.info, options), source.blocks), options)


def _changed(settings: Settings | None, changes: dict[str, Any]) -> Settings:
    settings = settings or Settings()
    if "preset" in changes:
        settings = load_preset(str(changes.pop("preset"))).apply(settings)
    given = changes.pop("windows", ())
    windows = [
        window
        for each in (given if isinstance(given, list | tuple) else [given])
        for window in ([each] if isinstance(each, Window) else parse_windows([str(each)]))
    ]
    return dataclasses.replace(settings, **changes).with_windows(*windows)
