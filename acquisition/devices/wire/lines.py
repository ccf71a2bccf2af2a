"""Numbers as text, a frame to a line, as Arduino sketches print them."""

import math
import re
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.profile import Profile
from acquisition.devices.transports.link import OUT_OF_RANGE, Frames, Lost, Piece
from acquisition.devices.wire.base import Flags, Wire

LONGEST_LINE_BYTES = 1024

_LINE = re.compile(rb"[^\r\n]*[\r\n]")
_LABEL = rb"(?:[A-Za-z_]\w*: ?)?"
_SEPARATOR = rb"(?: *[,;\t] *| +)"
_WHOLE_NUMBER = rb"[-+]?\d+(?:\.0*)?"
_NUMBER = rb"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?|nan"
_OTHER_MESSAGE = re.compile(rb"[A-Za-z]\d+")


class Lines(Wire):
    """Columns split by commas, semicolons, tabs or spaces, each with an optional "label:"."""

    keys = ("rate_hz", "columns", "lines")
    default_step = None

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._prefix = profile.lines.prefix.encode()
        self._lead_off = profile.lines.lead_off.encode()
        self.size = len(self._prefix) + 2 * profile.columns
        whole = {each.index for each in profile.inputs if each.step == 1}
        fields = [
            b"%s(%s)" % (_LABEL, _WHOLE_NUMBER if column in whole else _NUMBER)
            for column in range(profile.columns)
        ]
        self._pattern = re.compile(re.escape(self._prefix) + _SEPARATOR.join(fields) + b"[,;]?")
        self._wanted = [
            (each.index + 1, *(each.limits or (-1e300, 1e300))) for each in profile.inputs
        ]
        self._missing = [math.nan] * len(profile.inputs)
        # A sketch that prints as fast as it can has one clock, the serial line's: a short line
        # takes less time than a long one. Its frames are then counted in bytes.
        self._bytes_per_frame = 0.0
        if profile.lines.paced_by_link and profile.rate_hz:
            self._bytes_per_frame = profile.serial.bytes_per_s / profile.rate_hz
        self._unspent_bytes = self._bytes_per_frame / 2
        self._pending = b""
        self._joining = True
        self._in_doubt = False
        self._any_frames = False
        self._lost = 0
        self._out_of_range = False

    def decode(self, data: bytes) -> list[Piece]:
        text = self._pending + data
        end = max(text.rfind(b"\r"), text.rfind(b"\n")) + 1
        # Of an overlong line, keep just enough to see that it was too long once it ends.
        self._pending = text[end : end + LONGEST_LINE_BYTES + 1]
        rows: list[list[float] | Lost] = []
        for line in _LINE.findall(text, 0, end):
            self._unspent_bytes += min(len(line), LONGEST_LINE_BYTES)
            if self._joining or len(line) > LONGEST_LINE_BYTES:
                self._lose_line(doubt_next=not self._joining)
                self._joining = False
            elif (line := line.strip()) and not self._is_other_message(line):
                self._add(line, rows)
        pieces: list[Piece] = []
        for _, run in groupby(rows, lambda row: (type(row), row is self._missing)):
            first, *rest = run
            if isinstance(first, Lost):
                pieces += [first, *(each for each in rest if isinstance(each, Lost))]
            else:
                pieces.append(Frames(np.array([first, *rest]), first is self._missing))
        return pieces

    def encode(self, raw: NDArray[np.float64], lead_off: Flags) -> bytes:
        lines = []
        for row, off in zip(raw.tolist(), lead_off.tolist(), strict=True):
            fields = [b"0"] * self._profile.columns
            for each, value in zip(self._profile.inputs, row, strict=True):
                stepped = round(value / each.step) * each.step if each.step else value
                fields[each.index] = b"%.10g" % stepped
            line = self._lead_off if off and self._lead_off else self._prefix + b",".join(fields)
            line += b"\r\n"
            if not self._bytes_per_frame:
                lines.append(line)
                continue
            self._unspent_bytes += self._bytes_per_frame
            while self._unspent_bytes >= len(line):
                self._unspent_bytes -= len(line)
                lines.append(line)
        return b"".join(lines)

    def _add(self, line: bytes, rows: list[list[float] | Lost]) -> None:
        row = self._missing if line == self._lead_off else self._parse(line)
        # What spoiled one line may have cut the next short, and "12" reads as well as "512".
        if row is None or self._in_doubt:
            self._lose_line(doubt_next=row is None)
            return
        if self._lost and self._any_frames:
            rows.append(
                Lost(self._lost, OUT_OF_RANGE if self._out_of_range else "unreadable lines")
            )
        self._lost, self._any_frames, self._out_of_range = 0, True, False
        rows += [row] * self._frames_spent()

    def _lose_line(self, *, doubt_next: bool) -> None:
        self._lost += max(1, self._frames_spent())
        self._in_doubt = doubt_next

    def _parse(self, line: bytes) -> list[float] | None:
        if not (match := self._pattern.fullmatch(line)):
            return None
        row = []
        for group, low, high in self._wanted:
            value = float(match[group])
            if value < low or value > high:
                self._out_of_range = True
                return None
            row.append(value)
        return row

    def _is_other_message(self, line: bytes) -> bool:
        return bool(
            self._prefix and not line.startswith(self._prefix) and _OTHER_MESSAGE.fullmatch(line)
        )

    def _frames_spent(self) -> int:
        """Return how many frames the line that has just ended stands for."""
        if not self._bytes_per_frame:
            return 1
        frames, self._unspent_bytes = divmod(self._unspent_bytes, self._bytes_per_frame)
        return int(frames)
