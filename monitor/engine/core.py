"""The engine. Its clock is the sample clock, and its results depend on its inputs alone."""

import dataclasses
from collections.abc import Sequence

from acquisition.errors import UserError
from acquisition.kinds import Form
from acquisition.source import (
    Channel,
    Mark,
    Notice,
    SourceInfo,
    Tick,
)
from monitor.alarms.engine import AlarmEngine
from monitor.alarms.limits import limit_changes
from monitor.engine.channel import ChannelBlock, ChannelPipeline
from monitor.engine.heart import HeartPipeline
from monitor.engine.runs import RunMask
from monitor.engine.series import SeriesPipeline
from monitor.model.beats import Beats
from monitor.model.edits import Edit
from monitor.model.inputs import ChangeSettings, FreezeBaseline, Input
from monitor.model.series import SERIES, Series, unused_kinds
from monitor.model.settings import FASTEST_READINGS_HZ, Settings
from monitor.model.signals import SIGNALS, Vital
from monitor.model.snapshot import Baseline, Snapshot
from monitor.model.update import ChannelUpdate, SeriesUpdate, Update
from monitor.presets.live import StudyFigures


class Engine:
    """Turns an ordered log of inputs into events, series, curves and alarms.

    How samples are cut into blocks never changes a result. An engine can be pickled.

    - `info`: the source's channels and start.
    - `settings`: lags, windows, screening, preset and rules; None for the defaults, with no alarms.
    - `edits`: a person's corrections to the beats, applied as the beats pass.
    """

    def __init__(
        self, info: SourceInfo, settings: Settings | None = None, edits: Sequence[Edit] = ()
    ) -> None:
        self.settings = settings or Settings()
        self.time = info.start_s
        self.assumptions: tuple[str, ...] = ()
        """Channels that were left out or thinned, and why."""
        self._names = {channel.name for channel in info.channels}
        self._channels: dict[str, ChannelPipeline] = {}
        unopened = self._open_channels(info.channels, edits)
        self._takers = dict(self._channels)
        self._ecg: str | None = None
        self._masks: dict[str, RunMask] = {}
        self._open_leads(unopened)
        self._series: list[SeriesPipeline] = []
        self._fed_by: dict[str, list[tuple[SeriesPipeline, int]]] = {n: [] for n in self._channels}
        for series in SERIES.values():
            self._open_series(series)
        self._alarms: AlarmEngine | None = None
        self._study: StudyFigures | None = None
        self._baselines: dict[str, Baseline] = {}
        self._attach(self.settings)

    @property
    def channels(self) -> tuple[Channel, ...]:
        """The channels that are analysed."""
        return tuple(each.channel for each in self._channels.values())

    @property
    def paused_until_s(self) -> float | None:
        """When the alarms' pause ends; None if there is none."""
        return self._alarms.paused_until_s if self._alarms else None

    def push(self, item: Input) -> Update:
        """Take the next `item`, a block or a command, and return what it brought about."""
        if isinstance(item, ChannelBlock):
            update = self._push_block(item)
        elif isinstance(item, Tick):
            found = [channel.push(item) for channel in self._channels.values()]
            self.time = max(self.time, item.time)
            update = self._gather(found, is_last=False)
        elif isinstance(item, Mark):
            update = Update(self.time, marks=(item,))
        elif isinstance(item, Notice):
            update = Update(self.time, notices=(item.text,))
        elif isinstance(item, ChangeSettings):
            limits = limit_changes(self.settings, item.settings, self.time)
            self._configure(item.settings)
            update = Update(self.time, limits=limits)
        else:
            if isinstance(item, FreezeBaseline):
                self._freeze(item)
            update = Update(self.time)
        return self._conclude(item, update)

    def flush(self) -> Update:
        """Settle all that is pending at the end of a recording."""
        found = [channel.flush() for channel in self._channels.values()]
        return self._conclude(None, self._gather(found, is_last=True))

    def snapshot(self) -> Snapshot:
        """Return the present state. Taking one changes no result."""
        return Snapshot(
            self.time,
            self.settings,
            tuple(channel.state() for channel in self._channels.values()),
            tuple(series.state() for series in self._series),
            self._study.current() if self._study else (),
            self._alarms.showing() if self._alarms else (),
            self.paused_until_s,
            self._baselines,
        )

    def supported(self, lead: Channel) -> str | None:
        """Return the name of the channel on whose beats a further `lead` votes, if it does."""
        taker = None if lead.name in self._channels else self._takers.get(lead.name)
        return taker.channel.name if taker else None

    def _open_channels(self, channels: Sequence[Channel], edits: Sequence[Edit]) -> list[Channel]:
        """Open the channels that any series needs, and return the rest of those on offer.

        One that cannot be used yields to the next.
        """
        offered = [channel for channel in channels if channel.analysed]
        offered += [channel for channel in channels if channel.supporting and not channel.analysed]
        if unused := unused_kinds(channel.kind for channel in offered):
            raise UserError(f"no series draws on {unused[0]}; add its rows to the tables")
        for need in (need for series in SERIES.values() for need in series.needs):
            for channel in need.candidates(offered):
                if need.among(self.channels) is None:
                    offered.remove(channel)
                    self._open_channel(channel, edits)
        if self.assumptions and not self._channels:
            raise UserError(self.assumptions[0])
        return offered

    def _open_channel(self, channel: Channel, edits: Sequence[Edit]) -> None:
        pipeline = HeartPipeline if SIGNALS[channel.kind].most_leads else ChannelPipeline
        try:
            self._channels[channel.name] = pipeline(channel, self.settings, self.time, edits)
        except ValueError as error:
            self.assumptions += (f"{channel.name} cannot be analysed: {error}",)
            return
        kind, rate_hz = channel.kind, channel.rate_hz or 0.0
        is_fast = kind.form is Form.READING and rate_hz > FASTEST_READINGS_HZ
        is_thinned = is_fast and self.settings.reading_stride(kind, rate_hz) > 1
        if is_thinned and self.settings.reading_spacing_s(kind) is None:
            self.assumptions += (
                f"{channel.name} has {rate_hz:g} readings a second, of which one is taken",
            )

    def _open_leads(self, channels: Sequence[Channel]) -> None:
        """Let the further leads of an ECG vote on its beats, and its runs mask the pulses."""
        for heart in self._channels.values():
            if isinstance(heart, HeartPipeline):
                main = heart.channel
                leads = [channel for channel in channels if channel.kind is main.kind]
                self.assumptions += heart.add_leads(leads, self.time)
                self._takers |= dict.fromkeys((lead.name for lead in heart.leads), heart)
                self._ecg = main.name
                for each in self.channels:
                    is_pulse = SIGNALS[each.kind].vital is Vital.PULSE
                    if is_pulse or each is main:
                        self._masks[each.name] = RunMask(self.time, is_pulse)
                return

    def _open_series(self, series: Series) -> None:
        if first := series.channel_among(self.channels):
            pipeline = SeriesPipeline(series, series.unit or first.unit, self.settings, self.time)
            self._series.append(pipeline)
            for index, need in enumerate(series.needs):
                self._fed_by[need.candidates(self.channels)[need.place].name].append(
                    (pipeline, index)
                )

    def _attach(self, settings: Settings) -> None:
        if settings.preset is not None and self._study is None:
            self._study = StudyFigures(self.channels, settings, self.time)
        if settings.rules is not None and self._alarms is None:
            self._alarms = AlarmEngine(self.channels, settings, self.time)

    def _configure(self, settings: Settings) -> None:
        if settings.preset != self.settings.preset:
            self._study = None
        self._attach(settings)
        self.settings = settings
        for channel in self._channels.values():
            channel.configure(settings)
        for series in self._series:
            series.configure(settings)

    def _freeze(self, item: FreezeBaseline) -> None:
        self._baselines = {
            name: kept for name, kept in self._baselines.items() if name != item.series
        }
        state = self.snapshot().series_named(item.series)
        if item.frozen and state and state.windows:
            self._baselines[item.series] = Baseline(self.time, state.windows[0])

    def _push_block(self, block: ChannelBlock) -> Update:
        channel = self._takers.get(block.channel)
        if channel is None:
            if block.channel not in self._names:
                raise ValueError(f"no channel {block.channel!r} among {sorted(self._names)}")
            return Update(self.time)
        news, beats = channel.push(block)
        self.time = max(self.time, channel.reached_s)
        return Update(self.time, (news,), self._feed_series(news, beats, is_last=False))

    def _feed_series(
        self, news: ChannelUpdate, beats: Beats, is_last: bool
    ) -> tuple[SeriesUpdate, ...]:
        name = news.channel.name
        updates: tuple[SeriesUpdate, ...] = ()
        if name == self._ecg:
            for other, mask in self._masks.items():
                if mask.hear(news) and other != name:
                    updates += self._feed(other, *mask.take(is_last=False), is_last=False)
        settled_s = news.settled_s
        if own := self._masks.get(name):
            own.hold(beats, settled_s)
            beats, settled_s = own.take(is_last)
        return updates + self._feed(name, beats, settled_s, is_last)

    def _feed(
        self, channel: str, beats: Beats, settled_s: float, is_last: bool
    ) -> tuple[SeriesUpdate, ...]:
        updates: tuple[SeriesUpdate, ...] = ()
        for series, need in self._fed_by[channel]:
            if update := series.push(need, beats, settled_s, is_last):
                updates += (update,)
        return updates

    def _gather(self, found: list[tuple[ChannelUpdate, Beats]], is_last: bool) -> Update:
        series = [each for news, beats in found for each in self._feed_series(news, beats, is_last)]
        return Update(self.time, tuple(news for news, _ in found), tuple(series))

    def _conclude(self, item: Input | None, update: Update) -> Update:
        if self._study and (figures := self._study.push(update)):
            update = dataclasses.replace(update, figures=figures)
        if self._alarms and (alarms := self._alarms.push(item, update)):
            update = dataclasses.replace(update, alarms=alarms)
        return update
