"""Garmin FIT activities: the intervals in their HRV messages."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from acquisition.errors import UserError, import_extra
from acquisition.files.intervals import interval_source
from acquisition.files.libraries import EXTRA, decoding
from acquisition.files.streams import FileSource, Floats
from acquisition.options import ReadOptions
from acquisition.source import SourceInfo

# A day's activity, recorded every second, has about 5 MB.
_LARGEST_BYTES = 32 << 20
# Stamps are whole seconds, and an interval is written up to two seconds after its beat.
_JITTER_S = 3.0
_CATCH_UP_STAMPS = 10


@dataclass
class _Activity:
    """HRV messages have no times, but lie in order among the messages that do."""

    intervals_ms: list[int] = field(default_factory=list)
    stamps: list[tuple[int, datetime]] = field(default_factory=list)
    """Each with the number of intervals before it."""
    stops: list[int] = field(default_factory=list)
    """The number of intervals before each stop of the timer."""

    def add(self, message: Any) -> None:
        if message.name == "hrv":
            slots = message.get_value("time", raw_value=True, fallback=None)
            self.intervals_ms += filter(None, slots if isinstance(slots, tuple) else [slots])
        elif message.name in ("record", "event"):
            event, kind, stamp = (
                message.get_value(name, fallback=None)
                for name in ("event", "event_type", "timestamp")
            )
            if isinstance(stamp, datetime):
                self.stamps.append((len(self.intervals_ms), stamp))
            if event == "timer" and str(kind).startswith("stop"):
                self.stops.append(len(self.intervals_ms))


def matches(path: Path, head: bytes) -> bool:
    """Whether a file starts with a FIT header."""
    return head[8:12] == b".FIT" and head[0] in (12, 14)


def read(path: Path, options: ReadOptions) -> FileSource:
    """Open the intervals, with a gap where the timer stopped or the strap dropped out."""
    activity = _decode(path)
    if not activity.intervals_ms:
        raise UserError(
            f"{path} holds no beat-to-beat intervals; turn on the device's Log HRV setting, "
            "and record with a chest strap"
        )
    values = np.array(activity.intervals_ms, np.float64)
    lost_s, started_at = np.full(len(values) + 1, np.nan), None
    lost_s[activity.stops] = 0.0
    if stamps := [each for each in activity.stamps if 0 < each[0] < len(values)]:
        places = np.array([place for place, _ in stamps])
        clock_s = np.array([(stamp - stamps[0][1]).total_seconds() for _, stamp in stamps])
        behind_s = clock_s - np.cumsum(values)[places - 1] / 1000
        started_at = stamps[0][1] + timedelta(seconds=float(behind_s[0]))
        _add_losses(lost_s, places, behind_s)
    lost_s[0] = np.nan
    info = SourceInfo((), format="Garmin FIT", started_at=started_at)
    source = interval_source(info, values, "ms", lost_s=lost_s[:-1])
    return source if stamps else source.assuming("The file has no times, so no dropout can show.")


def _decode(path: Path) -> _Activity:
    fitdecode, activity = import_extra("fitdecode", EXTRA), _Activity()
    if path.stat().st_size > _LARGEST_BYTES:
        raise UserError(f"{path} is too large: a FIT file may have {_LARGEST_BYTES >> 20} MB")
    with decoding(path, "the FIT file"), path.open("rb") as file:
        try:
            for frame in fitdecode.FitReader(file, check_crc=fitdecode.CrcCheck.RAISE):
                if isinstance(frame, fitdecode.FitDataMessage):
                    activity.add(frame)
                elif isinstance(frame, fitdecode.FitHeader) and (
                    not 0 < frame.body_size <= path.stat().st_size - file.tell()
                ):
                    raise UserError(f"{path} is empty or cut short; copy it again")
        except fitdecode.FitEOFError:
            raise UserError(f"{path} is cut short; copy it again") from None
        except fitdecode.FitCRCError:
            raise UserError(f"{path} is damaged, as its checksum shows; copy it again") from None
    return activity


def _add_losses(lost_s: Floats, places: Any, behind_s: Floats) -> None:
    """Put a gap wherever the intervals fall behind the clock, and do not catch up."""
    # Through a dropout the stamps go on. The first since an interval is the one that times it.
    places, first = np.unique(places, return_index=True)
    padded = np.pad(behind_s[first], (0, _CATCH_UP_STAMPS - 1), mode="edge")
    steps_s = np.diff(sliding_window_view(padded, _CATCH_UP_STAMPS).min(axis=1))
    for before, after, step_s in zip(places[:-1], places[1:], steps_s, strict=True):
        if step_s > _JITTER_S:
            # The beats were lost somewhere between the two stamps, so no pair there is kept.
            stopped = np.flatnonzero(lost_s[before:after] == 0)
            if not len(stopped):
                lost_s[before:after] = 0.0
            lost_s[before + (stopped[0] if len(stopped) else 0)] = step_s
