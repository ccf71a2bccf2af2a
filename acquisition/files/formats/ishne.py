"""Holter recordings in the ISHNE standard's format: a fixed header, and interleaved samples."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from acquisition.errors import UserError
from acquisition.files.libraries import FormatError, decoding
from acquisition.files.names import arrange
from acquisition.files.streams import BLOCK_VALUES, FileSource
from acquisition.options import ReadOptions
from acquisition.source import Block, Channel, Kind, Samples, Scale, SourceInfo

_HEADER_BYTES, _MOST_LEADS = 522, 12
_LEADS = ("X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF", *(f"V{n}" for n in range(1, 7)))
# Codes 0 and 1 are an unknown and a generic lead.
_LEAD_NAMES = dict(enumerate((*_LEADS, "ES", "AS", "AI"), 2))
_LEAD_FAULT = -32768


def matches(path: Path, head: bytes) -> bool:
    """Whether a file starts with the standard's signature."""
    return head.startswith(b"ISHNE1.0")


def read(path: Path, options: ReadOptions) -> FileSource:
    """Open the leads. The patient's name and dates of birth in the header are not read."""
    with decoding(path, "the ISHNE header"), path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if len(header) < _HEADER_BYTES:
            raise FormatError(f"the file ends at byte {len(header)}")
        promised, _, offset = struct.unpack_from("<IiI", header, 14)
        if offset < _HEADER_BYTES:
            raise FormatError(f"the samples are said to start at byte {offset}")
        channels = _channels(header)
    rate_hz, frame_bytes = channels[0].rate_hz or 1.0, 2 * len(channels)
    frames = (path.stat().st_size - offset) // frame_bytes
    if frames <= 0:
        raise UserError(f"{path} ends before its first sample; copy it again")

    def blocks() -> Iterator[Block]:
        step = BLOCK_VALUES // len(channels)
        with decoding(path, "the signal"):
            file = path.open("rb")
        with file:
            file.seek(offset)
            for start in range(0, frames, step):
                size = min(step, frames - start) * frame_bytes
                if len(content := file.read(size)) < size:
                    raise UserError(f"{path} has shrunk since it was opened; open it again")
                leads = np.frombuffer(content, "<i2").reshape(-1, len(channels)).T
                for channel, counts in zip(channels, leads, strict=True):
                    assert channel.scale is not None
                    values = channel.scale.physical(counts)
                    values[counts == _LEAD_FAULT] = np.nan
                    yield Samples(channel.name, values)

    started_at = None
    with suppress(ValueError):  # An unknown date is written as zeros or -9.
        day, month, year, hour, minute, second = struct.unpack_from("<3h6x3h", header, 138)
        started_at = datetime(year, month, day, hour, minute, second)
    info = SourceInfo(channels, format="ISHNE", end_s=frames / rate_hz, started_at=started_at)
    source = FileSource(info, blocks)
    # Some programs count the samples of one lead, and others those of all.
    if promised in (frames, frames * len(channels)):
        return source
    state = "is cut short" if promised > frames else "does not match its header"
    return source.assuming(
        f"{path.name} {state}: it holds {frames:,} samples a lead, which were read, and its header "
        f"gives {promised:,}."
    )


def _channels(header: bytes) -> tuple[Channel, ...]:
    (count,), (rate_hz,) = (
        struct.unpack_from("<h", header, 156),
        struct.unpack("<h", header[272:274]),
    )
    if not 1 <= count <= _MOST_LEADS:
        raise FormatError(f"the number of leads is {count}")
    if rate_hz <= 0:
        raise FormatError(f"the sampling rate is {rate_hz}")
    codes, steps_nv = (struct.unpack_from(f"<{count}h", header, at) for at in (158, 206))
    return arrange(
        Channel(
            f"ECG {_LEAD_NAMES.get(code, number)}",
            Kind.ECG,
            "mV" if step_nv > 0 else "counts",
            float(rate_hz),
            Scale(1e6 / step_nv) if step_nv > 0 else Scale(),
        )
        for number, (code, step_nv) in enumerate(zip(codes, steps_nv, strict=True), 1)
    )
