"""What is settled after any reader has run: a nameless channel's kind, the rate and the labels."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from acquisition.errors import UserError
from acquisition.files import shapes
from acquisition.files.intervals import plausible_unit, refuse_wrong_unit
from acquisition.files.labels import with_labels
from acquisition.files.names import is_known, is_nameless
from acquisition.files.streams import FileSource, Floats
from acquisition.options import ReadOptions
from acquisition.selection import select
from acquisition.source import Block, Channel, Gap, Guess, Kind, Mark, Samples, Source, Stretch

_BY_SHAPE = {
    Kind.ECG: "an ECG, as it has QRS complexes",
    Kind.PPG: "a PPG, as it has pulses, though a pressure's look the same",
}
_PLAIN_UNITS = ("", "v", "mv", "µv", "counts", "adu", "adc", "raw", "nu", "au", "a.u.")
_MOST_VALUES = 8_000_000


def apply(source: FileSource, options: ReadOptions) -> Source:
    """Apply the options to what a reader made of a file."""
    given, options = options, source.remaining or options
    chosen = select(source, replace(options, from_s=None, to_s=None))
    refuse_wrong_unit(chosen, given)
    source = _with_kind(_with_rate(FileSource(chosen.info, chosen.blocks), options), options)
    source = replace(source, info=with_labels(source.info, options))
    return select(source, ReadOptions(from_s=options.from_s, to_s=options.to_s))


def _with_kind(source: FileSource, options: ReadOptions) -> FileSource:
    channels = list(source.info.channels)
    if any(channel.analysed for channel in channels):
        return source if options.channels else source.assuming(*_choices(channels))
    unnamed = [channel for channel in channels if _possible_kinds(channel, channels)]
    found: dict[Kind, Channel] = {}
    for channel, values in zip(unnamed, _first_values(source, unnamed, options), strict=True):
        kind = shapes.waveform_kind(values, channel.rate_hz or 0)
        # Ectopic beats in a list of intervals can pass for QRS complexes.
        is_wave = not plausible_unit(values) or shapes.is_sampled(values)
        if kind and kind in _possible_kinds(channel, channels) and is_wave:
            found.setdefault(kind, channel)
    if not found:
        return source.assuming(
            "No channel is known, by its name or its shape, to be one that is analysed; "
            "pass --channel NAME with --signal KIND."
        )
    for kind, channel in found.items():
        channels[channels.index(channel)] = replace(channel, kind=kind, analysed=True)
        source = source.assuming(
            Guess(f"'{channel.name}' is taken for {_BY_SHAPE[kind]}; --signal says otherwise.")
        )
    return source.with_info(channels=tuple(channels))


def _possible_kinds(channel: Channel, channels: list[Channel]) -> tuple[Kind, ...]:
    """Return what a channel's shape may decide, given what the file says of it."""
    if not channel.rate_hz or is_known(channel.name):
        return ()
    if is_nameless(channel.name) and channel.unit.lower() in _PLAIN_UNITS:
        return tuple(_BY_SHAPE)
    # A name that we don't know may be a lead's. Too many other things have pulses.
    is_lone = len(channels) == 1 and channel.unit.lower() in _PLAIN_UNITS
    return (Kind.ECG,) if is_lone or channel.unit in ("mV", "µV") else ()


def _first_values(source: Source, channels: list[Channel], options: ReadOptions) -> list[Floats]:
    most = _MOST_VALUES / max(1, len(channels))
    wanted = {c.name: int(min(shapes.LOOK_S * (c.rate_hz or 0), most)) for c in channels}
    parts: dict[str, list[Floats]] = {name: [np.empty(0)] for name in wanted}
    for block in select(source, ReadOptions(from_s=options.from_s)).blocks() if channels else ():
        if isinstance(block, Samples) and wanted.get(block.channel):
            parts[block.channel].append(block.values[: wanted[block.channel]])
            wanted[block.channel] -= len(parts[block.channel][-1])
            if not any(wanted.values()):
                break
    return [np.concatenate(each) for each in parts.values()]


def _choices(channels: list[Channel]) -> Iterator[str]:
    """Say which channel is analysed, of each kind that has several."""
    for main in (channel for channel in channels if channel.analysed):
        rivals = [c for c in channels if c.kind is main.kind and not c.analysed]
        if leads := ", ".join(f"'{c.name}'" for c in rivals if c.supporting):
            yield f"'{main.name}' is the main lead, supported by {leads}; --channel picks one."
        elif rivals:
            yield f"'{main.name}' is the {main.kind} to be analysed; --channel picks another."


def _with_rate(source: FileSource, options: ReadOptions) -> FileSource:
    """Another rate means that the file's whole clock ran fast or slow."""
    info, rate_hz = source.info, options.rate_hz
    sampled = sorted((c for c in info.channels if c.rate_hz), key=lambda c: not c.analysed)
    stated_hz = sampled[0].rate_hz if sampled else None
    if not rate_hz or stated_hz == rate_hz:
        return source
    if not stated_hz or len(sampled) < len(info.channels):
        raise UserError(f"{info.name} holds intervals, which have no sampling rate; drop --rate")
    slower = stated_hz / rate_hz

    def blocks() -> Iterator[Block]:
        for block in source.blocks():
            if isinstance(block, Gap):
                block = replace(block, seconds=block.seconds * slower)
            elif isinstance(block, Mark):
                block = Mark(block.time * slower, block.text, block.duration_s * slower, block.role)
            yield block

    info = replace(
        info,
        channels=tuple(
            replace(c, rate_hz=rate_hz * ((c.rate_hz or 0) / stated_hz)) for c in info.channels
        ),
        end_s=info.end_s and info.end_s * slower,
        stretches=tuple(
            Stretch(s.start_s * slower, s.end_s * slower, s.label) for s in info.stretches
        ),
    )
    said = [f"--rate replaces the file's {stated_hz:g} Hz."] if abs(slower - 1) >= 1e-6 else []
    return FileSource(info, blocks).assuming(*said)
