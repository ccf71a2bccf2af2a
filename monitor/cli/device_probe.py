"""Listen to a device for a few seconds, and say how well it works."""

import math
import time
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from acquisition.devices import DeviceFeed, Profile
from acquisition.devices.monitors.protocol import HEART_RATE
from acquisition.devices.transports.link import OUT_OF_RANGE, STARTING
from acquisition.errors import UserError
from acquisition.kinds import Form
from acquisition.source import (
    Block,
    Channel,
    Condition,
    Gap,
    Intervals,
    Notice,
    RateCorrection,
    Samples,
    Status,
    Tick,
)
from monitor.engine.core import Engine
from monitor.model.signals import SIGNALS, Vital, kinds_showing
from monitor.model.snapshot import ChannelState

_POLL_EVERY_S = 0.1


def probe(feed: DeviceFeed, profile: Profile, seconds: float) -> str:
    """Return a report on each channel. A device that sends nothing raises `UserError`."""
    blocks = _listen(feed, seconds)
    engine = Engine(feed.info)
    for block in blocks:
        engine.push(block)
    states = {state.channel.name: state for state in engine.snapshot().channels}
    lines, unused, beside = [], [], []
    for channel, each in zip(feed.info.channels, profile.inputs, strict=True):
        own = [block for block in blocks if getattr(block, "channel", None) == channel.name]
        if each.signal == HEART_RATE:
            beside.append(_heart_rates(_known(own), list(states.values())))
        if channel.optional and not len(_known(own)):
            unused.append(channel.name)
            continue
        rate = _rate(channel, feed.measured_rate_hz(channel.name))
        quality = _quality(states.get(channel.name), own)
        if main_lead := engine.supported(channel):
            quality = f"votes on the beats of {main_lead}"
        lines += [
            channel.name,
            f"  rate     {_monitor_rate(channel, own) if each.signal else rate}",
            f"  loss     {_loss(own)}",
            f"  values   {_values(channel, own)}",
            f"  quality  {quality}",
        ]
    lines += [f"No values from: {', '.join(unused)}"] * bool(unused) + beside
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


def _monitor_rate(channel: Channel, blocks: Sequence[Block]) -> str:
    rates_hz = [channel.rate_hz, *(b.rate_hz for b in blocks if isinstance(b, RateCorrection))]
    return f"{rates_hz[-1]:.4g} Hz, by the monitor's clock"


def _heart_rates(theirs: NDArray[np.float64], states: Sequence[ChannelState]) -> str:
    """Set the monitor's newest heart rate beside ours, from the best channel that has one."""
    ours = (
        f"{state.reading:.0f} bpm from {state.channel.name}"
        for kind in kinds_showing(Vital.HEART)
        for state in states
        if state.channel.kind is kind
        and not (math.isnan(state.reading) or SIGNALS[kind].shows_amplitude)
    )
    shown = f"{theirs[-1]:.0f} bpm" if len(theirs) else "none"
    return f"Heart rate: the monitor's is {shown}, ours is {next(ours, 'none')}"


def _loss(blocks: Sequence[Block]) -> str:
    # The first gap is the wait for the device.
    gaps = [block for block in blocks if isinstance(block, Gap)][1:]
    gaps = [gap for gap in gaps if gap.reason != STARTING]
    if not gaps:
        return "none"
    reasons = Counter(gap.reason for gap in gaps).most_common()
    causes = ", ".join(f"{count} × {reason}" for reason, count in reasons)
    return f"{sum(gap.seconds for gap in gaps):.3f} s ({causes})"


def _known(blocks: Sequence[Block]) -> NDArray[np.float64]:
    parts = [block.values for block in blocks if isinstance(block, Samples | Intervals)]
    values = np.concatenate([np.empty(0), *parts])
    return np.extract(np.isfinite(values), values)


def _values(channel: Channel, blocks: Sequence[Block]) -> str:
    values = _known(blocks)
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
