"""One analysed channel inside the engine, from its blocks to its events."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acquisition.kinds import Form
from acquisition.source import Channel, Gap, Intervals, RateCorrection, Samples, Status, Tick
from kernels.findings import INVERTED
from monitor.detectors.events import NO_EVENTS, Events, Quality
from monitor.engine.editing import Editor
from monitor.engine.interval_input import IntervalInput
from monitor.engine.sample_input import SampleInput
from monitor.lags.sliding import just_after
from monitor.model.beats import Beats, Detections
from monitor.model.edits import Edit
from monitor.model.rate import OVER_S, RateMeter
from monitor.model.settings import Settings
from monitor.model.signals import SIGNALS, Vital
from monitor.model.snapshot import ChannelState
from monitor.model.update import ChannelUpdate, Waveform


class Detected(NamedTuple):
    """Samples of a `channel` that its input has taken already, with what it `found` in them."""

    channel: str
    waveform: Waveform
    found: Detections


ChannelBlock = Samples | Intervals | Gap | Status | RateCorrection | Detected
Block = ChannelBlock | Tick
# More events than the rate of any heart or breath is taken over.
_MOST_FOR_RATE = 100

_INPUTS: dict[Form, type[SampleInput | IntervalInput]] = {
    Form.WAVEFORM: SampleInput,
    Form.READING: SampleInput,
    Form.INTERVALS: IntervalInput,
}
if _lacking := set(Form) - set(_INPUTS):
    raise ImportError(f"the engine has no input for {_lacking}")


class ChannelPipeline:
    """A channel and its edits. Each call returns its news, and the events for its series."""

    def __init__(
        self, channel: Channel, settings: Settings, start_s: float, edits: Sequence[Edit]
    ) -> None:
        self.channel = channel
        self._input = _INPUTS[channel.kind.form](channel, start_s)
        self._input.configure(settings)
        own_edits = [edit for edit in edits if edit.channel == channel.name]
        self._editor = Editor(own_edits) if own_edits else None
        self._settled_s = start_s
        self._quality, self._detail = Quality.GOOD, ""
        self._meter = RateMeter(OVER_S[SIGNALS[channel.kind].vital or Vital.HEART])
        self._last_event_s = math.nan
        self._last_amplitude = math.nan
        self._inverted = False

    @property
    def reached_s(self) -> float:
        """How far this channel shows the time line to have come."""
        return self._input.reached_s

    @property
    def holds_news(self) -> bool:
        """Whether it keeps something back that it will pass on once more time is settled."""
        return self._editor is not None

    @property
    def passes_events_unchanged(self) -> bool:
        """Whether its events are just those that its input finds."""
        return self._editor is None

    def input_of(self, name: str) -> SampleInput | IntervalInput:
        """Return what takes the blocks of the channel of this `name`."""
        return self._input

    def configure(self, settings: Settings) -> None:
        """Follow the settings that concern a channel."""
        self._input.configure(settings)

    def push(self, block: Block) -> tuple[ChannelUpdate, Beats]:
        """Take one block."""
        found, waveform = feed(self._input, self.channel, block)
        if isinstance(block, Status):
            self._detail = block.detail
        return self._pass_on(found, self._input.settled_s, waveform, is_last=False)

    def flush(self) -> tuple[ChannelUpdate, Beats]:
        """Settle all that is pending, with any step that ends at the very end."""
        found = self._input.flush()
        return self._pass_on(found, just_after(self._input.settled_s), None, is_last=True)

    def take(self, beats: Beats, settled_s: float, is_last: bool) -> tuple[ChannelUpdate, Beats]:
        """Take `beats` that were detected before, up to `settled_s`, in place of blocks."""
        return self._pass_on(Detections(beats), settled_s, None, is_last)

    def state(self) -> ChannelState:
        """Return the channel as it stands."""
        good = self._quality is Quality.GOOD
        reading = self._reading() if good else math.nan
        detail = "" if good else self._detail
        return ChannelState(
            self.channel, self._quality, detail, self._settled_s, reading, inverted=self._inverted
        )

    def _pass_on(
        self, found: Detections, settled_s: float, waveform: Waveform | None, is_last: bool
    ) -> tuple[ChannelUpdate, Beats]:
        beats = found.beats
        if self._editor:
            beats = self._editor.apply(beats, settled_s if is_last else None)
            settled_s = self._editor.settled(settled_s)
        self._settled_s = settled_s = max(settled_s, self._settled_s)
        events = beats.as_events(found.quality)
        if events is not NO_EVENTS:
            self._follow(events)
        return ChannelUpdate(self.channel, events, settled_s, waveform, detected=found.beats), beats

    def _follow(self, events: Events) -> None:
        if events.quality:
            self._quality = events.quality[-1].quality
        if len(events):
            self._meter.take(events, slice(-_MOST_FOR_RATE, None))
            self._last_event_s = float(events.time[-1])
            self._last_amplitude = float(events.amplitude[-1])
            self._inverted = bool(events.traits[-1] & INVERTED)
        if events.quality and self._last_event_s < events.quality[-1].time:
            self._last_event_s = math.nan

    def _reading(self) -> float:
        signal, form = SIGNALS[self.channel.kind], self.channel.kind.form
        if form is Form.READING:
            return self._last_amplitude
        silence_s = self._settled_s - self._last_event_s
        # Silence on a channel of intervals may as well be a lost link.
        if silence_s > signal.stopped_s and form is Form.WAVEFORM:
            return math.nan if signal.shows_amplitude else 0.0
        if math.isnan(silence_s):
            return math.nan
        return self._last_amplitude if signal.shows_amplitude else self._meter.rate(early=True)


def feed(
    source: SampleInput | IntervalInput, channel: Channel, block: Block
) -> tuple[Detections, Waveform | None]:
    """Give a `block` to a `channel`'s input. Return what that found, and any samples."""
    if isinstance(block, Detected):
        return block.found, block.waveform
    if isinstance(block, Samples) and isinstance(source, SampleInput):
        samples = np.asarray(block.values, np.float64)
        waveform = Waveform(source.position_s, source.rate_hz, samples)
        return source.push(samples), waveform
    if isinstance(block, Tick):
        return source.tick(_checked("a tick's time", block.time, -math.inf)), None
    if isinstance(block, Intervals) and isinstance(source, IntervalInput):
        normal = None if block.normal is None else np.asarray(block.normal, np.bool_)
        return source.push(np.asarray(block.values, np.float64), normal), None
    if isinstance(block, Gap):
        return source.gap(_checked("a gap's length", block.seconds, 0.0)), None
    if isinstance(block, Status):
        return source.status(block.condition), None
    if isinstance(block, RateCorrection) and isinstance(source, SampleInput):
        return source.correct_rate(_checked("a rate", block.rate_hz, math.ulp(0))), None
    given = type(block).__name__
    raise ValueError(f"{channel.name} is a channel of kind {channel.kind}, and cannot take {given}")


def _checked(what: str, number: float, least: float) -> float:
    if not (math.isfinite(number) and number >= least):
        raise ValueError(f"{what} cannot be {number}")
    return float(number)
