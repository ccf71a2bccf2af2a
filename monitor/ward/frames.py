"""What a daemon sends of a bed that someone watches. docs/daemon.md describes the format.

A frame holds screened values, and no curves: the ward computes those with the engine's own code.
Times are on the bed's sample clock. The fields' names are the format, as in `recording.plain`.
"""

import base64
from dataclasses import dataclass

import numpy as np

from acquisition.source import Mark, SourceInfo
from monitor.detectors.events import QualityChange
from monitor.model.alarm import Alarm, AlarmEvent, LimitChange
from monitor.model.settings import Settings
from monitor.model.snapshot import ChannelState, Figure
from monitor.model.values import Values
from monitor.recording import plain

FRAME_VERSION = 1
LEASE_S = 5.0
"""A request to watch a bed holds for this long."""
STRIP_AFTER_S = 4.0
"""An alarm's strip goes on for this long after it."""
# A broker hangs up on a client whose packet is too large, and alarms share the connection.
PART_BYTES = 100_000
MOST_PARTS = 1000

SAMPLE, TIME = np.dtype("<f4"), np.dtype("<f8")
VALUE = np.dtype(
    [("time", TIME), ("value", "<f8"), ("verdict", "u1"), ("gap_before", "?"), ("irregular", "?")]
)


@dataclass(frozen=True, slots=True)
class SignalPiece:
    """A stretch of one channel. `samples` and `event_s` are `SAMPLE`s and `TIME`s in base64."""

    channel: str
    settled_s: float
    start_s: float
    rate_hz: float
    samples: str
    event_s: str
    quality: tuple[QualityChange, ...]


@dataclass(frozen=True, slots=True)
class SeriesPiece:
    """How a series stands, with every one of its `VALUE`s after `since_s`, or the new ones."""

    name: str
    unit: str
    settled_s: float
    irregular: bool
    values: str
    since_s: float | None = None


@dataclass(frozen=True, slots=True)
class Strip:
    """The signals around one alarm, up to `end_s`. It has none if they are no longer kept."""

    alarm_id: str
    end_s: float
    is_final: bool
    signals: tuple[SignalPiece, ...] = ()
    series: tuple[SeriesPiece, ...] = ()


@dataclass(frozen=True, slots=True)
class Frame:
    """A bed's present state, and what has happened since the frame before.

    One with an `info` is whole: it has all that the daemon remembers, up to the frame of the same
    `number`. `run` changes with each new patient or restart.
    """

    run: str
    number: int
    sent_s: float
    """By the daemon's own steady clock."""
    time: float
    patient: str
    recording: str | None
    recording_problem: str
    channels: tuple[ChannelState, ...]
    figures: tuple[Figure, ...]
    alarms: tuple[Alarm, ...]
    paused_until_s: float | None
    signals: tuple[SignalPiece, ...]
    series: tuple[SeriesPiece, ...]
    marks: tuple[Mark, ...]
    alarm_log: tuple[AlarmEvent, ...]
    limit_log: tuple[LimitChange, ...]
    notices: tuple[str, ...]
    settings: Settings | None = None
    """In a whole frame, and when they change."""
    info: SourceInfo | None = None
    strip: Strip | None = None
    allow_limit_changes: bool = False


def limits_refusal(bed: str) -> str:
    """Return why the limits of a `bed` that does not allow it cannot be changed."""
    return (
        f"{bed} takes no change of a limit: its daemon's config does not say "
        "allow_limit_changes = true"
    )


class NewerFrameError(ValueError):
    """The frame is in a later version of the format."""


def to_parts(frame: Frame) -> tuple[bytes, ...]:
    """Return a frame as the payloads of one or more messages."""
    text = plain.dumps(frame).encode()
    starts = range(0, len(text), PART_BYTES)
    return tuple(
        b"%d %d %d\n%b" % (FRAME_VERSION, index + 1, len(starts), text[at : at + PART_BYTES])
        for index, at in enumerate(starts)
    )


class FrameReader:
    """Puts frames together again. One that lacks a part is left out."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def take(self, payload: bytes) -> Frame | None:
        """Return the frame that a message completes, or raise one of `plain.MALFORMED`."""
        head, _, body = payload.partition(b"\n")
        version, *rest = map(int, head.split())
        if version > FRAME_VERSION:
            raise NewerFrameError
        part, count = rest
        if count > MOST_PARTS or len(body) > PART_BYTES:
            raise ValueError("too large")
        if part == 1:
            self._parts = []
        if part != len(self._parts) + 1:
            self._parts = []
            return None
        self._parts.append(body)
        if part < count:
            return None
        parts, self._parts = self._parts, []
        return plain.loads(Frame, b"".join(parts))


def array_text(array: np.ndarray, kind: np.dtype) -> str:
    """Return an array in base64, as items of this `kind`."""
    with np.errstate(over="ignore"):
        return base64.b64encode(array.astype(kind, copy=False).tobytes()).decode()


def text_array(text: str, kind: np.dtype) -> np.ndarray:
    """Undo `array_text`."""
    return np.frombuffer(base64.b64decode(text, validate=True), kind)


def value_rows(values: Values) -> np.ndarray:
    """Return values as one array of `VALUE`s."""
    rows = np.empty(len(values), VALUE)
    for name, column in zip(VALUE.names or (), values.columns(), strict=True):
        rows[name] = column
    return rows


def read_values(text: str) -> Values:
    """Return the values of a `SeriesPiece`."""
    rows = text_array(text, VALUE)
    return Values(*(rows[name].copy() for name in VALUE.names or ()))
