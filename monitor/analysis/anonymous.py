"""Results without what names a patient: labels, file names, dates and free text."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Sequence

from acquisition.kinds import KINDS
from acquisition.source import Channel, Guess, Mark, SourceInfo, Stretch
from monitor.analysis.results import Results
from monitor.model.edits import Edit
from monitor.model.series import SERIES

# Any other unit is free text, unless the channel's kind has it.
_UNITS = ("V", "mV", "uV", "µV", "μV", "nV", "%", "NU", "au", "a.u.", "counts", "Ohm", "g", "bpm")
GUESSED = (Guess("The results rest on a guess about what the file holds."),)


def anonymised(results: Results) -> tuple[Results, dict[str, str]]:
    """Return the `results` with the same numbers and no names, and what each label was called.

    Channels are named by their kind, and labels and marks are numbered in order of time. Times
    stay as seconds from the start. The assumptions may quote the file, so only their count is left.
    """
    info = results.info
    timed = [(s.start_s, s.label) for s in info.stretches] + [
        (m.time, m.text) for m in results.marks if m.text
    ]
    labels = numbered("label", (text for _, text in sorted(timed, key=lambda each: each[0])))
    channels = _channels(info.channels)
    units = {old.unit: new.unit for old, new in zip(info.channels, channels.values(), strict=True)}
    settings = dataclasses.replace(results.settings, rules=None, limits=(), protocol=None)
    # These are copied by name, so that a field which is added later stays out.
    bare = SourceInfo(
        channels=tuple(channels.values()),
        format=info.format,
        start_s=info.start_s,
        end_s=info.end_s,
        stretches=tuple(Stretch(s.start_s, s.end_s, labels[s.label]) for s in info.stretches),
        simulated=info.simulated,
    )
    anonymous = dataclasses.replace(
        results,
        info=bare,
        rereader=None,
        settings=settings,
        assumptions=withheld(results.assumptions, "notes on how the file was read")
        + GUESSED * any(isinstance(text, Guess) for text in results.assumptions),
        channels=tuple(
            dataclasses.replace(
                each,
                channel=channels[each.channel.name],
                supports=each.supports and channels[each.supports].name,
            )
            for each in results.channels
        ),
        series={
            name: dataclasses.replace(
                each,
                settings=settings,
                started_at=None,
                unit=SERIES[name].unit or units.get(each.unit, each.unit),
            )
            for name, each in results.series.items()
        },
        marks=tuple(
            Mark(m.time, labels.get(m.text, ""), m.duration_s, m.role) for m in results.marks
        ),
    )
    return anonymous, {new: old for old, new in labels.items()}


def renamed_edits(edits: Sequence[Edit], named: Results, anonymous: Results) -> list[Edit]:
    """Return the `edits` of the `named` results, under the `anonymous` ones' names of channels.

    Their makers go by numbers.
    """
    editors = numbered("editor", (edit.by for edit in edits if edit.by))
    names = {
        a.name: b.name for a, b in zip(named.info.channels, anonymous.info.channels, strict=True)
    }
    return [
        dataclasses.replace(e, channel=names[e.channel], by=editors.get(e.by, ""))
        for e in edits
        if e.channel in names
    ]


def numbered(word: str, names: Iterable[str]) -> dict[str, str]:
    """Return a stand-in for each name, such as "label 1", in the order in which they first come."""
    return {name: f"{word} {number}" for number, name in enumerate(dict.fromkeys(names), 1)}


def withheld(sentences: Sequence[str], what: str) -> tuple[str, ...]:
    """Return a sentence that says how many of these are left out, if there are any."""
    text = f"For anonymity, the {what} are left out ({len(sentences)}). They may tell of lost data."
    return (text,) if sentences else ()


def _channels(channels: Sequence[Channel]) -> dict[str, Channel]:
    seen: Counter[str] = Counter()
    renamed = {}
    for channel in channels:
        kind = channel.kind
        seen[kind] += 1
        name = kind.upper() + f" {seen[kind]}" * (seen[kind] > 1)
        unit = channel.unit if channel.unit in (*_UNITS, *KINDS[kind].units) else ""
        renamed[channel.name] = dataclasses.replace(channel, name=name, unit=unit)
    return renamed
