"""Any source as the patient of an emulated monitor: its waves in counts, and figures for them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.monitors.protocol import ECG_SLOTS, HEART_RATE, PRESSURES
from acquisition.devices.profile import Profile, ProfileInput
from acquisition.devices.sampler import STEADY_SPO2, sample
from acquisition.errors import UserError
from acquisition.kinds import Form
from acquisition.selection import Stream
from acquisition.source import Channel, Kind, Source

SERVED = (*ECG_SLOTS, "Pleth", "Resp", "ABP", "SpO2", "Temperature")
"""The signals that are taken from a source, if it has them."""
LEAD_NAMES = dict(zip(ECG_SLOTS, ("II", "V", "aVR"), strict=True))
"""What the source's first three leads are called, whatever they were."""

# A wave in some other unit is fitted into so much of the monitor's, on either side of its zero.
_USUAL_SWING = {"mV": 1.5, "%": 5.0, "Ω": 2.0}
_FIGURES_OVER_S = 8.0
_REFRACTORY_S = 0.25


class Patient:
    """Hands out a source's signals in order, at the rates and scales of a monitor's `signals`."""

    def __init__(self, source: Source, signals: Mapping[str, ProfileInput]) -> None:
        self._signals = signals
        self._streams: dict[str, Iterator[NDArray[np.float64]]] = {}
        offered = sorted(source.info.channels, key=lambda channel: not channel.analysed)
        for name in SERVED:
            if channel := next((c for c in offered if c.kind is signals[name].kind), None):
                offered.remove(channel)
                self._streams[name] = _counts(source, channel, signals[name])
        self._waves = [name for name in self._streams if signals[name].kind.form is Form.WAVEFORM]
        if not self._waves:
            raise UserError(
                f"{source.info.name} has no ECG, PPG, breathing or pressure wave for a monitor to "
                "send; choose another recording"
            )
        # The first read of a source is slow, so it is done before the monitor's clock starts.
        nothing = np.empty((0, 1))
        self._unsent = {n: np.rint(next(each, nothing)[:, 0]) for n, each in self._streams.items()}
        self._recent = dict.fromkeys(self._streams, np.empty(0))
        self.time_s = 0.0
        self.has_ended = False

    def take(self, seconds: float) -> dict[str, NDArray[np.float64]]:
        """Return each wave's next counts. What the source lacks is NaN."""
        start_s, self.time_s = self.time_s, self.time_s + seconds
        taken, self.has_ended = {}, True
        for name, stream in self._streams.items():
            rate_hz = self._signals[name].rate_hz or 1.0
            count = _due(self.time_s, rate_hz) - _due(start_s, rate_hz)
            unsent = self._unsent[name]
            while len(unsent) < count and (more := next(stream, None)) is not None:
                unsent = np.concatenate((unsent, np.rint(more[:, 0])))
            self.has_ended &= name not in self._waves or len(unsent) < count
            unsent = np.concatenate((unsent, np.full(max(0, count - len(unsent)), np.nan)))
            taken[name], self._unsent[name] = unsent[:count], unsent[count:]
            kept = math.ceil(_FIGURES_OVER_S * rate_hz)
            self._recent[name] = np.concatenate((self._recent[name], taken[name]))[-kept:]
        return {name: taken[name] for name in self._waves}

    def figures(self) -> dict[str, float]:
        """Return what the screen would show. A figure that cannot be had is NaN, or left out."""
        recent = {n: self._signals[n].physical(v) for n, v in self._recent.items() if len(v)}
        figures = {name: float(recent[name][-1]) for name in recent if name not in self._waves}
        if "Pleth" in recent and np.isfinite(recent["Pleth"][-1]):
            figures.setdefault("SpO2", STEADY_SPO2)
        if not 1 < figures.get("SpO2", 0) <= 100:
            figures["SpO2"] = math.nan
        for figure, name in ((HEART_RATE, "ECG1"), ("Pulse rate", "Pleth")):
            if name in recent:
                figures[figure] = _rate_bpm(recent[name], self._signals[name].rate_hz or 1.0)
        if (pressure := recent.get("ABP")) is not None:
            values = (pressure.max(), pressure.min(), pressure.mean())
            figures |= zip(PRESSURES, map(float, values), strict=True)
        return figures


class EmulatedMonitor(ABC):
    """A monitor's side of a protocol, with no I/O. Times are seconds since it was switched on."""

    patient: Patient
    client: Hashable = None
    """Who is sent the messages that come due."""

    @abstractmethod
    def __init__(self, source: Source) -> None: ...

    @abstractmethod
    def answer(self, message: bytes, client: Hashable = None) -> list[bytes]:
        """Return the replies to a message. Over a network, `client` says who sent it."""

    @abstractmethod
    def advance(self, now_s: float) -> list[bytes]:
        """Return the messages that have come due for `client`. The patient goes on regardless."""


def _due(time_s: float, rate_hz: float) -> int:
    return math.ceil(round(time_s * rate_hz, 4))


def _counts(source: Source, channel: Channel, to: ProfileInput) -> Iterator[NDArray[np.float64]]:
    if to.auto_gain or (to.kind is Kind.ECG and channel.unit != to.unit):
        if swing := _USUAL_SWING.get(to.unit, 0.0) * to.per_unit:
            to = replace(to, limits=(to.zero - swing, to.zero + swing))
        to = replace(to, unit="fitted")
    alone = Stream(replace(source.info, channels=(channel,)), source.blocks)
    return sample(alone, Profile("", "", "", "", to.rate_hz, 1, (to,)), to.rate_hz or 1.0)


def _rate_bpm(wave: NDArray[np.float64], rate_hz: float) -> float:
    """Return a rough rate from the steepest slopes, which owes nothing to our detectors."""
    slopes = np.abs(np.diff(wave, prepend=wave[0]))
    steep_s = np.flatnonzero(slopes > 0.6 * slopes.max()) / rate_hz
    beats_s = steep_s[np.diff(steep_s, prepend=-math.inf) > _REFRACTORY_S]
    return round(60 / np.diff(beats_s).mean()) if len(beats_s) > 2 else math.nan
