"""Listen to a device for a few seconds, and say how well it works."""

import math
import time
from collections import Counter
from collections.abc import Sequence

import numpy as np

from acquisition.devices import DeviceFeed
from acquisition.devices.transports.link import OUT_OF_RANGE
from acquisition.errors import UserError
from acquisition.kinds import Form
from acquisition.source import (
    Block,
    Channel,
    Condition,
    Gap,
    Intervals,
    Notice,
    Samples,
    Status,
    Tick,
)
from monitor.engine.core import Engine
from monitor.model.signals import SIGNALS
from monitor.model.snapshot import ChannelState

_POLL_EVERY_S = 0.1


def probe(feed: DeviceFeed, seconds: float) -> str:
    """Return a report on each channel. A device that sends nothing raises `UserError`."""
    blocks = _listen(feed, seconds)
    engine = Engine(feed.info)
    for block in blocks:
        engine.push(block)
    states = {state.channel.name: state for state in engine.snapshot().channels}
    lines = []
    for channel in feed.info.channels:
        own = [block for block in blocks if getattr(block, "channel", None) == channel.name]
        lines += [
            channel.name,
            f"  rate     {_rate(channel, feed.measured_rate_hz(channel.name))}",
            f"  loss     {_loss(own)}",
            f"  values   {_values(channel, own)}",
            f"  quality  {_quality(states.get(channel.name), own)}",
        ]
    notices = [block.text for block in blocks if isinstance(block, Notice)]
    return "\n".join([*lines, *(f"Note: {text}" for text in (*notices, *engine.assumptions))])


def _listen(feed: DeviceFeed, seconds: float) -> list[Block]:
    """Return the blocks of so many seconds, counted from the device's first word."""
    blocks: list[Block] = []
    end_s = math.inf
    while time.monotonic() < end_s:
        for block in feed.poll() or ():
            blocks.append(block)
            if end_s < math.inf or isinstance(block, Tick):
                continue
            if isinstance(block, Status) and block.condition is Condition.DISCONNECTED:
                raise UserError(f"{feed.info.name}: {block.detail}")
            end_s = time.monotonic() + seconds
        time.sleep(_POLL_EVERY_S)
    return blocks


def _rate(channel: Channel, measured_hz: float | None) -> str:
    if channel.rate_hz is None:
        return "one interval a beat"
    measured = "too short a run to measure" if measured_hz is None else f"{measured_hz:.4g} Hz"
    return f"{measured} (stated: {channel.rate_hz:g} Hz)"


def _loss(blocks: Sequence[Block]) -> str:
    # The first gap is the wait for the device.
    gaps = [block for block in blocks if isinstance(block, Gap)][1:]
    if not gaps:
        return "none"
    reasons = Counter(gap.reason for gap in gaps).most_common()
    causes = ", ".join(f"{count} × {reason}" for reason, count in reasons)
    return f"{sum(gap.seconds for gap in gaps):.3f} s ({causes})"


def _values(channel: Channel, blocks: Sequence[Block]) -> str:
    parts = [block.values for block in blocks if isinstance(block, Samples | Intervals)]
    values = np.concatenate([np.empty(0), *parts])
    values = values[np.isfinite(values)]
    if not len(values):
        return "none"
    text = f"{len(values)}, from {values.min():.5g} to {values.max():.5g} {channel.unit}"
    if channel.rails:
        low, high = channel.rails
        text += f"; {np.mean((values <= low) | (values >= high)):.1%} at the converter's limits"
    return text


def _quality(state: ChannelState | None, blocks: Sequence[Block]) -> str:
    if state is None:
        return "not analysed"
    text = f"{state.quality} ({state.detail})" if state.detail else str(state.quality)
    if any(isinstance(block, Gap) and block.reason == OUT_OF_RANGE for block in blocks):
        text = f"broken by {OUT_OF_RANGE}"
    if math.isnan(state.reading):
        return f"{text}; no reading yet"
    signal = SIGNALS[state.channel.kind]
    unit = signal.unit if signal.kind.form is Form.READING else f"{signal.events} a minute"
    return f"{text}; {state.reading:.{signal.decimals}f} {unit}"
