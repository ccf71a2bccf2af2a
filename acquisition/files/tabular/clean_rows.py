"""Rows that are all alike, through Arrow's parser. Whatever it balks at is read line by line."""

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from acquisition.files.streams import Floats
from acquisition.files.tabular.dialect import SPACES, Dialect, bare
from acquisition.files.tabular.timestamps import TimestampParser

_ISO_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(Z|[-+]\d\d:?\d\d)?")


def parse(
    text: str,
    dialect: Dialect,
    width: int,
    columns: Sequence[int],
    converters: Mapping[int, Callable[[str], float]],
) -> Floats | None:
    """Return the values in `columns` of each line that is not blank, or None if one is odd."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    if dialect.thousands or ("#" in text and (text.startswith("#") or "\n#" in text)):
        return None
    if dialect.delimiter == SPACES:
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    delimiter, first = dialect.delimiter or "\t", text[: text.find("\n")]
    if not first or len(first) >= csv.field_size_limit():
        return None
    cells = next(csv.reader([first], delimiter=delimiter))
    if len(cells) <= max(columns):
        return None
    # Cells beyond the table's width must be empty.
    types = {str(place): pa.null() for place in range(width, len(cells))}
    for place in columns:
        types[str(place)] = _type(pa, converters.get(place), cells[place])
    content = text.encode()
    try:
        table = arrow.read_csv(
            pa.BufferReader(content),
            arrow.ReadOptions(
                column_names=list(map(str, range(len(cells)))),
                use_threads=False,
                block_size=len(content) + 1,
            ),
            arrow.ParseOptions(delimiter=delimiter),
            arrow.ConvertOptions(
                check_utf8=False,
                column_types=types,
                include_columns=list(types),
                null_values=[""],
                decimal_point=dialect.decimal or ".",
            ),
            # Arrow's own allocator reserves a gigabyte of addresses.
            memory_pool=pa.system_memory_pool(),
        )
        values = np.empty((table.num_rows, len(columns)), order="F")
        for place, column in enumerate(columns):
            values[:, place] = _numbers(pa, table[str(column)].chunk(0), converters.get(column))
    except ValueError:
        return None
    # A row of empty cells may be a blank line.
    has_empty = converters or any(column.null_count for column in table.columns)
    return None if has_empty and np.isnan(values).all(axis=1).any() else values


def _type(pa: Any, convert: Callable[[str], float] | None, cell: str) -> Any:
    if convert is None:
        return pa.float64()
    if isinstance(convert, TimestampParser) and (stamp := _ISO_STAMP.fullmatch(cell)):
        return pa.timestamp("ns", "UTC" if stamp[1] else None)
    return pa.dictionary(pa.int32(), pa.string())


def _numbers(pa: Any, cells: Any, convert: Callable[[str], float] | None) -> Any:
    if convert and pa.types.is_dictionary(cells.type):
        distinct = map(bare, cells.dictionary.to_pylist())
        numbers = np.array([convert(cell) if cell else np.nan for cell in distinct])
        return numbers[np.from_dlpack(cells.indices).astype(np.intp)]
    # Unlike `to_numpy`, these do not load pandas.
    cells = cells.view(pa.int64()) if convert else cells
    if cells.null_count:
        batch = pa.RecordBatch.from_arrays([cells], ["cells"])
        values = np.asarray(batch.to_tensor(True, memory_pool=pa.system_memory_pool()))[:, 0]
    else:
        values = np.from_dlpack(cells)
    return values / 1e9 if convert else values
