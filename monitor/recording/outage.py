"""What is kept of a stretch that could not be saved: its length, and all but its samples."""

from collections.abc import Sequence

from acquisition.source import Gap, Intervals, Samples, SourceInfo, Tick
from acquisition.timing.timeline import ChannelClocks
from monitor.model.inputs import Input
from monitor.recording.chunk import Chunk

REASON = "recording stopped"
# Of each type of input, and of alarms. Earlier ones go, so that an outage of weeks stays small.
_MOST_KEPT = 200


def without_samples(chunks: Sequence[Chunk], info: SourceInfo) -> Chunk:
    """Return consecutive chunks as one, with gaps where their samples were."""
    items = [item for chunk in chunks for item in chunk.items]
    kept = _worth_keeping(items)
    timeline = ChannelClocks(info, chunks[0].before)
    covered_s = {name: clock.position_s for name, clock in timeline.tracks.items()}
    bridged: list[Input] = []
    tick: Tick | None = None
    for index, item in enumerate([*items, None]):
        if item is None or index in kept:
            for name, clock in timeline.tracks.items():
                if clock.position_s > covered_s[name]:
                    bridged.append(Gap(name, clock.position_s - covered_s[name], REASON))
                    covered_s[name] = clock.position_s
            bridged += filter(None, (tick, item))
            tick = None
        elif isinstance(item, Tick):
            tick = item
        timeline.advance(item)
    alarms = [event for chunk in chunks for event in chunk.alarms][-_MOST_KEPT:]
    return Chunk(chunks[0].before, chunks[-1].end_s, bridged, {}, alarms)


def _worth_keeping(items: Sequence[Input]) -> set[int]:
    by_type: dict[tuple[type, str], list[int]] = {}
    for index, item in enumerate(items):
        if not isinstance(item, Samples | Intervals | Gap | Tick):
            by_type.setdefault((type(item), getattr(item, "channel", "")), []).append(index)
    return {index for indices in by_type.values() for index in indices[-_MOST_KEPT:]}
