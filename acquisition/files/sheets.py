"""An Excel workbook's sheets as CSV, so that every reader of tables takes them. A row is a line."""

import csv
import io
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from acquisition.errors import UserError, import_extra
from acquisition.files.libraries import EXTRA, decoding
from acquisition.files.unpacking import PIECE_BYTES, Spool, refuse_growth

ZIP_SIGNATURE = b"PK\x03\x04"

_INSTEAD = "save the sheet as CSV"
# Excel's own limit of rows, with ten columns. openpyxl streams sheets, but loads the other parts.
_MOST_ROWS, _MOST_CELLS = 1 << 20, 10 << 20
_LARGEST_SHEETS_BYTES, _LARGEST_PART_BYTES = 512 << 20, 32 << 20


@dataclass(frozen=True, slots=True)
class Sheet:
    """A sheet that is not empty."""

    name: str
    label: str
    """The file and the sheet, for messages."""
    text: Spool
    filled_rows: int
    rows_with_digits: int


def is_workbook(path: Path, head: bytes) -> bool:
    """Whether a file that starts with `head` is an .xlsx or .xlsm workbook."""
    if head.startswith(ZIP_SIGNATURE):
        with decoding(path, "the zip archive"), zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    return False


def read_sheets(path: Path, wanted: str | None = None) -> list[Sheet]:
    """Return the visible sheets that hold anything, or the one `wanted` by name or number."""
    openpyxl = import_extra("openpyxl", EXTRA)
    with decoding(path, "the workbook", f"copy it again, or {_INSTEAD}"), path.open("rb") as file:
        _refuse_large(path)
        with closing(
            openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        ) as book:
            chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            if wanted is not None:
                chosen = [_find(book.worksheets, chosen, wanted, path)]
            sheets = [_as_text(sheet, f"{path}, sheet '{sheet.title}'") for sheet in chosen]
    if not any(sheet.filled_rows for sheet in sheets):
        raise UserError(f"{sheets[0].label if wanted else path} is empty")
    return [sheet for sheet in sheets if sheet.filled_rows]


def _find(sheets: list[Any], visible: list[Any], wanted: str, path: Path) -> Any:
    choices = {str(number): sheet for number, sheet in enumerate(visible, 1)}
    choices |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
    with suppress(KeyError):
        return choices[wanted.strip().casefold()]
    names = ", ".join(sheet.title for sheet in visible)
    raise UserError(f"{path} has no sheet '{wanted}'; give --sheet one of: {names}")


def _refuse_large(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
    # zipfile unpacks no more than a part's stated size.
    total = sum(part.file_size for part in parts)
    refuse_growth(path, path.stat().st_size, total, _INSTEAD)
    loaded = [part for part in parts if not part.filename.startswith(("xl/worksh", "xl/media"))]
    if total > _LARGEST_SHEETS_BYTES or any(p.file_size > _LARGEST_PART_BYTES for p in loaded):
        raise UserError(
            f"{path} is too large: unpacked, a workbook may have {_LARGEST_SHEETS_BYTES >> 20} MB, "
            f"with {_LARGEST_PART_BYTES >> 20} MB of text; {_INSTEAD}"
        )


def _as_text(sheet: Any, label: str) -> Sheet:
    spool, lines = Spool(), io.StringIO()
    writer = csv.writer(lines, lineterminator="\n")
    filled = with_digits = width = 0
    for cells in _rows(sheet, label):
        # A workbook stores no empty cell, but at the end of a row that is a missing value.
        width = max(width, len(cells))
        writer.writerow(cells and cells + [""] * (width - len(cells)))
        filled += bool(cells)
        with_digits += any(cell.lstrip("-")[:1].isdigit() for cell in cells)
        if lines.tell() > PIECE_BYTES:
            spool.write(lines.getvalue().encode())
            lines.truncate(lines.seek(0))
    spool.write(lines.getvalue().encode())
    return Sheet(sheet.title, label, spool, filled, with_digits)


def _rows(sheet: Any, label: str) -> Iterator[list[str]]:
    # Some programs state too small a size, at which openpyxl would stop.
    sheet.reset_dimensions()
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        if number > _MOST_ROWS or count > _MOST_CELLS:
            raise UserError(
                f"{label} has over {_MOST_ROWS:,} rows or {_MOST_CELLS:,} cells; {_INSTEAD}"
            )
        cells = ["" if cell.value is None else _cell_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return value.isoformat(" ", "milliseconds")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if not isinstance(value, timedelta):
        return " ".join(str(value).splitlines())
    minutes, milliseconds = divmod(round(abs(value.total_seconds()) * 1000), 60_000)
    text = f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}"
    # Excel takes a typed 5:00 for five hours. As it is shown, it reads as it would from a CSV.
    if not milliseconds and "s" not in cell.number_format.lower():
        return text
    return f"{text}:{milliseconds / 1000:06.3f}".removesuffix(".000")
