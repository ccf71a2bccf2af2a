"""Choosing channels of any source, and a part of its time line."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from typing import Any

from acquisition.errors import UserError
from acquisition.kinds import KINDS, Form, Kind
from acquisition.options import ReadOptions, check_order
from acquisition.source import (
    SILENCE_S,
    Block,
    Channel,
    Condition,
    Gap,
    Guess,
    Intervals,
    Mark,
    MarkRole,
    Notice,
    RateCorrection,
    Samples,
    Source,
    SourceInfo,
    Status,
    Stretch,
    Tick,
)
from acquisition.times import Moment, moment
from acquisition.timing.slicing import part_of
from acquisition.timing.timeline import ChannelClock
from acquisition.units import INTERVAL_UNITS, TEMPERATURE_UNITS

# Far below any sample period, and above the rounding in a sum of a month's intervals.
_ROUNDING_S = 1e-7


@dataclass(frozen=True, slots=True)
class Stream:
    """A source that is made of its two parts."""

    info: SourceInfo
    blocks: Callable[[], Iterator[Any]]


def select(source: Source, options: ReadOptions) -> Source:
    """Return some channels of `source`, and a part of its time line, which keeps its times.

    Of `options`, the fields `channels`, `signal`, `unit`, `from_s` and `to_s` apply.
    """
    info = source.info
    channels = _choose(info, options)
    if channels != info.channels:
        source = Stream(replace(info, channels=channels), partial(_only, channels, source))
    if options.from_s is None and options.to_s is None:
        return source
    from_s, to_s, said = _span(info, options)
    if info.end_s is not None and from_s >= info.end_s:
        raise UserError(f"{info.name} ends at {info.end_s:g} s; give a --from before that")
    if to_s <= from_s:
        raise UserError(f"{info.name} starts at {from_s:g} s; give a --to after that")
    info = replace(
        source.info,
        start_s=from_s,
        assumptions=(*info.assumptions, *said),
        end_s=None if info.end_s is None else min(info.end_s, to_s),
        stretches=tuple(
            Stretch(max(stretch.start_s, from_s), min(stretch.end_s, to_s), stretch.label)
            for stretch in info.stretches
            if stretch.end_s > from_s and stretch.start_s < to_s
        ),
    )
    return Stream(info, partial(_clip, source, from_s, to_s))


def _span(info: SourceInfo, options: ReadOptions) -> tuple[float, float, list[str]]:
    """Return the ends of the part to take, and how a time was read that can be read two ways."""
    first = moment(options.from_s or 0.0)
    last = Moment("", math.inf) if options.to_s is None else moment(options.to_s)

    def ends(by_clock: bool) -> tuple[float, float]:
        def place(each: Moment, from_s: float) -> float:
            if each.elapsed_s is None or (by_clock and each.clock is not None):
                return each.on_the_clock(info.started_at, from_s, info.end_s)
            return each.elapsed_s

        from_s = place(first, info.start_s)
        return from_s, place(last, math.floor(max(from_s, info.start_s)) + 1)

    (from_s, to_s), said = ends(by_clock=False), list[str]()
    either = [m for m in (first, last) if m.elapsed_s is not None and m.clock is not None]
    if either and info.started_at and info.end_s is not None:
        texts, (early_s, late_s) = " and ".join(m.text for m in either), ends(by_clock=True)
        if max(early_s, info.start_s) < min(late_s, info.end_s):
            if from_s < min(to_s, info.end_s):
                hint = f"@{either[0].text} is by the clock"
                said = [Guess(f"{texts}: read as time since the start; {hint}.")]
            else:
                from_s, to_s, said = early_s, late_s, [f"{texts}: read as clock time."]
    is_outside = to_s <= info.start_s or (info.end_s is not None and from_s >= info.end_s)
    if is_outside and info.started_at and None in (first.elapsed_s, last.elapsed_s):
        times_s = (each for each in (info.start_s, info.end_s) if each is not None)
        dates = [f"{info.started_at + timedelta(seconds=s):%Y-%m-%d %H:%M:%S}" for s in times_s]
        raise UserError(
            f"{info.name} runs from {' until '.join(dates)}; give a --from and a --to within that"
        )
    check_order(from_s, to_s)
    return max(from_s, info.start_s), to_s, said


def find_channel(names: Sequence[str], wanted: str, file: str) -> tuple[int, Kind | None]:
    """Return the place of `NAME`, `NUMBER` or either with `=KIND` among names, and that kind."""
    name, _, suffix = wanted.rpartition("=")
    kind = next((kind for kind in KINDS if kind == suffix.strip().lower()), None) if name else None
    name = name if kind else wanted
    if name in names:
        return names.index(name), kind
    # `CH2 (ECG)` also answers to `CH2` and to `ECG`.
    for choices in (
        [_plain(name) for name in names],
        [str(n + 1) for n in range(len(names))],
        [_plain(name.partition(" (")[0]) for name in names],
        [_plain(name.partition(" (")[2].removesuffix(")")) or None for name in names],
    ):
        if _plain(name) in choices:
            return choices.index(_plain(name)), kind
    raise UserError(f"{file} has no channel '{name}'; give --channel one of: {', '.join(names)}")


def _plain(name: str) -> str:
    return name.strip(" ,").casefold()


def _choose(info: SourceInfo, options: ReadOptions) -> tuple[Channel, ...]:
    signal = Kind(options.signal) if options.signal else None
    names = [channel.name for channel in info.channels]
    if options.channels:
        kinds = dict(find_channel(names, wanted, info.name) for wanted in options.channels)
        channels = [
            _as_kind(info.channels[place], kind or signal, info.name)
            for place, kind in kinds.items()
        ]
    elif signal:
        place = _place_of(signal, info)
        channels = [replace(channel, analysed=False) for channel in info.channels]
        channels[place] = _as_kind(channels[place], signal, info.name)
    else:
        channels = list(info.channels)
    return tuple(_with_unit(channels, options.unit, info.name))


def _place_of(signal: Kind, info: SourceInfo) -> int:
    places = [place for place, channel in enumerate(info.channels) if channel.kind is signal]
    if places:
        return min(places, key=lambda place: not info.channels[place].analysed)
    if len(info.channels) == 1:
        return 0
    names = ", ".join(channel.name for channel in info.channels)
    raise UserError(
        f"{info.name}: no channel is known to be {signal}; add --channel with one of: {names}"
    )


def _as_kind(channel: Channel, kind: Kind | None, file: str) -> Channel:
    kind = kind or channel.kind
    if kind is not Kind.OTHER and (kind.form is Form.INTERVALS) != (channel.rate_hz is None):
        holds = "intervals" if channel.rate_hz is None else "samples at a fixed rate"
        raise UserError(f"{file}: '{channel.name}' holds {holds}, not {kind}; change --signal")
    if kind is Kind.PULSE_AMPLITUDE and channel.kind is not kind:
        raise UserError(f"{file}: '{channel.name}' is no list of amplitudes; pass --signal ppg")
    if kind is Kind.SERIES:
        channel = replace(channel, auto_gain=False)
    return replace(channel, kind=kind, analysed=kind is not Kind.OTHER)


def _with_unit(channels: list[Channel], unit: str | None, file: str) -> Iterator[Channel]:
    """Give the unit to the analysed channels that it suits."""
    analysed = [channel for channel in channels if channel.analysed] or channels
    suited = [channel for channel in analysed if unit in KINDS[channel.kind].units]
    if not suited and unit not in (*INTERVAL_UNITS, *TEMPERATURE_UNITS):
        suited = [channel for channel in analysed if not KINDS[channel.kind].units]
    if unit and not suited:
        wanted = " or ".join(KINDS[analysed[0].kind].units) or "a unit of amplitude"
        raise UserError(f"{file}: --unit {unit} does not suit '{analysed[0].name}'; give {wanted}")
    for channel in channels:
        if unit and channel in suited:
            channel = replace(channel, unit=unit)
        units = KINDS[channel.kind].units
        if channel.analysed and units and channel.unit not in units:
            wanted = " or ".join(unit.lstrip("°") for unit in units)
            cause = f"not known; pass --unit {wanted}"
            if channel.unit:
                cause = f"{channel.unit}; convert its values to {wanted}. --unit only renames it"
            raise UserError(f"{file}: the unit of '{channel.name}' is {cause}")
        yield channel


def _only(channels: Sequence[Channel], source: Source) -> Iterator[Block]:
    names = {None, *(channel.name for channel in channels)}
    return (block for block in source.blocks() if getattr(block, "channel", None) in names)


def _clip(source: Source, from_s: float, to_s: float) -> Iterator[Block]:
    cutters = {c.name: _Cutter(c, source.info.start_s, from_s, to_s) for c in source.info.channels}
    for block in source.blocks():
        if isinstance(block, Mark):
            start_s, end_s = max(block.time, from_s), min(block.time + block.duration_s, to_s)
            if from_s <= block.time <= to_s or start_s < end_s:
                yield Mark(start_s, block.text, end_s - start_s, block.role, block.step)
            elif block.role is MarkRole.PHASE and block.time < from_s:
                yield block  # Its phase may still run.
        elif isinstance(block, Tick):
            if from_s <= block.time <= to_s:
                yield block
        elif isinstance(block, Notice) or not hasattr(block, "channel"):
            yield block
        else:
            yield from cutters[block.channel].cut(block)
            # A recording stores a mark a little after the samples of its moment.
            if all(cutter.clock.position_s > to_s + SILENCE_S for cutter in cutters.values()):
                return


class _Cutter:
    """Follows one channel's clock, and passes on what lies between two times."""

    def __init__(self, channel: Channel, start_s: float, from_s: float, to_s: float) -> None:
        self.clock = ChannelClock(channel, start_s, channel.rate_hz, Condition.OK)
        self._from_s, self._to_s, self._passed_s = from_s, to_s, from_s
        self._status: Status | None = None

    def cut(self, block: Samples | Intervals | Gap | Status | RateCorrection) -> Iterator[Block]:
        kept: list[Block] = []
        if isinstance(block, Status):
            # Of the conditions before the clip, only the last one counts.
            self._status = block
        elif not isinstance(block, RateCorrection):
            kept = list(self._inside(block, self.clock.position_s))
        elif self.clock.position_s < self._to_s:
            yield block
        self.clock.advance(block)
        if self._status and (kept or self._from_s <= self.clock.position_s < self._to_s):
            yield self._status
            self._status = None
        yield from kept

    def _inside(self, block: Samples | Intervals | Gap, clock_s: float) -> Iterator[Block]:
        low_s, high_s = self._from_s - _ROUNDING_S, self._to_s - _ROUNDING_S
        if isinstance(block, Gap):
            end_s = min(clock_s + block.seconds, self._to_s)
            if end_s > self._from_s and clock_s < high_s:
                yield replace(block, seconds=max(0.0, end_s - self._passed_s))
                self._passed_s = end_s
            return
        if rate_hz := self.clock.rate_hz:
            first, stop = (self.clock.count_due(block, edge_s) for edge_s in (low_s, high_s))
            start_s, end_s = clock_s + first / rate_hz, clock_s + stop / rate_hz
        else:
            beats_s = self.clock.beats_s(block.values)
            first = int(beats_s.searchsorted(low_s))
            stop = self.clock.count_due(block, self._to_s + _ROUNDING_S)
            start_s, end_s = beats_s[[min(first, stop), stop]].tolist()
        if first < stop:
            if start_s - self._passed_s > 2 * _ROUNDING_S:
                yield Gap(block.channel, start_s - self._passed_s, "start of the clip")
            yield part_of(block, slice(first, stop))
            self._passed_s = end_s
