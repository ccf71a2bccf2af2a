"""Run inputs through an engine, and gather all that came out in a form that can be compared."""

from collections import defaultdict

import numpy as np

from acquisition.source import Channel, Intervals, Kind, Samples, SourceInfo
from monitor import Engine
from monitor.detectors.events import Events
from monitor.lags.curves import SlidingCurves
from monitor.model.values import Values

STRAP = SourceInfo((Channel("RR", Kind.RR, "ms"),))


class Run:
    def __init__(self, info, inputs, settings=None, edits=(), engine=None):
        self.engine = engine or Engine(info, settings, edits)
        events, values, steps = defaultdict(list), defaultdict(list), defaultdict(list)
        self.updates = [*map(self.engine.push, inputs), self.engine.flush()]
        for update in self.updates:
            for news in update.channels:
                events[news.channel.name].append(news.events)
            for series in update.series:
                values[series.name].append(series.values)
                for each in series.steps:
                    steps[each.window].append(each.curves)
        self.events = {name: Events.join(parts) for name, parts in events.items()}
        self.values = {name: Values.join(parts) for name, parts in values.items()}
        self.steps = {window: SlidingCurves.join(parts) for window, parts in steps.items()}

    def qualities(self, channel):
        return [(round(change.time, 6), change.quality) for change in self.events[channel].quality]

    def everything(self):
        return {
            "events": {
                n: (e.time, e.amplitude, e.gap_before, e.quality) for n, e in self.events.items()
            },
            "values": {
                n: (v.time, v.value, v.verdict, v.gap_before) for n, v in self.values.items()
            },
            "steps": {w: (s.time, s.pairs, s.r, s.sd1, s.sd2) for w, s in self.steps.items()},
        }


def strap(intervals_ms, settings=None, edits=(), normal=None):
    block = Intervals("RR", np.array(intervals_ms, float), normal)
    return Run(STRAP, [block], settings, edits).values["rr"]


def recut(inputs, rng, longest):
    for item in inputs:
        if not isinstance(item, Samples | Intervals):
            yield item
            continue
        cuts = np.cumsum(rng.integers(0, longest + 1, 3 * len(item.values) // longest + 1))
        for values in np.split(item.values, cuts[cuts < len(item.values)]):
            yield type(item)(item.channel, values)
