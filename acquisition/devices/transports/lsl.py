"""A Lab Streaming Layer stream, through pylsl."""

from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from acquisition.devices.profile import FASTEST_HZ, Format, Profile
from acquisition.devices.transports.link import Frames, Link, Lost, Piece
from acquisition.errors import UserError, import_extra
from acquisition.timing.clock import Clock

_SEARCH_S = 1.0
_CONNECT_S = 3.0
_BUFFER_S = 60
_CHUNK_FRAMES = 1024
_MOST_CHUNKS = 64
# Outlets often stamp a chunk when they push it, so a smaller jump in the stamps means nothing.
_JUMP_S = 0.1


class _Numbers(Format):
    columns = 1024
    default_step = None


class LslLink(Link):
    """An inlet. Time stamps serve only to find losses, so no clock offset is needed."""

    formats: ClassVar = {"lsl": _Numbers}
    port_hint = "Stream's name; empty for the only one"
    silence = "the LSL stream {port!r} sends nothing; check the program that serves it"
    shared_port = True

    def __init__(self, profile: Profile, port: str | None, clock: Clock) -> None:
        super().__init__(profile, port, clock)
        try:
            self._pylsl = import_extra("pylsl", "lsl")
        except RuntimeError:
            raise UserError(
                "pylsl cannot load liblsl; install that library, or set PYLSL_LIB to its path"
            ) from None
        self._used = [each.index for each in profile.inputs]
        self._source_id = ""
        self._inlet: Any = None
        self._last_stamp_s: float | None = None

    def open(self) -> None:
        pylsl = self._pylsl
        stream = self._choose(pylsl.resolve_streams(_SEARCH_S))
        name, rate_hz = stream.name(), stream.nominal_srate()
        if stream.channel_format() == pylsl.cf_string or not 0 < rate_hz <= FASTEST_HZ:
            raise UserError(
                f"the LSL stream {name!r} is not numbers at a steady rate of up to "
                f"{FASTEST_HZ:g} Hz; name another"
            )
        if stream.channel_count() <= max(self._used):
            raise UserError(
                f"the LSL stream {name!r} has inputs 0 to {stream.channel_count() - 1}; "
                "lower 'input' in the profile"
            )
        self._wanted, self._source_id, self.rate_hz = name, stream.source_id(), rate_hz
        self._last_stamp_s = None
        # Left to recover by itself, an inlet would hide the break.
        self._inlet = pylsl.StreamInlet(stream, max_buflen=_BUFFER_S, recover=False)
        try:
            self._inlet.open_stream(_CONNECT_S)
        except RuntimeError:
            raise UserError(f"the LSL stream {name!r} does not answer; check firewalls") from None

    def read(self) -> list[Piece]:
        pieces: list[Piece] = []
        for _ in range(_MOST_CHUNKS):
            try:
                rows, stamps_s = self._inlet.pull_chunk(0.0, _CHUNK_FRAMES)
            except RuntimeError:
                raise UserError(f"the LSL stream {self._wanted!r} was lost") from None
            if stamps_s:
                pieces += self._cut_at_jumps(rows, stamps_s)
            if len(stamps_s) < _CHUNK_FRAMES:
                break
        return pieces

    def close(self) -> None:
        self._inlet = None

    def _choose(self, streams: list[Any]) -> Any:
        if self._source_id:
            identity = self._wanted, self._source_id
            found = [each for each in streams if (each.name(), each.source_id()) == identity]
        elif self._wanted is not None:
            found = [each for each in streams if self._wanted in (each.name(), each.source_id())]
        else:
            found = [each for each in streams if each.nominal_srate() > 0]
        if len(found) == 1:
            return found[0]
        listed = ", ".join(
            sorted(f"{each.name()!r} from source {each.source_id()!r}" for each in found or streams)
        )
        if found:
            raise UserError(f"several LSL streams fit; give the name or source of one: {listed}")
        wanted = "no LSL stream" if self._wanted is None else f"no LSL stream {self._wanted!r}"
        raise UserError(f"{wanted} was found; start its program (found: {listed or 'none'})")

    def _cut_at_jumps(self, rows: list[list[float]], stamps_s: list[float]) -> list[Piece]:
        raw = np.array(rows, np.float64)[:, self._used]
        raw[np.isinf(raw)] = np.nan
        period_s = 1 / (self.rate_hz or 1.0)
        before_s = stamps_s[0] if self._last_stamp_s is None else self._last_stamp_s
        self._last_stamp_s = stamps_s[-1]
        missing_s = np.diff(stamps_s, prepend=before_s) - period_s
        jumps = np.flatnonzero(missing_s > max(_JUMP_S, period_s / 2)).tolist()
        pieces: list[Piece] = []
        for start, stop in pairwise(sorted({0, *jumps, len(raw)})):
            if start in jumps:
                pieces.append(Lost(round(missing_s[start] / period_s), "a jump in the time stamps"))
            pieces.append(Frames(raw[start:stop]))
        return pieces
