"""Arrays and pandas objects as sources. They meet the same checks as a file's numbers."""

import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from acquisition.errors import UserError
from acquisition.files import overrides
from acquisition.files.names import arrange, sampled_channel, split_title
from acquisition.files.streams import BLOCK_VALUES, FileSource
from acquisition.files.tabular import delimited
from acquisition.files.text import TextFile
from acquisition.kinds import KINDS, Form, Kind
from acquisition.options import ReadOptions
from acquisition.source import Samples, Source, SourceInfo
from kernels.arrays import Floats
from monitor.support.notebook import frame

_NAME = "values"
_SOURCES = "a path, an array of numbers, a pandas Series or DataFrame, or a source"


def array_source(data: Any, options: ReadOptions) -> Source:
    """Return an array, a pandas Series or a DataFrame as a source, read as the `options` say."""
    if options.signal and not options.unit and len(units := KINDS[Kind(options.signal)].units) == 1:
        options = replace(options, unit=units[0])
    if hasattr(data, "columns") and hasattr(data, "to_csv"):
        source = _as_table(data, options)
    else:
        source = _of_one_column(data, options)
    return overrides.apply(source.with_info(name=_NAME, format="array"), options)


def _of_one_column(data: Any, options: ReadOptions) -> FileSource:
    values, times_s = _numbers(data), _index_s(data)
    title = data.name if isinstance(getattr(data, "name", None), str) else _NAME
    kind = Kind(options.signal) if options.signal else None
    is_sampled = kind and kind.form is not Form.INTERVALS and not KINDS[kind].only_listed
    rate_hz = options.rate_hz if times_s is None else _steady_rate_hz(times_s)
    if rate_hz and times_s is None and options.form is Form.READING:
        source = _as_table(frame({title: values}), options)  # Which finds a thermometer's unit.
    elif rate_hz and (is_sampled or (times_s is None and not (options.form or options.values))):
        source = _sampled(values, title, rate_hz, _started_at(data))
    elif times_s is not None:
        return _as_table(data.to_frame(title), options)
    elif is_sampled:
        raise UserError(f"samples of {options.signal} need their rate; pass --rate")
    else:
        source = _as_table(frame({title: values}), options)
    return source.assuming(*_skipped_rows(data))


def _numbers(data: Any) -> Floats:
    if getattr(getattr(data, "dtype", None), "kind", "f") in "bcmM":
        raise TypeError(f"the values are of type {data.dtype}; give real numbers")
    try:
        if hasattr(data, "to_numpy") and hasattr(data, "isna"):
            data = data.to_numpy(np.float64, na_value=np.nan)
        values = np.ma.filled(np.ma.asarray(data, np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise TypeError(f"source must be {_SOURCES}: {error}") from None
    if values.ndim == 0:
        raise TypeError(f"source must be {_SOURCES}, not {type(data).__name__}")
    if values.size == 0:
        raise UserError("the array is empty")
    if values.size != max(values.shape):
        raise UserError(
            f"the array has the shape {values.shape}; give one column, or a DataFrame whose "
            "columns are named for their signals"
        )
    if not np.isfinite(values).any():
        raise UserError("the array holds nothing but NaN or infinity")
    return values.reshape(-1)


def _index_s(data: Any) -> Floats | None:
    """Return the times in a pandas index, in seconds from the first. Whole numbers are no times."""
    index = getattr(data, "index", None)
    kind = getattr(getattr(index, "dtype", None), "kind", "")
    if index is None or kind not in ("f", "m", "M") or len(index) < 2:
        return None
    since = index - index[0]
    return np.asarray(since if kind == "f" else since.total_seconds(), np.float64)


def _steady_rate_hz(times_s: Floats) -> float | None:
    step_s = times_s[-1] / (len(times_s) - 1)
    strays_s = np.abs(times_s - step_s * np.arange(len(times_s)))
    return float(f"{1 / step_s:.7g}") if step_s > 0 and strays_s.max() < step_s / 4 else None


def _started_at(data: Any) -> datetime | None:
    is_dated = _index_s(data) is not None and data.index.dtype.kind == "M"
    return data.index[0].to_pydatetime(warn=False) if is_dated else None


def _skipped_rows(data: Any) -> Iterator[str]:
    index: Any = getattr(data, "index", None)
    is_numbered = getattr(getattr(index, "dtype", None), "kind", "") in ("i", "u")
    if is_numbered and (skips := np.count_nonzero(np.diff(index) != 1)):
        yield (
            f"The index has breaks ({skips:,}), yet the values are taken as consecutive. If rows "
            "were dropped, give NaN in their place, so that no pair spans them."
        )


def _sampled(values: Floats, title: str, rate_hz: float, started_at: datetime | None) -> FileSource:
    (channel,) = arrange([sampled_channel(*split_title(title), rate_hz)])

    def blocks() -> Iterator[Samples]:
        for first in range(0, len(values), BLOCK_VALUES):
            yield Samples(channel.name, values[first : first + BLOCK_VALUES].copy())

    info = SourceInfo((channel,), end_s=len(values) / rate_hz, started_at=started_at)
    return FileSource(info, blocks)


def _title(name: object) -> str:
    """Return a column's name as a title that cannot be taken for a value."""
    text = " ".join(str(name).split())
    is_a_word = text[:1].isalpha() and text.lower() not in ("nan", "inf", "na", "none")
    return text if is_a_word else f"column {text}"


def _as_table(table: Any, options: ReadOptions) -> FileSource:
    """Hand it to the reader of tables, which knows titles, time columns and lost rows."""
    if table.empty:
        raise UserError("the table is empty")
    skipped, is_timed = list(_skipped_rows(table)), _index_s(table) is not None
    if is_timed and table.index.dtype.kind == "M":
        table = table.rename_axis("timestamp")
    elif is_timed:
        is_float = table.index.dtype.kind == "f"
        table = table.set_axis(table.index if is_float else table.index.total_seconds())
        table = table.rename_axis(table.index.name if is_float and table.index.name else "time_s")
    table = table.rename(columns=_title)
    saved = table.to_csv(index=is_timed, na_rep="NaN").encode()
    text = TextFile(_NAME, len(saved), lambda: io.BytesIO(saved))
    source: FileSource = delimited.read(text, options).measured(len(saved))
    told = tuple(each for each in source.info.assumptions if "data starts at line" not in each)
    return replace(source, info=replace(source.info, assumptions=told)).assuming(*skipped)
