"""A file's log in segments that can be read in any order, whatever blocks the file comes in."""

import math
import time
from dataclasses import dataclass
from typing import Any

from acquisition.errors import UserError
from acquisition.source import Samples
from acquisition.timing.slicing import Slicer
from acquisition.timing.timeline import ChannelPosition
from monitor.model.inputs import Input
from monitor.recording import packing
from monitor.recording.opening import OpenedSource
from monitor.sessions.replay.scratch import ScratchFile, Slot

# A seek analyses up to one segment, which must take well under a second.
_LONGEST_SEGMENT_S = 300.0
_MOST_SAMPLES = 1 << 20
# A writer saves once a second. One that has been silent for this long has been killed.
_QUIET_S = 5.0


@dataclass(frozen=True, slots=True)
class Segment:
    """What falls due after the segment before, and up to `end_s`."""

    before: tuple[ChannelPosition, ...]
    end_s: float
    slot: Slot


@dataclass(frozen=True, slots=True)
class _Packed:
    channel: str
    data: bytes


class InputLog:
    """One thread extends it, and any may read it."""

    def __init__(self, source: OpenedSource) -> None:
        self.info = source.info
        self.segments: list[Segment] = []
        self.end_s = source.info.start_s
        self.is_complete = False
        self.problem = ""
        rate_hz = sum(channel.rate_hz or 1.0 for channel in self.info.channels) or 1.0
        self.segment_s = min(_LONGEST_SEGMENT_S, _MOST_SAMPLES / rate_hz)
        self._scales = {channel.name: channel.scale for channel in self.info.channels}
        self._items, self._slicer = source.follow(), Slicer[Input](self.info, wait_out_gaps=True)
        self._has_ended = self._has_waited = False
        self.has_grown = False
        """Whether the file has gained anything since its end was first reached."""
        self._grown_at = time.monotonic()
        self._scratch = ScratchFile()

    @property
    def is_growing(self) -> bool:
        """Whether more is to be expected."""
        return not self.is_complete and time.monotonic() - self._grown_at < _QUIET_S

    def extend(self) -> list[Input] | None:
        """Add a segment, and return its inputs. None if the file has no more at present."""
        slicer, end_s = self._slicer, self.end_s + self.segment_s
        if slicer.next_due_s() > end_s and (self._has_ended or not slicer.wants_more(end_s)):
            end_s = slicer.next_due_s()  # A gap of any length is one segment.
        is_all = not self._read_until(end_s) and slicer.read.reached_s <= end_s
        if is_all and not slicer:
            self.is_complete, self._has_waited = self._has_ended, True
            return None
        before = slicer.given.places()
        items = slicer.take(math.inf if is_all else end_s)
        self.end_s = max(self.end_s, slicer.read.reached_s) if is_all else end_s
        slot = self._scratch.put([self._packed(item) for item in items])
        self.segments.append(Segment(before, self.end_s, slot))
        self._grown_at, self.has_grown = time.monotonic(), self._has_waited
        return items

    def inputs(self, index: int, channel: str | None = None) -> list[Input]:
        """Return a segment's inputs: all, or those of one `channel`."""
        items = self._scratch.get(self.segments[index].slot)
        if channel is not None:
            items = (item for item in items if getattr(item, "channel", None) == channel)
        return [self._unpacked(item) for item in items]

    def close(self) -> None:
        """Give back the disk space."""
        self._scratch.close()

    def _read_until(self, now_s: float) -> bool:
        """Return whether the file reaches beyond a time."""
        while not self._has_ended and self._slicer.wants_more(now_s):
            try:
                if (item := next(self._items)) is None:
                    return False
                self._slicer.add(item)
            except StopIteration:
                self._has_ended = True
            except (UserError, OSError) as error:
                self._has_ended, self.problem = True, f"The rest cannot be read: {error}"
        return not self._has_ended

    def _packed(self, item: Input) -> Input | _Packed:
        if isinstance(item, Samples):
            return _Packed(item.channel, packing.pack(item.values, self._scales[item.channel]))
        return item

    def _unpacked(self, item: Any) -> Any:
        if isinstance(item, _Packed):
            return Samples(item.channel, packing.unpack(item.data, self._scales[item.channel]))
        return item
