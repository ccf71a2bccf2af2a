"""EDF, EDF+ and BDF files, read a few data records at a time."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import UserError
from acquisition.files.labels import merged
from acquisition.files.libraries import FormatError, decoding
from acquisition.files.names import arrange, sampled_channel
from acquisition.files.streams import BLOCK_VALUES, FileSource
from acquisition.options import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, ReadOptions
from acquisition.source import Block, Channel, Gap, Mark, Samples, Scale, SourceInfo, Stretch

NO_DATA = "no data: "
"""With a signal's label after it, the annotation of samples that only fill a gap."""

_FIELD_BYTES = 256
_RECORD_COUNT = slice(236, 244)
_RECORD_DURATION = slice(244, 252)
_FILE_WIDTHS = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
_SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_RANGE_FIELDS = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
_LARGEST_RECORD_BYTES = 128 << 20
# A time-stamped annotation list: onset, an optional duration, and texts that each end in 0x14.
_LIST = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\x00]*)")


@dataclass(frozen=True, slots=True)
class _Layout:
    """Where the bytes are. edfio decodes them, but would map or load the whole file."""

    path: Path
    header: bytes
    record_bytes: int
    annotation_bytes: list[slice]
    records: int
    promised_records: int

    def batches(self) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """Yield runs of data records, one a row, each with the number of its first."""
        step = max(1, 2 * BLOCK_VALUES // self.record_bytes)
        with self.path.open("rb") as file:
            file.seek(len(self.header))
            for start in range(0, self.records, step):
                count = min(step, self.records - start)
                content = file.read(count * self.record_bytes)
                if len(content) < count * self.record_bytes:
                    raise UserError(f"{self.path} has shrunk since it was opened; open it again")
                yield start, np.frombuffer(content, np.uint8).reshape(count, -1)

    def decode(self, records: NDArray[np.uint8]) -> Any:
        """Hand edfio some records as a file of their own."""
        import edfio

        header = bytearray(self.header)
        header[_RECORD_COUNT] = b"%-8d" % len(records)
        read = edfio.read_bdf if header[0] == 0xFF else edfio.read_edf
        return read(bytes(header) + records.tobytes(), header_encoding="latin-1")


def matches(path: Path, head: bytes) -> bool:
    """Whether a file starts like EDF or BDF."""
    return head.startswith(b"\xffBIOSEMI") or (
        re.match(rb"0[ \0]{7}", head) is not None
        and b"\n" not in head[:88]
        and b"\r" not in head[:88]
    )


def read(path: Path, options: ReadOptions) -> FileSource:
    """Open the signals. Annotations become marks, and pauses in EDF+D become gaps."""
    with decoding(path, "the EDF header"):
        layout = _layout(path)
        edf = layout.decode(next(layout.batches())[1][:1])
        channels = arrange(map(_channel, edf.signals))
        record_s, reserved = float(edf.data_record_duration), str(edf.reserved)
        started_at = None
        # The date may be anonymised or malformed, which does the signals no harm.
        with contextlib.suppress(ValueError, IndexError, OverflowError):
            started_at = datetime.combine(edf.startdate, edf.starttime)
    paused = reserved.endswith("+D")
    marks, onsets_s = _annotations(layout, every_onset=paused)
    fastest_hz = max(channel.rate_hz or 0.0 for channel in channels)
    lost_s = _pauses_s(onsets_s, record_s, 0.5 / fastest_hz, path) if paused else {}

    filler = {channel.name: _filler(marks, channel) for channel in channels if not paused}
    marks = [mark for mark in marks if paused or not mark.text.startswith(NO_DATA)]

    def blocks() -> Iterator[Block]:
        resumes = np.array(list(lost_s), dtype=np.intp)
        for first, records in layout.batches():
            with decoding(path, f"data record {first + 1} or one soon after it"):
                counts = [
                    s.digital.reshape(len(records), -1) for s in layout.decode(records).signals
                ]
            inside = resumes[(resumes > first) & (resumes < first + len(records))] - first
            for start, stop in pairwise([0, *inside.tolist(), len(records)]):
                for channel, rows in zip(channels, counts, strict=True):
                    if first + start in lost_s:
                        yield Gap(channel.name, lost_s[first + start], "the recording paused")
                    assert channel.scale is not None
                    values = channel.scale.physical(rows[start:stop].ravel())
                    offset = (first + start) * rows.shape[1]
                    for low, high in filler.get(channel.name, ()):
                        values[max(low - offset, 0) : max(high - offset, 0)] = np.nan
                    yield Samples(channel.name, values)

    spans = (Stretch(m.time, m.time + m.duration_s, m.text) for m in marks if m.duration_s > 0)
    family = "BDF" if layout.header[0] == 0xFF else "EDF"
    info = SourceInfo(
        channels,
        format=family + ("+D" if paused else "+" if layout.annotation_bytes else ""),
        end_s=layout.records * record_s + sum(lost_s.values()),
        started_at=started_at,
        stretches=tuple(merged(spans)),
    )
    source = FileSource(info, blocks).with_marks(marks)
    whole = f"{layout.records} of its {layout.promised_records} data records are whole"
    cut = layout.records < layout.promised_records
    return source.assuming(f"{path.name} is cut short: {whole}, and were read.") if cut else source


def _filler(marks: list[Mark], channel: Channel) -> list[tuple[int, int]]:
    """Return the first and the one-past-last sample of each run that is marked as no data."""
    rate_hz = channel.rate_hz or 0.0
    return [
        (round(mark.time * rate_hz), round((mark.time + mark.duration_s) * rate_hz))
        for mark in marks
        if mark.text == NO_DATA + channel.name
    ]


def _layout(path: Path) -> _Layout:
    with path.open("rb") as file:
        header = file.read(_FIELD_BYTES)
        count = _integer(header, slice(252, 256), "number of signals", 1)
        header += file.read(_FIELD_BYTES * count)
    if len(header) < _FIELD_BYTES * (count + 1):
        raise FormatError(f"the file ends at byte {len(header)}, inside the header")
    header = _tidied(header, count)
    if _integer(header, slice(184, 192), "header's length", 0) != len(header):
        raise FormatError(f"the length at byte 184 is not that of {count} signals' headers")
    sample_bytes = 3 if header[0] == 0xFF else 2
    offset, annotations = 0, []
    for signal in range(count):
        at = _FIELD_BYTES + 216 * count + 8 * signal
        size = sample_bytes * _integer(header, slice(at, at + 8), "number of samples", 1)
        if header[_FIELD_BYTES + 16 * signal :][1:16].rstrip() == b"DF Annotations":
            annotations.append(slice(offset, offset + size))
        offset += size
    if len(annotations) == count:
        raise UserError(f"{path} holds annotations but no signals; open the recording itself")
    if _decimal(header, _RECORD_DURATION, "duration of a data record") <= 0:
        raise FormatError("the duration of a data record is not above 0, so no rate is known")
    if offset > _LARGEST_RECORD_BYTES:
        raise FormatError(f"a data record has over {_LARGEST_RECORD_BYTES >> 20} MB")
    whole = (path.stat().st_size - len(header)) // offset
    if not whole:
        raise UserError(f"{path} ends before its first data record is whole; copy it again")
    # A recorder that was never stopped leaves -1 or 0.
    promised = _integer(header, _RECORD_COUNT, "number of data records", -1)
    promised = promised if promised > 0 else whole
    return _Layout(path, header, offset, annotations, min(whole, promised), promised)


def _tidied(header: bytes, count: int) -> bytes:
    """Return the header as the standard has it: padded with spaces, and with decimal points."""
    widths = [*_FILE_WIDTHS, *(width for width in _SIGNAL_WIDTHS for _ in range(count))]
    places = [slice(*ends) for ends in pairwise(accumulate(widths, initial=0))]
    fields = [header[place].lstrip(b"\0").partition(b"\0")[0] for place in places]
    fields[8] = fields[8].replace(b",", b".")
    for number in range(len(_RANGE_FIELDS) * count):
        at, name = len(_FILE_WIDTHS) + 3 * count + number, _RANGE_FIELDS[number // count]
        value, fields[at] = _decimal(header, places[at], name), fields[at].replace(b",", b".")
        if name.startswith("digital"):
            fields[at] = b"%d" % min(max(value, -(1 << 23)), 1 << 23)
    return b"".join(field.ljust(width) for field, width in zip(fields, widths, strict=True))


def _decimal(header: bytes, place: slice, name: str) -> float:
    text = header[place].lstrip(b"\0").partition(b"\0")[0].decode("latin-1").strip()
    if not re.fullmatch(r"[-+]?([0-9]+[.,]?|[.,][0-9])[0-9]*([eE][-+]?[0-9]{1,3})?", text):
        raise FormatError(f"the {name} at byte {place.start} is {text!r}")
    return float(text.replace(",", "."))


def _integer(header: bytes, place: slice, name: str, least: int) -> int:
    if len(header) < place.stop:
        raise FormatError(f"the file ends at byte {len(header)}, inside the header")
    text = header[place].decode("latin-1").strip(" \0")
    if not re.fullmatch(r"[-+]?[0-9]+", text) or int(text) < least:
        raise FormatError(f"the {name} at byte {place.start} is {text!r}")
    return int(text)


def _channel(signal: Any) -> Channel:
    name, unit = signal.label.strip(), signal.physical_dimension
    low, high = signal.physical_min, signal.physical_max
    counts = signal.digital_max - signal.digital_min
    if not LOWEST_RATE_HZ <= signal.sampling_frequency <= HIGHEST_RATE_HZ:
        raise FormatError(f"'{name}' has a rate of {signal.sampling_frequency:g} Hz")
    if counts and 1e-30 < abs(high - low) < 1e30:
        gain = counts / (high - low)
        scale = Scale(gain, signal.digital_min - low * gain)
        rails = (min(low, high), max(low, high))
    else:
        scale, rails, unit = Scale(), None, "counts"
    return sampled_channel(name, unit, signal.sampling_frequency, scale=scale, rails=rails)


def _annotations(layout: _Layout, *, every_onset: bool) -> tuple[list[Mark], dict[int, float]]:
    """Return the marks, and the onsets of the records that were looked at."""
    marks: list[Mark] = []
    onsets_s: dict[int, float] = {}
    for first, records in layout.batches() if layout.annotation_bytes else ():
        lists = np.hstack([records[:, place] for place in layout.annotation_bytes])
        # Most records hold only their own onset, which has two separators.
        wanted = ((lists == 0x14).sum(axis=1) > 2) | every_onset
        wanted[0] = True
        for row in np.flatnonzero(wanted).tolist():
            for onset, duration, texts in _LIST.findall(lists[row].tobytes()):
                onsets_s.setdefault(first + row, float(onset))
                time = float(onset) - onsets_s.get(0, 0.0)
                marks += [
                    Mark(time, text.decode("utf-8", "replace"), float(duration or 0))
                    for text in texts.split(b"\x14")
                    if text
                ]
    return marks, onsets_s


def _pauses_s(
    onsets_s: dict[int, float], record_s: float, slack_s: float, path: Path
) -> dict[int, float]:
    """Return the time lost before each record that follows a pause."""
    pauses_s = {}
    for (before, before_s), (record, onset_s) in pairwise(onsets_s.items()):
        lost_s = onset_s - before_s - (record - before) * record_s
        if lost_s < -max(slack_s, 0.01):
            raise UserError(
                f"{path}: data record {record + 1} starts at {onset_s:g} s, before the one "
                "ahead of it ends; export the file again"
            )
        if lost_s > slack_s:
            pauses_s[record] = lost_s
    return pauses_s
