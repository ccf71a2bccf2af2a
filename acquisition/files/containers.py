"""Where a file's text is: in the file itself, inside gzip, or on a workbook's sheet."""

import gzip
from collections.abc import Callable
from pathlib import Path
from typing import IO, cast

from acquisition.errors import UserError
from acquisition.files import sheets
from acquisition.files.unpacking import GZIP_SIGNATURE, measure_gzip


def find_text(path: Path) -> tuple[str, int, Callable[[], IO[bytes]]]:
    """Return what to call a file's text, its size in bytes, and a function that opens it afresh."""
    with path.open("rb") as file:
        head = file.read(4) if path.is_file() else b""
    if head.startswith(GZIP_SIGNATURE):
        size, is_whole = measure_gzip(path)
        if not is_whole:
            raise UserError(f"{path} is cut short; copy it again")
        return str(path), size, lambda: cast(IO[bytes], gzip.open(path))
    if sheets.is_workbook(path, head):
        sheet, *others = sheets.read_sheets(path)
        if others:
            raise UserError(
                f"{path} has several sheets ({', '.join(s.name for s in (sheet, *others))}); "
                "hide all but the one that is meant, or save it as CSV"
            )
        return sheet.label, sheet.text.size, sheet.text.open
    return str(path), path.stat().st_size, lambda: path.open("rb")
