"""A channel of samples: its place on the time line, and the detector that reads it."""

import math
import pkgutil
from typing import TYPE_CHECKING, cast

import numpy as np

from acquisition.kinds import KINDS, Form
from acquisition.source import SILENCE_S, Channel, Condition
from kernels.arrays import Floats
from kernels.screening import verdicts
from monitor.detectors.base import Detector
from monitor.detectors.events import NO_EVENTS, Events, Quality, QualityChange, Sign
from monitor.engine.readings import ReadingDetector
from monitor.engine.time_map import TimeMap
from monitor.model.beats import NO_BEATS, NOTHING, Beats, Detections, fault_of
from monitor.model.settings import Settings
from monitor.model.signals import SIGNALS

if TYPE_CHECKING:
    from monitor.detectors.pulses import PulseDetector

# A detector works as well on a signal that is this much faster or slower than it expects.
_RETUNE_BEYOND = 0.1

_NO_SAMPLES = np.empty(0)
_AFTER_GAP = verdicts.GAP_BEFORE | verdicts.FIRST
_ODD_SHAPE = verdicts.ODD_SHAPE


def _detector_for(channel: Channel, rate_hz: float) -> Detector | ReadingDetector:
    if (name := SIGNALS[channel.kind].detector) is None:
        return ReadingDetector(channel, rate_hz)
    rails = channel.rails and tuple(_converted(channel, np.array(channel.rails)))
    detector: Detector = pkgutil.resolve_name(name)(rate_hz, rails=rails)
    return detector


def _converted(channel: Channel, samples: Floats) -> Floats:
    """Return a waveform in the unit that its detector needs. Readings are converted when taken."""
    convert = SIGNALS[channel.kind].convert
    is_waveform = channel.kind.form is Form.WAVEFORM
    return convert(samples, channel.unit) if convert and is_waveform else samples


