"""A stretch of the log with what the live engine found in it, and its form as bytes."""

import json
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.source import (
    Channel,
    Condition,
    Gap,
    Intervals,
    Mark,
    Notice,
    RateCorrection,
    Samples,
    Status,
    Tick,
)
from acquisition.timing.timeline import ChannelPosition
from monitor.detectors.events import Events, QualityChange
from monitor.model.alarm import AlarmEvent
from monitor.model.inputs import (
    Acknowledge,
    ChangeSettings,
    Fault,
    FreezeBaseline,
    Input,
    Pause,
    Restore,
)
from monitor.recording import packing, plain
from monitor.recording.header import LONGEST_S

LARGEST_BYTES = 64 << 20
"""The most that a chunk may inflate to. The writer's largest are about a quarter of it."""
_LARGEST_INDEX_BYTES = 8 << 20

_TYPES: dict[str, type[Input]] = {
    "gap": Gap,
    "status": Status,
    "rate": RateCorrection,
    "tick": Tick,
    "mark": Mark,
    "notice": Notice,
    "acknowledge": Acknowledge,
    "pause": Pause,
    "fault": Fault,
    "settings": ChangeSettings,
    "restore": Restore,
    "baseline": FreezeBaseline,
}
_NAMES = {kind: name for name, kind in _TYPES.items()}
_EVENT = np.dtype([("time", "<f8"), ("amplitude", "<f8"), ("gap_before", "?"), ("bits", "u1")])
# The lowest bit is `odd_shape`, and the traits follow it.
_TRAITS_SHIFT = 5


@dataclass(frozen=True, slots=True, eq=False)
class Chunk:
    """Consecutive inputs."""

    before: tuple[ChannelPosition, ...]
    """Where each channel stood, so that a chunk can be placed when the one before is lost."""
    end_s: float
    items: Sequence[Input]
    events: Mapping[str, Events]
    alarms: Sequence[AlarmEvent] = ()


def check(item: Input) -> None:
    """Raise `ValueError` for an input that no engine takes, and so no recording holds."""
    if isinstance(item, Tick):
        is_possible = abs(item.time) <= LONGEST_S
    elif isinstance(item, Mark):
        is_possible = abs(item.time) + abs(item.duration_s) <= LONGEST_S
    elif isinstance(item, Gap):
        is_possible = 0 <= item.seconds <= LONGEST_S
    elif isinstance(item, RateCorrection):
        is_possible = 0 < item.rate_hz < math.inf
    else:
        is_possible = type(item) in _NAMES or isinstance(item, Samples | Intervals)
    if not is_possible:
        raise ValueError(f"{item!r:.80} is not possible")


def encode(chunk: Chunk, channels: Sequence[Channel], *, thorough: bool) -> bytes:
    """Return all of a chunk but its end and its alarms, which have columns of their own."""
    values: dict[str, list[np.ndarray]] = {channel.name: [] for channel in channels}
    log: list[tuple[Any, ...]] = []
    for item in chunk.items:
        if isinstance(item, Samples):
            log.append(("samples", item.channel, len(item.values)))
        elif isinstance(item, Intervals):
            normal = None if item.normal is None else item.normal.astype(int).tolist()
            log.append(("intervals", item.channel, len(item.values), normal))
        else:
            log.append((_NAMES[type(item)], item))
            continue
        values[item.channel].append(item.values)
    sections = [
        packing.pack(_joined(parts), channel.scale, thorough=thorough) if parts else b""
        for channel, parts in zip(channels, values.values(), strict=True)
    ]
    sections += map(_pack_events, chunk.events.values())
    index = {
        "before": chunk.before,
        "log": log,
        "events": [(name, events.quality) for name, events in chunk.events.items()],
        "sizes": [len(section) for section in sections],
    }
    return _deflate([plain.dumps(index).encode() + b"\n", *sections], thorough)


def decode(
    data: bytes, end_s: float, alarms: Sequence[AlarmEvent], channels: Sequence[Channel]
) -> Chunk:
    """Undo `encode`, or raise one of `plain.MALFORMED`."""
    whole = _inflate(data)
    offset = whole.index(b"\n", 0, _LARGEST_INDEX_BYTES) + 1
    index, sections = json.loads(whole[:offset]), []
    for size in index["sizes"]:
        sections.append(memoryview(whole)[offset : offset + size])
        if size < 0 or (offset := offset + size) > len(whole):
            raise ValueError("its sections do not fit")
    values = {
        channel.name: packing.unpack(section, channel.scale) if section else np.empty(0)
        for channel, section in zip(channels, sections[: len(channels)], strict=True)
    }
    events = {
        plain.build(str, name): _unpack_events(section, quality)
        for (name, quality), section in zip(index["events"], sections[len(channels) :], strict=True)
    }
    before = tuple(_place(*place) for place, _ in zip(index["before"], channels, strict=True))
    return Chunk(before, end_s, list(_items(index["log"], values)), events, alarms)


def _items(log: list[Any], values: dict[str, np.ndarray]) -> Iterator[Input]:
    for name, *fields in log:
        if name in _TYPES:
            item = plain.build(_TYPES[name], fields[0])
            check(item)
            if hasattr(item, "channel") and item.channel not in values:
                raise ValueError(f"there is no channel {item.channel!r:.40}")
            yield item
            continue
        channel, count = fields[:2]
        taken, values[channel] = values[channel][:count], values[channel][count:]
        if len(taken) != count or name not in ("samples", "intervals"):
            raise ValueError("its log does not match its samples")
        if name == "samples":
            yield Samples(channel, taken)
        else:
            normal = None if fields[2] is None else np.array(fields[2], np.bool_).reshape(count)
            yield Intervals(channel, taken, normal)


def _place(position_s: float, rate_hz: float | None, condition: str) -> ChannelPosition:
    if not abs(position_s) <= LONGEST_S or not (rate_hz is None or 0 < rate_hz < math.inf):
        raise ValueError("a channel's place is not possible")
    return ChannelPosition(float(position_s), rate_hz, Condition(condition))


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _pack_events(events: Events) -> bytes:
    rows = np.empty(len(events), _EVENT)
    rows["time"], rows["amplitude"] = events.time, events.amplitude
    rows["gap_before"] = events.gap_before
    rows["bits"] = events.odd_shape | events.traits >> _TRAITS_SHIFT
    return rows.tobytes()


def _unpack_events(section: memoryview, quality: list[object]) -> Events:
    rows = np.frombuffer(section, _EVENT)
    time, amplitude, gap_before, bits = (rows[name].copy() for name in _EVENT.names or ())
    changes = tuple(plain.build(QualityChange, change) for change in quality)
    traits = (bits >> 1).astype(np.uint16) << _TRAITS_SHIFT + 1
    return Events(time, amplitude, gap_before, bits & 1 > 0, changes, traits)


def _deflate(sections: list[bytes], thorough: bool) -> bytes:
    if not thorough:
        return zlib.compress(b"".join(sections), 0)
    # Noise has no repeats to look for. Runs and a code for each section are smaller, and faster.
    stream = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [stream.compress(section) + stream.flush(zlib.Z_BLOCK) for section in sections]
    return b"".join(parts) + stream.flush()


def _inflate(data: bytes) -> bytes:
    stream = zlib.decompressobj()
    try:
        whole = stream.decompress(data, LARGEST_BYTES)
    except zlib.error as error:
        raise ValueError("it fails its checksum") from error
    if not stream.eof:
        raise ValueError("it is cut short, or larger than any chunk")
    return whole
