"""Vital Recorder's files (.vital), which also hold the public VitalDB cases."""

import gzip
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from functools import partial
from pathlib import Path
from typing import IO, cast

import numpy as np

from acquisition.errors import UserError
from acquisition.files.formats.vital_packets import SIGNATURE, WAVE, Contents, Track, TrackInfo
from acquisition.files.libraries import FormatError, decoding
from acquisition.files.names import arrange, kind_of, sampled_channel
from acquisition.files.streams import FileSource, Floats, abreast
from acquisition.files.unpacking import GZIP_SIGNATURE, measure_gzip
from acquisition.kinds import KINDS, Form
from acquisition.options import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, ReadOptions
from acquisition.source import Block, Channel, Gap, Kind, Mark, Samples, Scale, SourceInfo

_MEANINGS = {
    1: Kind.ECG,
    4: Kind.PRESSURE,
    8: Kind.PPG,
    10: Kind.SPO2,
    11: Kind.RESPIRATION,
    19: Kind.TEMPERATURE,
}
_HEART_RATE = 2
_BLOCK_S, _LARGEST_BLOCK = 60.0, 1 << 16
_LONGEST_DAYS = 366


@dataclass(frozen=True, slots=True)
class _Run:
    """Values of a track that follow a gap, or the start."""

    gap_s: float | None
    first: int
    count: int


def matches(path: Path, head: bytes) -> bool:
    """Whether a file starts with the signature, packed or not."""
    if head.startswith(GZIP_SIGNATURE):
        with suppress(zlib.error):
            head = zlib.decompressobj(wbits=31).decompress(head, 8)
    return head.startswith(SIGNATURE) and head[5:8] == bytes(3)


def read(path: Path, options: ReadOptions) -> FileSource:
    """Open the waves, SpO2, temperatures and heart rates, and any number that `--channel` names."""
    with decoding(path, "the Vital Recorder file"), path.open("rb") as packed:
        file = cast(IO[bytes], packed)
        if packed.peek().startswith(GZIP_SIGNATURE):
            measure_gzip(path)
            file = cast(IO[bytes], gzip.GzipFile(fileobj=packed))
        contents = Contents(file, partial(_is_wanted, options))
        tracks = [track for track in contents.tracks if track.values.size >= track.dtype.itemsize]
        if not tracks:
            state = "is cut short before any" if contents.is_cut else "holds no"
            raise UserError(f"{path} {state} waves, SpO2 or temperatures")
        zero_s = min(min(track.starts_s) for track in tracks)
        if max(max(track.starts_s) for track in tracks) - zero_s > _LONGEST_DAYS * 86_400:
            raise FormatError(f"the times span over {_LONGEST_DAYS} days")
        uses = Counter(track.info.name for track in tracks)
        channels = arrange(_channel(track, uses[track.info.name] > 1) for track in tracks)
    parts = [
        _source(track, channel, zero_s, contents.is_packed)
        for track, channel in zip(tracks, channels, strict=True)
    ]
    is_zone = abs(contents.minutes_to_utc) < 24 * 60
    zone = timezone(timedelta(minutes=-contents.minutes_to_utc)) if is_zone else UTC
    end_s = max(part.info.end_s or 0.0 for part in parts)
    info = SourceInfo(
        channels,
        format="Vital Recorder",
        end_s=end_s,
        started_at=datetime.fromtimestamp(zero_s, zone),
        assumptions=tuple(said for part in parts for said in part.info.assumptions),
    )
    source = FileSource(info, partial(abreast, parts))
    if contents.is_cut:
        source = source.assuming(f"{path.name} is cut short: {end_s:g} s are whole, and were read.")
    if contents.left_out and not options.channels:
        names = ", ".join(list(contents.left_out)[:12]) + ", …" * (len(contents.left_out) > 12)
        source = source.assuming(f"Other tracks are not read: {names}.")
    return source.with_marks(
        Mark(min(max(time - zero_s, 0.0), end_s), text) for time, text in contents.events if text
    )


def _is_wanted(options: ReadOptions, info: TrackInfo) -> bool:
    if info.kind == WAVE:
        return LOWEST_RATE_HZ <= info.rate_hz <= HIGHEST_RATE_HZ
    asked = {name.partition("=")[0].rpartition("/")[2].casefold() for name in options.channels}
    is_reading = _kind(info) is not Kind.OTHER
    return is_reading or info.meaning == _HEART_RATE or info.name.casefold() in asked


