"""OpenSignals text files, from BITalino and biosignalsplux."""

import re
from dataclasses import replace

import numpy as np

from acquisition.errors import UserError
from acquisition.files import sampling
from acquisition.files.names import arrange, sampled_channel
from acquisition.files.streams import FileSource, Floats
from acquisition.files.tabular.dialect import sniff
from acquisition.files.tabular.rows import RowReader
from acquisition.files.tabular.timestamps import parse_moment
from acquisition.files.text import TextFile
from acquisition.options import HIGHEST_RATE_HZ, ReadOptions
from acquisition.source import Channel, Scale, SourceInfo


def _lists(header: str, key: str) -> list[list[str]]:
    """Return a list for each device. The JSON is only searched, since spreadsheets mangle it."""
    found = re.findall(rf"\b{key}\s*:\s*\[([^\[\]]*)\]", header, re.IGNORECASE)
    return [list(filter(None, map(str.strip, re.split(r"[,;\t]", items)))) for items in found]


def _value(header: str, key: str) -> str:
    """Return the first device's value."""
    found = re.search(rf"\b{key}\s*:\s*(\d[-\d:.]*)", header, re.IGNORECASE)
    return found[1] if found else ""


def matches(text: TextFile) -> bool:
    """Whether the file has OpenSignals' first line."""
    return any("opensignals text file format" in line.lower() for line in text.head[:20])


def read(text: TextFile, options: ReadOptions) -> FileSource:
    """Open the analogue channels. A skip in the sequence number is a gap."""
    end = next((n for n, line in enumerate(text.head, 1) if "endofheader" in line.lower()), 0)
    header = " ".join(text.head[:end]).replace('"', "")
    try:
        channels, places, width = _channels(header)
    except (ValueError, IndexError):
        raise UserError(
            f"{text.at(2)}: the OpenSignals header is cut short or damaged; export the file again"
        ) from None
    # A title or the columns' names may have been typed in above the numbers.
    end = next((n for n in range(end, len(text.head)) if re.match(r"\W*\d", text.head[n])), end)
    dialect = sniff(text.head[end:])
    reader = RowReader(text, dialect, width, places)
    if (reader.parse(end + 1, text.head[end:]).values % 1 > 0).any():
        # The converted export holds physical values, in a unit that it does not state.
        channels = tuple(replace(c, unit="", scale=None, rails=None) for c in channels)
    period_s = 1 / float(_value(header, "sampling rate"))
    grid = sampling.Grid(period_s, 1.5 * period_s)
    is_bitalino = "bitalino" in header.lower()

    def steps_s(numbers: Floats) -> Floats:
        # BITalino counts in 4 bits, so only the remainder of a longer loss is known.
        steps = (np.diff(numbers) - 1) % (2**4 if is_bitalino else 2**32) + 1
        return np.where(steps > 2**31, 1, steps) * period_s

    stamp = f"{_value(header, 'date')} {_value(header, 'time')}"
    started_at = parse_moment(stamp, "%Y-%m-%d %H:%M:%S" + ".%f" * ("." in stamp))
    info = SourceInfo(channels, format="OpenSignals", started_at=started_at)
    reader = RowReader(text, dialect, width, [0, *places])
    return sampling.row_source(info, reader, end + 1, steps_s, grid)


def _channels(header: str) -> tuple[tuple[Channel, ...], list[int], int]:
    """Return the channels, their columns, and the number of columns."""
    rate_hz = float(_value(header, "sampling rate"))
    lists = (_lists(header, key) for key in ("column", "sensor", "resolution"))
    devices = list(zip(*lists, strict=True))
    positions = re.findall(r"\bposition\s*:\s*(\d+)", header)
    if len(positions) == len(devices):
        devices = [device for _, device in sorted(zip(map(int, positions), devices, strict=True))]
    channels, places, width = [], [], 0
    for columns, sensors, resolutions in devices:
        # The sensors are the last columns, after the sequence number and the digital lines.
        for back in range(-len(sensors), 0):
            sensor = sensors[back].upper().removesuffix("BIT").removesuffix("BITREV")
            rails = (0.0, 2.0 ** min(int(resolutions[back]), 32) - 1)
            channel = sampled_channel(sensor, "counts", rate_hz, scale=Scale(), rails=rails)
            channels.append(replace(channel, name=columns[back], auto_gain=False))
            places.append(width + len(columns) + back)
        width += len(columns)
    if not channels or not 1 <= rate_hz <= HIGHEST_RATE_HZ:
        raise ValueError
    return arrange(channels), places, width