class SampleInput:
    """Positions are counted in whole samples, so that no cut between blocks can round them."""

    def __init__(self, channel: Channel, start_s: float) -> None:
        if channel.rate_hz is None or not 0 < channel.rate_hz < math.inf:
            raise ValueError(f"it needs a sampling rate above 0, not {channel.rate_hz}")
        self.rate_hz, self._channel = channel.rate_hz, channel
        self._detector = _detector_for(channel, channel.rate_hz)
        self.can_listen = isinstance(self._detector, Detector)
        """Each reading is an event, so only a waveform has anything to put off."""
        # A reading is due at its own time; a waveform's sample stands for the time until the next.
        self._lead_s = 1 / self.rate_hz if channel.kind.form is Form.READING else 0.0
        self._anchor_s, self._count = start_s, 0
        self._restart_map(start_s)
        self._written_off_s = -math.inf
        self._fault: Quality | None = None
        self._reading = True
        self._is_converted = SIGNALS[channel.kind].convert is not None
        self._settings = Settings()
        self._last_event_s = math.nan

    @property
    def position_s(self) -> float:
        """The time of the next sample."""
        return self._anchor_s + self._count / self.rate_hz

    @property
    def reached_s(self) -> float:
        """How far this channel shows the time line to have come."""
        return self.position_s - self._lead_s

    @property
    def settled_s(self) -> float:
        """No event and no change of quality will come before this time."""
        if self._reading:
            return self._map.one(self._detector.settled_time)
        return max(self.position_s, self._written_off_s)

    def configure(self, settings: Settings) -> None:
        """Follow the settings that concern a channel."""
        self._settings = settings
        if name := SIGNALS[self._channel.kind].polarity_setting:
            cast("PulseDetector", self._detector).set_polarity(getattr(settings, name))
        self._space_readings()

    def push(self, samples: Floats) -> Detections:
        """Take the next samples. Return what they have settled, and any that were listened to."""
        usable = self._admit(samples)
        return NOTHING if usable is None else self._place(self._detector.push(usable))

    def listen(self, samples: Floats) -> list[float] | None:
        """Take the next samples as `Detector.listen` does, with times on the time line."""
        if (usable := self._admit(samples)) is None:
            return []
        times = self._detector.listen(usable)  # type: ignore[union-attr]
        return [*map(self._map.one, times)] if times else times

    def gap(self, seconds: float) -> Detections:
        """Move on by lost time."""
        found = self._interrupt()
        self._anchor_s, self._count = self.position_s + seconds, 0
        return found

    def status(self, condition: Condition) -> Detections:
        """Take the device's word on its sensor."""
        self._fault = fault_of(condition)
        return self._interrupt() if self._fault else NOTHING

    def tick(self, time: float) -> Detections:
        """Write off a silence that would hold the other channels back."""
        overdue_s = time - SILENCE_S - self._lead_s
        if overdue_s <= max(self.position_s, self._written_off_s):
            return NOTHING
        found = self._interrupt() if self._reading else NOTHING
        self._written_off_s = overdue_s
        return found

    def correct_rate(self, rate_hz: float) -> Detections:
        """Space the samples from here on at their true rate."""
        found = self._retune(rate_hz)
        self._anchor_s, self._count, self.rate_hz = self.position_s, 0, rate_hz
        self._space_readings()
        detector = self._detector
        stretch = detector.rate_hz / rate_hz
        self._map.bend(detector.time, self._anchor_s, stretch, detector.settled_time)
        return found

    def flush(self) -> Detections:
        """Return what is pending at the end."""
        found = self._place(self._detector.flush())
        self._written_off_s, self._reading = self.settled_s, False
        return found

    def _admit(self, samples: Floats) -> Floats | None:
        """Count samples, and return those for the detector, or None if it is not reading."""
        if not self._reading:
            late = max(self._written_off_s - self._anchor_s, 0.0) * self.rate_hz
            lost = len(samples) if self._fault else max(math.ceil(late) - self._count, 0)
            if lost >= len(samples):
                self._count += len(samples)
                return None
            self._count += lost
            samples = samples[lost:]
            self._restart_map(self.position_s)
            self._reading = True
        self._count += len(samples)
        return _converted(self._channel, samples) if self._is_converted else samples

    def _space_readings(self) -> None:
        """Keep a lag as long as stated, even if readings come at another rate.

        A list's lag is one value, however its values are spaced.
        """
        if isinstance(detector := self._detector, ReadingDetector):
            stride = self._settings.reading_stride(self._channel.kind, detector.rate_hz)
            pace = self.rate_hz / detector.rate_hz
            is_off = abs(pace - 1) > _RETUNE_BEYOND and not KINDS[self._channel.kind].only_listed
            detector.stride = max(1, round(stride * pace)) if is_off else stride

    def _retune(self, rate_hz: float) -> Detections:
        """Replace a detector whose filters and time limits no longer fit, as after a gap."""
        old = self._detector
        if isinstance(old, ReadingDetector) or abs(rate_hz / old.rate_hz - 1) <= _RETUNE_BEYOND:
            return NOTHING
        lowest, highest = old.RATES_HZ
        if (nearest_hz := min(max(rate_hz, lowest), highest)) == old.rate_hz:
            return NOTHING
        found = self._interrupt()
        self._detector = _detector_for(self._channel, nearest_hz)
        self.configure(self._settings)
        self._interrupt()  # The new one must know of the gap, which is already reported.
        return found

    def _interrupt(self) -> Detections:
        if not self._reading:
            self._restart_map(self.settled_s)
        self._reading = False
        self._detector.skip(0.0, self._fault or Quality.NO_DATA)
        return self._place(self._detector.push(_NO_SAMPLES))

    def _restart_map(self, line_s: float) -> None:
        self._map = TimeMap(self._detector.time, line_s, self._detector.rate_hz / self.rate_hz)
        if isinstance(self._detector, Detector):
            self._detector.clock_offset_s = line_s - self._detector.time

    def _place(self, events: Events) -> Detections:
        signs: tuple[Sign, ...] = ()
        if found := getattr(self._detector, "signs", None):
            signs = tuple(Sign(self._map.one(sign.time), *sign[1:]) for sign in found)
            found.clear()
        elif events is NO_EVENTS:
            return NOTHING
        if quality := events.quality:
            quality = tuple(QualityChange(self._map.one(c.time), c.quality) for c in quality)
        if len(events) == 0:
            return Detections(NO_BEATS, quality, signs)
        time = self._map.many(events.time)
        if len(time) == 1:  # As live. Plain numbers are several times as quick as arrays.
            interval_ms = np.array([1000 * (time.item() - self._last_event_s)])
            bits = events.gap_before.item() * _AFTER_GAP + events.odd_shape.item() * _ODD_SHAPE
            flags = np.array([bits + events.traits.item()], np.uint16)
        else:
            interval_ms = 1000 * (time - np.concatenate(([self._last_event_s], time[:-1])))
            flags = events.traits.copy()
            flags[events.gap_before] |= _AFTER_GAP
            flags[events.odd_shape] |= _ODD_SHAPE
        if math.isnan(self._last_event_s):
            flags[0] |= verdicts.FIRST
        self._last_event_s = time.item(-1)
        return Detections(Beats(time, interval_ms, events.amplitude, flags), quality, signs)