def _kind(info: TrackInfo) -> Kind:
    """A name such as `IBP2` leaves open which vessel it is, so there the meaning decides."""
    is_vague = info.meaning and info.name.upper().startswith("IBP")
    form = Form.WAVEFORM if info.kind == WAVE else Form.READING
    kinds = (Kind.OTHER if is_vague else kind_of(info.name), _MEANINGS.get(info.meaning))
    return next((k for k in kinds if k and k is not Kind.OTHER and k.form is form), Kind.OTHER)


def _channel(track: Track, has_namesake: bool) -> Channel:
    info, rate_hz, scale = track.info, track.info.rate_hz, None
    if info.kind != WAVE:
        steps_s = np.diff(np.unique(track.starts_s))
        rate_hz = (
            1 / min(max(round(float(np.median(steps_s)), 3), 0.01), 1e4) if len(steps_s) else 1
        )
    elif track.dtype.kind != "f":
        if not (1e-20 < abs(info.gain) < 1e20 and abs(info.offset) < 1e20):
            raise FormatError(f"'{info.name}' has an impossible scale")
        scale = Scale(1 / info.gain, -info.offset / info.gain)
    kind = _kind(info)
    channel = sampled_channel(kind, info.unit, float(rate_hz), scale=scale)
    return replace(
        channel,
        name=f"{info.device}/{info.name}" if has_namesake and info.device else info.name,
        kind=kind if channel.unit in (KINDS[kind].units or [channel.unit]) else Kind.OTHER,
        optional=info.kind != WAVE,
    )


def _source(track: Track, channel: Channel, zero_s: float, is_packed: bool) -> FileSource:
    rate_hz = channel.rate_hz or 1.0
    step = int(min(max(_BLOCK_S * rate_hz, 1), _LARGEST_BLOCK))

    def blocks() -> Iterator[Block]:
        for run in _runs(track, rate_hz, zero_s):
            if run.gap_s is not None:
                yield Gap(channel.name, run.gap_s, "not recorded")
            for first in range(run.first, run.first + run.count, step):
                count = min(step, run.first + run.count - first)
                yield Samples(channel.name, _values(track, channel, first, count, is_packed))

    end_s, count = 0.0, 0
    for run in _runs(track, rate_hz, zero_s):
        end_s, count = end_s + (run.gap_s or 0.0) + run.count / rate_hz, count + run.count
    source = FileSource(SourceInfo((channel,), end_s=end_s), blocks)
    if twice := track.values.size // track.dtype.itemsize - count:
        return source.assuming(
            f"{twice:,} values of '{channel.name}' are stamped with times that others have "
            "already, and are left out."
        )
    return source


def _runs(track: Track, rate_hz: float, zero_s: float) -> Iterator[_Run]:
    """Put a track's runs in order of time, without what overlaps."""
    counts = np.array(track.counts)
    firsts = np.cumsum(counts) - counts
    # The last packet of a file that was cut has more in its count than in the spool.
    counts = counts.clip(0, track.values.size // track.dtype.itemsize - firsts)
    # A reading's time is only roughly on the grid, and none is lost unless a whole step is.
    slack = 0.5 if track.info.kind == WAVE else 0.9
    run, clock_s = _Run(None, 0, 0), 0.0
    for place in np.argsort(track.starts_s, kind="stable"):
        late_s = track.starts_s[place] - zero_s - clock_s
        skipped = min(round(-late_s * rate_hz) if late_s * rate_hz < -slack else 0, counts[place])
        first, count = int(firsts[place] + skipped), int(counts[place] - skipped)
        if not count:
            continue
        is_late = late_s * rate_hz > slack or (not run.count and late_s > 1e-6)
        if not is_late and first == run.first + run.count:
            run = _Run(run.gap_s, run.first, run.count + count)
        else:
            yield run
            is_broken = is_late or (skipped and track.info.kind == WAVE)
            run = _Run(late_s * is_late if is_broken else None, first, count)
        clock_s += late_s * is_late + count / rate_hz
    yield run


def _values(track: Track, channel: Channel, first: int, count: int, is_packed: bool) -> Floats:
    size = track.dtype.itemsize
    raw = np.frombuffer(track.values.read(first * size, count * size), track.dtype)
    with np.errstate(invalid="ignore"):
        values = channel.scale.physical(raw) if channel.scale else raw.astype(np.float64)
    if is_packed and raw.dtype.kind != "f":
        limits = np.iinfo(raw.dtype.name)
        values[raw == (limits.min or limits.max)] = np.nan
    values[np.isinf(values)] = np.nan
    return values
