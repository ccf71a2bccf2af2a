"""LabChart text exports: blocks of samples, each under its own header, with comments."""

import contextlib
import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from acquisition.errors import UserError
from acquisition.files import sampling
from acquisition.files.names import arrange, sampled_channel
from acquisition.files.streams import FileSource, Floats
from acquisition.files.tabular import timestamps
from acquisition.files.tabular.dialect import Dialect, is_number, sniff
from acquisition.files.tabular.rows import RowReader, Rows
from acquisition.files.text import TextFile
from acquisition.options import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, ReadOptions
from acquisition.source import Block, Gap, Mark, Notice, SourceInfo
from acquisition.units import SECONDS_IN, standard_unit

_SETTING = re.compile(r'[\s"]*([A-Za-z]+)=')
_COMMENT = re.compile(r"#(?:\*|\d+) ?")

Settings = dict[str, list[str]]


def matches(text: TextFile) -> bool:
    """Whether the file has LabChart's header."""
    keys = {found[1].lower() for line in text.head[:30] if (found := _SETTING.match(line))}
    return "interval" in keys and bool(keys & {"channeltitle", "exceldatetime", "timeformat"})


def read(text: TextFile, options: ReadOptions) -> FileSource:
    """Open the channels. The time between blocks is a gap."""
    dialect = sniff([_COMMENT.split(line)[0] for line in text.head])
    first = next(_runs(text, dialect), None)
    if first is None:
        raise UserError(f"{text.label} ends in its header; export it again")
    export = _Export(text, dialect, *first)
    info = SourceInfo(export.channels, format="LabChart text", started_at=export.started_at)
    return FileSource(info, export.blocks)


class _Export:
    def __init__(
        self, text: TextFile, dialect: Dialect, settings: Settings, number: int, lines: list[str]
    ) -> None:
        self._text, self._dialect, self._settings = text, dialect, settings
        self._period_s = self._interval_s(settings, number)
        cells = dialect.split(_COMMENT.split(lines[0])[0])
        titles = settings.get("channeltitle") or [""] * (len(cells) - 1)
        # Before the samples there may be a column of times, and one of dates.
        self._leading = len(cells) - len(titles)
        if not (titles and 0 <= self._leading <= 2):
            raise UserError(
                f"{text.at(number)}: {len(cells)} cells for {len(titles)} channels; export it again"
            )
        self._timed = self._leading > 0 and is_number(cells[0])
        self.channels = arrange(
            sampled_channel(title, unit, round(1 / self._period_s, 9))
            for title, unit in zip(titles, _units(settings, len(titles)), strict=True)
        )
        self.started_at = self._block_start(settings)
        if self.started_at and self._timed and self._from_block_start(settings):
            with contextlib.suppress(ValueError, OverflowError):
                self.started_at += timedelta(seconds=dialect.number(cells[0]))

    def blocks(self) -> Iterator[Block]:
        width = self._leading + len(self.channels)
        reader = RowReader(
            self._text, self._dialect, width, [0] * self._timed + [*range(self._leading, width)]
        )
        grid = sampling.Grid(self._period_s, 1.5 * self._period_s)
        clock_s, before, current = 0.0, math.nan, None
        for settings, number, lines in _runs(self._text, self._dialect):
            comments = _take_comments(number, lines)
            rows = reader.parse(number, lines)
            if not len(rows.lines):
                continue
            times_s = rows.values[:, 0] if self._timed else np.full(len(rows.lines), np.nan)
            if current is not None and settings is not current:
                lost_s = self._lost_s(settings, number, float(times_s[0]), clock_s)
                yield from (
                    Gap(channel.name, lost_s, "between blocks") for channel in self.channels
                )
                clock_s, before = clock_s + lost_s, math.nan
            steps_s = np.diff(times_s, prepend=before)
            # LabChart prints few digits, so late in a long block the times stand still and leap.
            steps_s[steps_s <= np.abs(times_s) * 2e-5] = np.nan
            jumps_s = np.where(steps_s > grid.longest_step_s, steps_s, self._period_s)
            row_times_s = clock_s - self._period_s + np.cumsum(jumps_s)
            yield from _marks(comments, rows, row_times_s)
            yield from sampling.place_rows(
                self.channels, rows.values[:, self._timed :], steps_s, grid
            )
            clock_s, before, current = row_times_s[-1] + self._period_s, times_s[-1], settings
        yield from map(Notice, reader.left_out())

    def _lost_s(self, settings: Settings, number: int, first_s: float, clock_s: float) -> float:
        count = len(self.channels)
        if (
            self._interval_s(settings, number) != self._period_s
            or _titles(settings) != _titles(self._settings)
            or _units(settings, count) != _units(self._settings, count)
        ):
            raise UserError(
                f"{self._text.at(number)}: this block has other channels, units or another rate "
                "than the first; export it on its own"
            )
        start = self._block_start(settings)
        if start is None or self.started_at is None:
            return 0.0
        offset_s = first_s if self._from_block_start(settings) and math.isfinite(first_s) else 0.0
        return max(0.0, (start - self.started_at).total_seconds() + offset_s - float(clock_s))

    def _interval_s(self, settings: Settings, number: int) -> float:
        value, _, unit = " ".join(settings.get("interval", [])).partition(" ")
        try:
            period_s = float(value.replace(",", ".")) * SECONDS_IN[standard_unit(unit or "s")]
            if LOWEST_RATE_HZ <= 1 / period_s <= HIGHEST_RATE_HZ:
                return period_s
        except (ValueError, KeyError, ZeroDivisionError):
            pass
        raise UserError(
            f"{self._text.at(number)}: the header above needs a line like 'Interval= 0.01 s'"
        )

    @staticmethod
    def _from_block_start(settings: Settings) -> bool:
        return "".join(settings.get("timeformat", ["startofblock"])).lower() == "startofblock"

    @staticmethod
    def _block_start(settings: Settings) -> datetime | None:
        days = [*settings.get("exceldatetime", []), ""][0]
        try:
            return timestamps.from_spreadsheet(float(days.replace(",", ".")))
        except ValueError:
            return None


