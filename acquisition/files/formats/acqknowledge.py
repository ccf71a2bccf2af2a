"""Text that BIOPAC's AcqKnowledge exports."""

import re

from acquisition.errors import UserError
from acquisition.files import sampling
from acquisition.files.names import arrange, sampled_channel
from acquisition.files.streams import FileSource
from acquisition.files.tabular import preamble
from acquisition.files.tabular.dialect import DELIMITERS, is_number, sniff
from acquisition.files.tabular.rows import RowReader
from acquisition.files.text import TextFile
from acquisition.options import ReadOptions
from acquisition.source import SourceInfo

_COUNT = re.compile(r"\W*(\d{1,3}) channels?\W*", re.IGNORECASE)


def matches(text: TextFile) -> bool:
    """Whether the file has a line such as `2 msec/sample`, and then one such as `3 channels`."""
    return _count_line(text) is not None


def read(text: TextFile, options: ReadOptions) -> FileSource:
    """Open the channels, each of which has a line for its label and one for its unit."""
    line, count = _count_line(text) or (0, 0)
    rate = list(preamble.stated_rates([text.head[line - 2]], "", text.label, ()))
    end = line + 2 * count
    described = [each.strip(DELIMITERS + '" ') for each in text.head[line:end]]
    dialect = sniff(text.head[end:])
    rows = [(n, cells) for n, s in enumerate(text.head[end:], end) if (cells := dialect.split(s))]
    # Under the columns' names stands the number of samples in each.
    names = rows.pop(0)[1] if rows and not is_number(rows[0][1][-1]) else []
    lengths = rows.pop(0)[1] if rows and names and _are_lengths(rows[0][1], count) else []
    width = len(names or (rows[0][1] if rows else []))
    if not (rate and rows and 0 < count <= width <= count + 1):
        raise UserError(f"{text.at(line)}: no table of {count} channels follows; export it again")
    places, channels, slower = [], [], []
    sizes = [int(re.sub(r"\D", "", cell) or 0) for cell in lengths[-count:]] or [0] * count
    for place, size in enumerate(sizes):
        label, unit = described[2 * place : 2 * place + 2]
        name = f"{names[place - count]} ({label})" if names else label
        if size < 0.9 * max(sizes):
            slower.append(f"'{name}' has fewer samples than the table has rows, and is left out.")
        else:
            places.append(width - count + place)
            channels.append(sampled_channel(name, unit, round(rate[0], 9)))
    info = SourceInfo(arrange(channels), format="AcqKnowledge text")
    reader = RowReader(text, dialect, width, places)
    return sampling.row_source(info, reader, rows[0][0] + 1).assuming(*slower)


def _count_line(text: TextFile) -> tuple[int, int] | None:
    for number, line in enumerate(text.head[1:20], 2):
        if (found := _COUNT.fullmatch(line)) and "/sample" in text.head[number - 2].lower():
            return number, int(found[1])
    return None


def _are_lengths(cells: list[str], count: int) -> bool:
    sizes = [cell.lower().removesuffix(" samples") for cell in cells if cell]
    return len(sizes) == count and all(size.isdecimal() for size in sizes)
