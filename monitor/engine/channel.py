"""One analysed channel inside the engine, from its blocks to its events."""

import math
from collections.abc import Sequence

import numpy as np

from acquisition.kinds import Form
from acquisition.source import Channel, Gap, Intervals, RateCorrection, Samples, Status, Tick
from monitor.detectors.events import NO_EVENTS, Events, Quality
from monitor.engine.editing import Editor
from monitor.engine.interval_input import IntervalInput
from monitor.engine.sample_input import SampleInput
from monitor.lags.sliding import just_after
from monitor.model.beats import NOTHING, Beats, Detections
from monitor.model.edits import Edit
from monitor.model.settings import Settings
from monitor.model.signals import SIGNALS
from monitor.model.snapshot import ChannelState
from monitor.model.update import ChannelUpdate, Waveform

# The rate on show is the mean over this many intervals: steady to read, yet quick to follow.
RATE_INTERVALS = 6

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
        self.clock = _INPUTS[channel.kind.form](channel, start_s)
        self.clock.configure(settings)
        own_edits = [edit for edit in edits if edit.channel == channel.name]
        self._editor = Editor(own_edits) if own_edits else None
        self._settled_s = start_s
        self._quality, self._detail = Quality.GOOD, ""
        self._recent_s: list[float] = []
        self._last_amplitude = math.nan

    def push(
        self, block: Samples | Intervals | Gap | Status | RateCorrection | Tick
    ) -> tuple[ChannelUpdate, Beats]:
        """Take one block."""
        clock, found, waveform = self.clock, NOTHING, None
        if isinstance(block, Samples) and isinstance(clock, SampleInput):
            samples = np.asarray(block.values, np.float64)
            waveform = Waveform(clock.position_s, clock.rate_hz, samples)
            found = clock.push(samples)
        elif isinstance(block, Tick):
            found = clock.tick(_checked("a tick's time", block.time, -math.inf))
        elif isinstance(block, Intervals) and isinstance(clock, IntervalInput):
            normal = None if block.normal is None else np.asarray(block.normal, np.bool_)
            found = clock.push(np.asarray(block.values, np.float64), normal)
        elif isinstance(block, Gap):
            found = clock.gap(_checked("a gap's length", block.seconds, 0.0))
        elif isinstance(block, Status):
            found, self._detail = clock.status(block.condition), block.detail
        elif isinstance(block, RateCorrection) and isinstance(clock, SampleInput):
            found = clock.correct_rate(_checked("a rate", block.rate_hz, math.ulp(0)))
        else:
            raise ValueError(
                f"{self.channel.name} is a channel of kind {self.channel.kind}, "
                f"and cannot take {type(block).__name__}"
            )
        return self._pass_on(found, clock.settled_s, waveform, is_last=False)

    def flush(self) -> tuple[ChannelUpdate, Beats]:
        """Settle all that is pending, with any step that ends at the very end."""
        found = self.clock.flush()
        return self._pass_on(found, just_after(self.clock.settled_s), None, is_last=True)

    def state(self) -> ChannelState:
        """Return the channel as it stands."""
        good = self._quality is Quality.GOOD
        reading = self._reading() if good else math.nan
        detail = "" if good else self._detail
        return ChannelState(self.channel, self._quality, detail, self._settled_s, reading)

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
        return ChannelUpdate(self.channel, events, settled_s, waveform), beats

    def _follow(self, events: Events) -> None:
        if events.quality:
            self._quality = events.quality[-1].quality
        newest = slice(-RATE_INTERVALS - 1, None)
        for time, gap in zip(events.time[newest].tolist(), events.gap_before[newest], strict=True):
            self._recent_s = [time] if gap else [*self._recent_s[-RATE_INTERVALS:], time]
        if len(events):
            self._last_amplitude = float(events.amplitude[-1])
        if events.quality and self._recent_s and self._recent_s[-1] < events.quality[-1].time:
            self._recent_s = []

    def _reading(self) -> float:
        kind = self.channel.kind
        if kind.form is Form.READING:
            return self._last_amplitude
        recent = self._recent_s
        # Silence on a channel of intervals may as well be a lost link.
        stopped_s = SIGNALS[kind].stopped_s if kind.form is Form.WAVEFORM else math.inf
        stopped = bool(recent) and self._settled_s - recent[-1] > stopped_s
        if SIGNALS[kind].shows_amplitude:
            return self._last_amplitude if recent and not stopped else math.nan
        if stopped:
            return 0.0
        if len(recent) < 2 or recent[-1] <= recent[0]:
            return math.nan
        interval_s = (recent[-1] - recent[0]) / (len(recent) - 1)
        silence_s = self._settled_s - recent[-1]
        return 60 / (silence_s if silence_s > 2 * interval_s else interval_s)


def _checked(what: str, number: float, least: float) -> float:
    if not (math.isfinite(number) and number >= least):
        raise ValueError(f"{what} cannot be {number}")
    return float(number)
