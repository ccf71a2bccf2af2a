"""The source protocol: channels, and the blocks that arrive on them.

Blocks carry no times. Each channel starts at the source's `start_s` and moves along the time line
by the samples, intervals and gaps that it yields, so a cut between blocks means nothing.
"""

import enum
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from acquisition.kinds import Kind as Kind
from acquisition.marks import Mark as Mark
from acquisition.marks import MarkRole as MarkRole


@dataclass(frozen=True, slots=True)
class Scale:
    """How a converter's counts become the channel's unit. With it, a recording stores counts.

    A value is a count less `zero_count`, divided by `counts_per_unit`.
    """

    counts_per_unit: float = 1.0
    zero_count: float = 0.0

    def physical(self, counts: ArrayLike) -> NDArray[np.float64]:
        """Return `counts` in the channel's unit."""
        return (np.asarray(counts, dtype=np.float64) - self.zero_count) / self.counts_per_unit


@dataclass(frozen=True, slots=True)
class Channel:
    """One signal of one `kind`. Its `name` is unique within its source."""

    name: str
    kind: Kind
    unit: str
    """Free text, unless the table of kinds lists units for its kind."""
    rate_hz: float | None = None
    """None for ready-made intervals."""
    scale: Scale | None = None
    """None unless the values come from a converter's whole counts."""
    rails: tuple[float, float] | None = None
    """The lowest and highest value that the converter can give, in the channel's unit."""
    auto_gain: bool = True
    """Whether the device may rescale its waveform, which makes amplitudes doubtful."""
    analysed: bool = True
    """Of each kind, the engine takes the first channel that has this set."""
    optional: bool = False
    """Whether its sensor may never be used, so that its silence is no fault until it has been."""
    supporting: bool = False
    """For a further lead of an ECG: it votes on the main lead's beats, as any analysed one does."""


class Condition(enum.StrEnum):
    """What a device says about its sensor and its link."""

    OK = "ok"
    LEAD_OFF = "lead off"
    DISCONNECTED = "disconnected"


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    """The next `values` of the named `channel`, in its unit. NaN stands for a missing one."""

    channel: str
    values: NDArray[np.float64]


@dataclass(frozen=True, slots=True, eq=False)
class Intervals:
    """The next ready-made intervals of the named `channel`, as `values` in its unit."""

    channel: str
    values: NDArray[np.float64]
    normal: NDArray[np.bool_] | None = None
    """If the beats are labelled: true where both beats of the interval are normal."""


@dataclass(frozen=True, slots=True)
class Gap:
    """The `channel` lost `seconds`, which may be 0, for a `reason`. No pair spans a gap."""

    channel: str
    seconds: float
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Status:
    """The `condition` of a `channel` from here on, with any `detail` for the user.

    Samples count as lost unless it is OK.
    """

    channel: str
    condition: Condition
    detail: str = ""


@dataclass(frozen=True, slots=True)
class RateCorrection:
    """The `rate_hz` that a `channel` really has, from its next sample on."""

    channel: str
    rate_hz: float


@dataclass(frozen=True, slots=True)
class Tick:
    """The host's `time` in seconds, which keeps the time line moving while a channel is silent.

    The engine writes off a waveform up to `SILENCE_S` before a tick. Samples that arrive later
    for that stretch keep their place and are recorded, but are not analysed.
    """

    time: float


@dataclass(frozen=True, slots=True)
class Notice:
    """A `text` that the user should read, such as a rate that is not the stated one."""

    text: str


DEMONSTRATION = Notice("the monitor is in demonstration mode, so its signals are simulated")
"""A source that sends this counts as simulated, though its `SourceInfo` could not say so."""

Block: TypeAlias = Samples | Intervals | Gap | Status | RateCorrection | Tick | Mark | Notice

SILENCE_S = 1.0
"""The longest that a silent waveform holds the other channels back."""


@dataclass(frozen=True, slots=True)
class Stretch:
    """A part of the time line with a `label`: `start_s` < time <= `end_s`."""

    start_s: float
    end_s: float
    label: str


class Guess(str):
    """An assumption that decides the result and that the file does not confirm: a warning."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class SourceInfo:
    """What is known of a source before its first block.

    - `channels`: its signals. `name`, `format`: what to call it and its file format.
    - `start_s`: where its channels start on the time line.
    - `assumptions`: sentences on what its reader had to assume or leave out.
    - `stretches`: its labelled parts. `simulated`: whether it comes from no real patient.
    """

    channels: tuple[Channel, ...]
    name: str = ""
    format: str = ""
    start_s: float = 0.0
    end_s: float | None = None
    """None if the source is endless, or its length is not known in advance."""
    started_at: datetime | None = None
    """The date and time at 0 s, with its zone if that is known."""
    assumptions: tuple[str, ...] = ()
    stretches: tuple[Stretch, ...] = ()
    simulated: bool = False
    profiles: tuple[str, ...] = ()
    """The text of each device profile in use."""


class Source(Protocol):
    """Anything that yields blocks: a file, the simulator, a device, or your own class."""

    @property
    def info(self) -> SourceInfo:
        """The channels, and what else is known."""

    def blocks(self) -> Iterator[Block]:
        """Yield blocks in order, with the channels roughly abreast. May wait for a device."""


class Feed(Protocol):
    """Sources as they arrive in real time, on one time line that starts at the first poll."""

    @property
    def info(self) -> SourceInfo:
        """The channels, and what else is known."""

    def poll(self) -> Sequence[Block] | None:
        """Return what has arrived since the last call, without waiting; None at the end."""

    def close(self) -> None:
        """Let go of the devices."""
