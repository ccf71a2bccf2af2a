"""Excel workbooks: which sheets hold the recording."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from acquisition.errors import UserError
from acquisition.files.sheets import Sheet, read_sheets
from acquisition.files.streams import FileSource
from acquisition.files.text import TextFile
from acquisition.options import ReadOptions
from acquisition.source import Block, Gap, Guess, Mark, Stretch

_FEWEST_DATA_ROWS = 10
# Parts of one session follow each other closely. Later ones are more likely other visits.
_LONGEST_PAUSE_S = 3600.0
# Where a recording was split at a beat, the parts' ends are known only to within an interval.
_OVERLAP_S = 2.0


def read(
    path: Path, options: ReadOptions, read_text: Callable[[TextFile, ReadOptions], FileSource]
) -> FileSource:
    """Open the one sheet with data, or several whose dates make them parts of one recording."""
    sheets = read_sheets(path, options.sheet)
    data = [sheet for sheet in sheets if sheet.rows_with_digits >= _FEWEST_DATA_ROWS]
    data = data or [sheet for sheet in sheets if sheet.rows_with_digits] or sheets[:1]
    parts = (read_text(TextFile(s.label, s.text.size, s.text.open), options) for s in data)
    source = next(parts) if len(data) == 1 else None
    if source is None:
        with suppress(UserError):
            source = _joined(list(parts), data)
    if source is None:
        raise UserError(f"{path} has data on several sheets; give --sheet one of: {_names(data)}")
    if others := [sheet for sheet in sheets if sheet not in data]:
        source = source.assuming(f"Sheets with few numbers or none are left out: {_names(others)}.")
    return source.with_info(format=f"{source.info.format}, in a workbook")


def _names(sheets: Sequence[Sheet]) -> str:
    return ", ".join(sheet.name for sheet in sheets)


def _joined(parts: list[FileSource], sheets: list[Sheet]) -> FileSource | None:
    first, stretches = parts[0].info, list[Stretch]()
    pauses_s, end_s = [], 0.0
    for part, sheet in zip(parts, sheets, strict=True):
        info = part.info
        if not (first.started_at and info.started_at and info.end_s):
            return None
        pause_s = info.started_at.timestamp() - first.started_at.timestamp() - end_s
        if info.channels != first.channels or not -_OVERLAP_S <= pause_s <= _LONGEST_PAUSE_S:
            return None
        pauses_s.append(max(pause_s, 0.0))
        start_s = end_s + pauses_s[-1]
        end_s = start_s + info.end_s
        stretches.append(Stretch(start_s, end_s, sheet.name))

    def blocks() -> Iterator[Block]:
        for part, pause_s, stretch in zip(parts, pauses_s, stretches, strict=True):
            if stretch.start_s:
                yield from (Gap(c.name, pause_s, "between sheets") for c in first.channels)
            for block in part.blocks():
                if isinstance(block, Mark):
                    block = replace(block, time=block.time + stretch.start_s)
                yield block

    source = replace(parts[0], blocks=blocks).with_info(end_s=end_s, stretches=tuple(stretches))
    return source.assuming(
        *(said for part in parts for said in part.info.assumptions),
        Guess(
            f"The sheets {_names(sheets)} follow each other in time, and are taken for labelled "
            "parts of one recording; --sheet picks one."
        ),
    )
