"""A bed's channels as the alarms see them, with the witnesses that compare them."""

import dataclasses
from collections.abc import Sequence

from acquisition.source import Channel
from monitor.alarms.channel import WatchedChannel
from monitor.alarms.witness import PulseWitness
from monitor.detectors.events import NO_EVENTS
from monitor.model.signals import SIGNALS, Vital
from monitor.model.update import ChannelUpdate


class WatchedBed:
    """Passes each channel's news to all that watch it."""

    def __init__(self, channels: Sequence[Channel], start_s: float) -> None:
        self.channels = {channel.name: WatchedChannel(channel, start_s) for channel in channels}
        heart = next(iter(self.showing(Vital.HEART)), None)
        self.witnesses = [PulseWitness(pulse, heart) for pulse in self.showing(Vital.PULSE)]
        self.ecg = heart if heart and SIGNALS[heart.channel.kind].most_leads else None
        """The beats and the quality of all leads together."""
        self.main_lead = self.ecg and WatchedChannel(self.ecg.channel, start_s)
        """The quality of the main lead alone, where there are several."""
        self.every = [*self.channels.values(), *self.witnesses, *filter(None, [self.main_lead])]

    def showing(self, vital: Vital) -> list[WatchedChannel]:
        """Return the first channel of each kind that shows a `vital` sign."""
        first = {each.channel.kind: each for each in reversed(self.channels.values())}
        return [first[kind] for kind in SIGNALS if kind in first and SIGNALS[kind].vital is vital]

    def take(self, news: ChannelUpdate) -> bool:
        """Take a channel's `news`, and return whether any rule waits for it."""
        watched = self.channels[news.channel.name]
        watched.settled_s = settled_s = news.settled_s
        if news.events is not NO_EVENTS or news.rhythm or settled_s > watched.due_s:
            watched.take(news.events, news.rhythm)
        stirred = settled_s > watched.wake_s
        for witness in watched.witnesses:
            witness.advance()
            stirred |= witness.settled_s > witness.wake_s
        if watched is self.ecg and (lead := self.main_lead):
            lead.settled_s = settled_s
            if news.own_quality or settled_s > lead.due_s:
                lead.take(dataclasses.replace(NO_EVENTS, quality=news.own_quality))
            stirred |= settled_s > lead.wake_s
        return stirred

    def finish(self, end_s: float) -> None:
        """Settle everything up to the recording's end."""
        for watched in (*self.channels.values(), *filter(None, [self.main_lead])):
            watched.finish(end_s)
        for witness in self.witnesses:
            witness.advance()
