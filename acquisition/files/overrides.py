"""What is settled after any reader has run: a nameless channel's kind, the rate and the labels."""

from collections.abc import Iterator
from dataclasses import replace

from acquisition.errors import UserError
from acquisition.files.intervals import refuse_wrong_unit
from acquisition.files.labels import with_labels
from acquisition.files.names import is_nameless
from acquisition.files.streams import FileSource
from acquisition.options import ReadOptions
from acquisition.selection import select
from acquisition.source import Block, Channel, Gap, Kind, Mark, Source, Stretch

# R peaks cannot be timed at a lower rate, so a slower channel is not taken for an ECG.
_SLOWEST_ECG_HZ = 100.0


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
    first = channels[0]
    likely = is_nameless(first.name) or (source.info.format == "WFDB" and first.unit == "mV")
    if not likely or (first.rate_hz or 0) < _SLOWEST_ECG_HZ:
        return source.assuming(
            "No channel's name tells what it measures; pass --channel NAME with --signal KIND."
        )
    channels[0] = replace(first, kind=Kind.ECG, analysed=True)
    source = source.with_info(channels=tuple(channels))
    return source.assuming(f"'{first.name}' is taken for an ECG; --signal says otherwise.")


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