def _runs(text: TextFile, dialect: Dialect) -> Iterator[tuple[Settings, int, list[str]]]:
    """Yield runs of data lines, each with its block's settings and its first line's number."""
    settings: Settings = {}
    in_header = False
    for first, lines in text.chunks():
        headers = [
            place for place, line in enumerate(lines) if "=" in line and _SETTING.match(line)
        ]
        start = 0
        for stop in [*headers, len(lines)]:
            while start < stop and not dialect.split(lines[start]):
                start += 1
            if start < stop and settings:
                in_header = False
                yield settings, first + start, lines[start:stop]
            if stop < len(lines):
                if not in_header:
                    settings, in_header = {}, True
                key, *cells = dialect.split(lines[stop])
                key, _, joined = key.partition("=")
                settings[key.lower()] = [joined, *cells] if joined else cells
            start = stop + 1


def _titles(settings: Settings) -> list[str]:
    return [title.lower() for title in settings.get("channeltitle", [])]


def _units(settings: Settings, count: int) -> list[str]:
    """`*` stands for a channel without a conversion, whose unit is that of its range."""
    names = (settings.get("unitname", ["*"] * count) + [""] * count)[:count]
    ranges = (settings.get("range", []) + [""] * count)[:count]
    return [
        standard_unit(range_.partition(" ")[2] if name == "*" else name)
        for name, range_ in zip(names, ranges, strict=True)
    ]


def _take_comments(first: int, lines: list[str]) -> list[tuple[int, str]]:
    """Cut the comments off their lines, and return them with the lines' numbers."""
    comments = []
    for place in [place for place, line in enumerate(lines) if "#" in line]:
        row, *texts = _COMMENT.split(lines[place])
        if texts:
            lines[place] = row.rstrip('" ')[:-1]
            comments += [(first + place, text.strip('" \t;,')) for text in texts]
    return comments


def _marks(comments: list[tuple[int, str]], rows: Rows, times_s: Floats) -> Iterator[Mark]:
    for number, text in comments:
        row = min(int(np.searchsorted(rows.lines, number)), len(times_s) - 1)
        yield Mark(float(times_s[row]), text)
