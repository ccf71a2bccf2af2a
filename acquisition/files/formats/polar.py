"""Polar .hrm files that were recorded beat by beat."""

import re

from acquisition.errors import UserError
from acquisition.files.intervals import interval_source
from acquisition.files.streams import FileSource
from acquisition.files.tabular.dialect import sniff
from acquisition.files.tabular.rows import RowReader
from acquisition.files.tabular.timestamps import TimestampParser, has_time, parse_moment
from acquisition.files.text import TextFile
from acquisition.options import ReadOptions
from acquisition.source import SourceInfo

# The value of `Interval` that stands for RR; the others are seconds between heart rates.
_BEAT_BY_BEAT = "238"
# The watch runs for up to an interval before the first beat, and after the last.
_LENGTH_SLACK_S = 5.0


def matches(text: TextFile) -> bool:
    """Whether the file has a [Params] section."""
    return any("[params]" in line.lower() for line in text.head)


def read(text: TextFile, options: ReadOptions) -> FileSource:
    """Open the intervals under [HRData]."""
    settings: dict[str, str] = {}
    for number, line in text.lines():  # noqa: B007
        if "[hrdata]" in line.lower():
            break
        if setting := re.match(r"\W*(\w+)\s*=\s*([\d:.]+)", line[:100]):
            settings.setdefault(setting[1].lower(), setting[2])
    else:
        raise UserError(f"{text.at(number)}: the file ends before [HRData]; export it again")
    if settings.get("interval") != _BEAT_BY_BEAT:
        raise UserError(
            f"{text.label}: Interval={settings.get('interval', '')} means averaged heart rates, "
            f"not beats; record with the watch's R-R setting (Interval={_BEAT_BY_BEAT})"
        )
    _, lines = next(text.chunks(number + 1), (0, [""]))
    dialect = sniff(lines[:100])
    reader = RowReader(text, dialect, max(len(dialect.split(line)) for line in lines[:100]), [0])
    values = reader.everything(number + 1).values[:, 0]
    stamp = f"{settings.get('date')} {settings.get('starttime', '').partition('.')[0]}"
    info = SourceInfo((), format="Polar HRM", started_at=parse_moment(stamp, "%Y%m%d %H:%M:%S"))
    source = interval_source(info, values, "ms").assuming(*reader.left_out())
    held_s, length = source.info.end_s or 0.0, settings.get("length", "")
    length_s = TimestampParser().seconds(length) if has_time(length) else 0.0
    if held_s < length_s - _LENGTH_SLACK_S:
        return source.assuming(
            f"The intervals add up to {held_s:.0f} s of the {length_s:.0f} s that the header "
            "gives: the file is cut short, or the watch lost beats."
        )
    return source
