"""Laying one device's arrivals on the host's time line, as blocks. No I/O and no clock."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.profile import Profile
from acquisition.devices.reader import Arrival, Break, Report
from acquisition.devices.transports.link import STARTING, Frames
from acquisition.source import Block, Condition, Gap, Intervals, Samples, Status


class DeviceTimeline(ABC):
    """Turns a reader's reports into blocks. Times are in seconds from the feed's start."""

    def __init__(self, profile: Profile, names: Sequence[str]) -> None:
        self._profile = profile
        self.names = names
        self._position_s = 0.0
        self._break_reason: str | None = STARTING
        """Why the next frames do not follow on from the last, or None if they do."""
        self._statuses = dict.fromkeys(names, (Condition.OK, ""))
        self._blocks: list[Block] = []
        self._unsent: list[NDArray[np.float64]] = []

    def to_blocks(self, reports: Sequence[Report]) -> list[Block]:
        """Return the blocks for these reports."""
        for report in reports:
            if isinstance(report, Arrival):
                self._arrive(report)
            else:
                self._break(report)
        self._send_values()
        blocks, self._blocks = self._blocks, []
        return blocks

    @property
    def measured_hz(self) -> float | None:
        """The rate by the host's clock, if there is one."""
        return None

    def due_s(self, now_s: float) -> float:
        """Return the time up to which the device's samples should have come by `now_s`."""
        return now_s

    @abstractmethod
    def _arrive(self, arrival: Arrival) -> None: ...

    def _break(self, report: Break) -> None:
        self._break_reason = report.cause
        for name in self.names if report.disconnected else ():
            self._set_status(name, Condition.DISCONNECTED, report.cause)

    def _add_frames(self, frames: Frames, seconds: float) -> None:
        for name, floats in itertools.zip_longest(self.names, frames.floating):
            if frames.lead_off:
                self._set_status(name, Condition.LEAD_OFF, "the device says that its sensor is off")
            elif floats:
                self._set_status(name, Condition.LEAD_OFF, "nothing seems connected to its input")
            else:
                self._set_status(name, Condition.OK, "")
        if len(frames.raw):
            self._unsent.append(frames.raw)
            self._position_s += seconds

    def _add_gap(self, seconds: float, reason: str) -> None:
        self._add([Gap(name, seconds, reason) for name in self.names])
        self._position_s += seconds

    def _set_status(self, name: str, condition: Condition, detail: str) -> None:
        if (condition, detail) != self._statuses[name]:
            self._statuses[name] = condition, detail
            self._add([Status(name, condition, detail)])

    def _add(self, blocks: Sequence[Block]) -> None:
        self._send_values()
        self._blocks += blocks

    def _send_values(self) -> None:
        if self._unsent:
            raw, self._unsent = np.concatenate(self._unsent), []
            block = Samples if self._profile.rate_hz else Intervals
            for name, each, column in zip(self.names, self._profile.inputs, raw.T, strict=True):
                self._blocks.append(block(name, each.physical(column)))
