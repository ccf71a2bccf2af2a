"""What a channel's name and unit say about it."""

import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from acquisition.kinds import KINDS, Form, Kind
from acquisition.source import Channel
from acquisition.units import TEMPERATURE_UNITS, is_unit, seconds_in, standard_unit

_NAMELESS = re.compile(
    r"(column|col|signal|sig|channel|chan|ch|a|ai|analog|val(ue)?s?|data|raw|adc|amplitude|voltage"
    r"|samples?|x|y|exg( channel)?|analog input|input|counts?)? ?\d*"
)
_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


def split_title(title: str) -> tuple[str, str]:
    """Split a column's title, such as `ECG [mV]` or `rr_ms`, into a name and a unit."""
    title = title.replace("（", "(").replace("）", ")")
    if bracketed := re.fullmatch(r"(.*?)[(\[]([^(\[]*)[)\]]", title):
        return bracketed[1].strip(" _") or title, standard_unit(bracketed[2])
    if (counted := re.search(r"\b1 ?/ ?\d+ ?\w+$", title)) and seconds_in(counted[0]):
        return title, counted[0]
    if (suffixed := re.fullmatch(r"(.+)[ _/.](\S+)", title)) and is_unit(suffixed[2]):
        return title, standard_unit(suffixed[2])
    return title, ""


def words(name: str) -> str:
    """Return a name as lower-case words, so that `skinTemp` and `SKIN_TEMP` are alike."""
    spaced = _WORD_BREAK.sub(" ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def kind_of(name: str) -> Kind:
    """Return the kind that a name stands for."""
    return _match(name)[1]


def is_known(name: str) -> bool:
    """Whether a name says what was measured, even if that is not analysed, as with `EDA`."""
    return _match(name)[0] < sys.maxsize


def is_foreign(name: str) -> bool:
    """Whether a name, such as `EDA` or `HR`, stands for something that is not analysed."""
    return is_known(name) and kind_of(name) is Kind.OTHER


def is_nameless(name: str) -> bool:
    """Whether a name, such as `column 2`, says nothing of what was measured."""
    return _NAMELESS.fullmatch(words(name)) is not None


def sampled_channel(name: str, unit: str, rate_hz: float, **details: Any) -> Channel:
    """Return a channel that has a fixed rate, of the kind that its name, unit and rate allow."""
    unit = standard_unit(unit)
    kind = Kind.TEMPERATURE if unit in TEMPERATURE_UNITS and is_nameless(name) else kind_of(name)
    traits = KINDS[kind]
    if not unit and traits.form is Form.READING and len(traits.units) == 1:
        unit = traits.units[0]
    suits = unit in (traits.units or [unit])
    kind = kind if suits and traits.form is not Form.INTERVALS else Kind.OTHER
    return Channel(name, kind, unit, rate_hz, **details)


def arrange(channels: Iterable[Channel]) -> tuple[Channel, ...]:
    """Make the names unique, and leave the best channel of each kind to be analysed."""
    channels = list(channels)
    places = sorted(range(len(channels)), key=lambda place: _match(channels[place].name)[0])
    best = {channels[p].kind: p for p in reversed(places) if channels[p].kind is not Kind.OTHER}
    taken: Counter[str] = Counter()
    arranged = []
    for place, channel in enumerate(channels):
        name = stem = channel.name or f"signal {place + 1}"
        while taken[name]:
            taken[stem] += 1
            name = f"{stem} ({taken[stem]})"
        taken[name] += 1
        is_best = place in best.values()
        supporting = channel.kind is Kind.ECG and not is_best
        arranged.append(replace(channel, name=name, analysed=is_best, supporting=supporting))
    return tuple(arranged)


def _match(name: str) -> tuple[int, Kind]:
    """Return the place among its kind's patterns of the first that a name matches, and the kind."""
    own, _, label = name.partition(" (")
    text = words(label if label and is_nameless(own) else name)
    for kind, traits in KINDS.items():
        for rank, pattern in enumerate(traits.names):
            if re.search(rf"\b(?:{pattern})\b", text, re.IGNORECASE):
                return rank, kind
    return sys.maxsize, Kind.OTHER
