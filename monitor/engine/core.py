"""The engine. Its clock is the sample clock, and its results depend on its inputs alone."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

from acquisition.errors import UserError
from acquisition.source import (
    Channel,
    Gap,
    Intervals,
    Kind,
    Mark,
    Notice,
    RateCorrection,
    Samples,
    SourceInfo,
    Status,
    Tick,
)
from monitor.engine.channel import ChannelPipeline, News
from monitor.engine.readings import usual_spacing_s
from monitor.model.edits import Edit
from monitor.model.inputs import ChangeSettings, Input
from monitor.model.settings import Settings
from monitor.model.snapshot import Snapshot
from monitor.model.update import Update

if TYPE_CHECKING:
    from monitor.alarms.engine import AlarmEngine
    from monitor.presets.live import StudyFigures

# One channel is analysed from each group. An ECG is preferred to a device's own intervals.
_GROUPS = ((Kind.ECG, Kind.RR), (Kind.PPG,), (Kind.RESPIRATION,), (Kind.TEMPERATURE,))


class Engine:
    """Turns an ordered log of inputs into events, series, curves and alarms.

    How samples are cut into blocks never changes a result. An engine can be pickled.
    """

    def __init__(
        self, info: SourceInfo, settings: Settings | None = None, edits: Sequence[Edit] = ()
    ) -> None:
        self.settings = settings or Settings()
        self.time = info.start_s
        self.assumptions: tuple[str, ...] = ()
        """Channels that were left out or thinned, and why."""
        self._names = {channel.name for channel in info.channels}
        self._lanes: dict[str, ChannelPipeline] = {}
        for kinds in _GROUPS:
            offered = [c for kind in kinds for c in info.channels if c.kind is kind and c.analysed]
            self._open_first(offered, edits)
        if self.assumptions and not self._lanes:
            raise UserError(self.assumptions[0])
        self.assumptions += tuple(
            f"{c.name} has {c.rate_hz:g} readings a second, of which one is taken"
            for c in self.channels
            if c.kind is Kind.TEMPERATURE
            and self.settings.temperature_every_s is None
            and usual_spacing_s(c.rate_hz or 0.0)
        )
        self._alarms: AlarmEngine | None = None
        self._study: StudyFigures | None = None
        self._attach(self.settings)

    @property
    def channels(self) -> tuple[Channel, ...]:
        """The channels that are analysed."""
        return tuple(lane.channel for lane in self._lanes.values())

    @property
    def paused_until_s(self) -> float | None:
        """When the alarms' pause ends; None if there is none."""
        return self._alarms.paused_until_s if self._alarms else None

    def push(self, item: Input) -> Update:
        """Consume the log's next input, and return what it brought about."""
        if isinstance(item, Samples | Intervals | Gap | Status | RateCorrection):
            update = self._push_block(item)
        elif isinstance(item, Tick):
            news = [lane.push(item) for lane in self._lanes.values()]
            self.time = max(self.time, item.time)
            update = self._gather(news)
        elif isinstance(item, Mark):
            update = Update(self.time, marks=(item,))
        elif isinstance(item, Notice):
            update = Update(self.time, notices=(item.text,))
        else:
            if isinstance(item, ChangeSettings):
                self._configure(item.settings)
            update = Update(self.time)
        return self._conclude(item, update)

    def flush(self) -> Update:
        """Settle all that is pending at the end of a recording."""
        return self._conclude(None, self._gather([lane.flush() for lane in self._lanes.values()]))

    def snapshot(self) -> Snapshot:
        """Return the present state. Taking one changes no result."""
        lanes = self._lanes.values()
        return Snapshot(
            self.time,
            self.settings,
            tuple(lane.state() for lane in lanes),
            tuple(line.state() for lane in lanes for line in lane.lines),
            self._study.current() if self._study else (),
            self._alarms.showing() if self._alarms else (),
            self.paused_until_s,
        )

    def _open_first(self, offered: list[Channel], edits: Sequence[Edit]) -> None:
        for channel in offered:
            try:
                self._lanes[channel.name] = ChannelPipeline(
                    channel, self.settings, self.time, edits
                )
                return
            except ValueError as error:
                self.assumptions += (f"{channel.name} cannot be analysed: {error}",)

    def _attach(self, settings: Settings) -> None:
        if settings.preset is not None and self._study is None:
            from monitor.presets.live import StudyFigures

            self._study = StudyFigures(self.channels, settings, self.time)
        if settings.rules is not None and self._alarms is None:
            from monitor.alarms.engine import AlarmEngine

            self._alarms = AlarmEngine(self.channels, settings, self.time)

    def _configure(self, settings: Settings) -> None:
        if settings.preset != self.settings.preset:
            self._study = None
        self._attach(settings)
        self.settings = settings
        for lane in self._lanes.values():
            lane.configure(settings)

    def _push_block(self, block: Samples | Intervals | Gap | Status | RateCorrection) -> Update:
        lane = self._lanes.get(block.channel)
        if lane is None:
            if block.channel not in self._names:
                raise ValueError(f"no channel {block.channel!r} among {sorted(self._names)}")
            return Update(self.time)
        channel, series = lane.push(block)
        self.time = max(self.time, lane.clock.reached_s)
        return Update(self.time, (channel,), series)

    def _gather(self, news: list[News]) -> Update:
        series = tuple(update for _, updates in news for update in updates)
        return Update(self.time, tuple(channel for channel, _ in news), series)

    def _conclude(self, item: Input | None, update: Update) -> Update:
        if self._study and (figures := self._study.push(update)):
            update = dataclasses.replace(update, figures=figures)
        if self._alarms and (alarms := self._alarms.push(item, update)):
            update = dataclasses.replace(update, alarms=alarms)
        return update
