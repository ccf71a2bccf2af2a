"""An ECG inside the engine: its leads, their vote on each beat, and the rhythm that they show."""

import dataclasses
import math
from collections.abc import Sequence

from acquisition.source import Channel, Status, Tick
from monitor.detectors.events import Quality, QualityChange
from monitor.engine.channel import Block, ChannelPipeline, feed
from monitor.engine.interval_input import IntervalInput
from monitor.engine.leads import LeadFusion
from monitor.engine.rhythm import RhythmJudge
from monitor.engine.sample_input import SampleInput
from monitor.lags.sliding import just_after
from monitor.model.beats import NOTHING, Beats, Detections
from monitor.model.edits import Edit
from monitor.model.settings import Settings
from monitor.model.signals import SIGNALS
from monitor.model.snapshot import ChannelState
from monitor.model.update import ChannelUpdate, Waveform


class HeartPipeline(ChannelPipeline):
    """Takes the blocks of every lead, and gives their joint beats as those of the main one."""

    def __init__(
        self, channel: Channel, settings: Settings, start_s: float, edits: Sequence[Edit]
    ) -> None:
        super().__init__(channel, settings, start_s, edits)
        self.leads = [channel]
        self._inputs = [self._input]
        self._places = {channel.name: 0}
        self._fusion: LeadFusion | None = None
        self._rhythm = RhythmJudge(1)
        self._own_quality = Quality.GOOD
        self._untold: tuple[QualityChange, ...] = ()

    def add_leads(self, leads: Sequence[Channel], start_s: float) -> tuple[str, ...]:
        """Add further `leads` before any block comes. Return sentences on those left out."""
        most, remarks = SIGNALS[self.channel.kind].most_leads, []
        for lead in leads:
            try:
                if len(self.leads) == most:
                    raise ValueError(f"at most {most} leads are used")
                self._inputs.append(SampleInput(lead, start_s))
            except ValueError as error:
                remarks.append(f"{lead.name} cannot be analysed: {error}")
            else:
                self._places[lead.name] = len(self.leads)
                self.leads.append(lead)
        if len(self.leads) > 1:
            self._fusion, self._rhythm = LeadFusion(len(self.leads)), RhythmJudge(len(self.leads))
        return tuple(remarks)

    @property
    def reached_s(self) -> float:
        """How far any lead shows the time line to have come."""
        return max([each.reached_s for each in self._inputs])

    @property
    def holds_news(self) -> bool:
        """Whether it keeps something back that it will pass on once more time is settled."""
        return bool(self._editor or self._rhythm.held or (self._fusion and self._fusion.holds_any))

    @property
    def passes_events_unchanged(self) -> bool:
        """Whether its events are just those that its input finds."""
        return not (self._editor or self._fusion)

    def input_of(self, name: str) -> SampleInput | IntervalInput:
        """Return what takes the blocks of the lead of this `name`."""
        return self._inputs[self._places[name]]

    def push(self, block: Block) -> tuple[ChannelUpdate, Beats]:
        """Take one block of any lead."""
        waveform = None
        if isinstance(block, Tick):
            for place, (lead, source) in enumerate(zip(self.leads, self._inputs, strict=True)):
                found = self._hold(place, feed(source, lead, block)[0])
        else:
            place = self._places[block.channel]
            found, samples = feed(self._inputs[place], self.leads[place], block)
            found = self._hold(place, found)
            if place == 0:
                waveform = samples
                self._detail = block.detail if isinstance(block, Status) else self._detail
        if self._fusion is None:
            return self._conclude(found, self._input.settled_s, waveform, is_last=False)
        settled_s = min([each.settled_s for each in self._inputs])
        found = self._fusion.take(settled_s)
        return self._conclude(found, self._fusion.settled(settled_s), waveform, is_last=False)

    def flush(self) -> tuple[ChannelUpdate, Beats]:
        """Settle all that is pending. A lead that ended before the others had no data from then."""
        end_s = self.reached_s
        for place, source in enumerate(self._inputs):
            if self._fusion:
                self._hold(place, source.tick(end_s))
            found = self._hold(place, source.flush())
        found = self._fusion.take(math.inf) if self._fusion else found
        settled_s = just_after(max(each.settled_s for each in self._inputs))
        return self._conclude(found, settled_s, None, is_last=True)

    def state(self) -> ChannelState:
        """Return the heart as it stands. If only the main lead has failed, `detail` says so."""
        state = super().state()
        detail = state.detail
        if state.quality is Quality.GOOD and self._own_quality is not Quality.GOOD:
            detail = f"{self._own_quality}; beats from another lead"
        return ChannelState(
            state.channel,
            state.quality,
            detail,
            state.settled_s,
            state.reading,
            self._rhythm.rhythm,
        )

    def _hold(self, place: int, found: Detections) -> Detections:
        if found is NOTHING:
            return found
        self._rhythm.add(place, found.signs)
        if self._fusion and (len(found.beats) or found.quality):
            self._fusion.add(place, found)
            if place == 0 and found.quality:
                self._untold += found.quality
                self._own_quality = found.quality[-1].quality
        return found

    def _conclude(
        self, found: Detections, settled_s: float, waveform: Waveform | None, is_last: bool
    ) -> tuple[ChannelUpdate, Beats]:
        news, beats = self._pass_on(found, settled_s, waveform, is_last)
        changes = self._rhythm.take(news.settled_s) if self._rhythm.held else ()
        if changes or self._untold:
            news = dataclasses.replace(news, rhythm=changes, own_quality=self._untold)
            self._untold = ()
        return news, beats
