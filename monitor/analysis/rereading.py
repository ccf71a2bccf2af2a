"""Going back to a recording for a few seconds of its samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from acquisition.source import Samples, Source
from acquisition.timing.timeline import ChannelClocks
from kernels.arrays import Floats


class Rereader:
    """Holds a `source` that gives the same blocks each time. A pickle has None in its place."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def samples(
        self, channel: str, spans: Sequence[tuple[float, float]]
    ) -> list[tuple[Floats, Floats]]:
        """Return the times and samples of a `channel` in each of the `spans`, in one pass."""
        clocks = ChannelClocks(self._source.info)
        clock, last_s = clocks.tracks[channel], max(end_s for _, end_s in spans)
        found: list[list[Floats]] = [[np.empty((2, 0))] for _ in spans]
        for block in self._source.blocks():
            if isinstance(block, Samples) and block.channel == channel and clock.rate_hz:
                for parts, span in zip(found, spans, strict=True):
                    first, stop = (clock.count_due(block, edge_s) for edge_s in span)
                    if first < stop:
                        times = clock.position_s + np.arange(first, stop) / clock.rate_hz
                        parts.append(np.array([times, block.values[first:stop]], np.float64))
            clocks.advance(block)
            if clock.position_s > last_s:
                break
        return [(times, values) for times, values in map(np.hstack, found)]
