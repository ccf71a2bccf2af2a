"""What the lines above a table say of it: its rate, and its columns' labels and units."""

import re
from collections.abc import Collection, Iterator, Sequence

from acquisition.errors import UserError
from acquisition.files.names import is_known, is_nameless, kind_of, split_title, words
from acquisition.files.tabular.dialect import is_number
from acquisition.kinds import Kind
from acquisition.options import HIGHEST_RATE_HZ
from acquisition.units import SECONDS_IN, VOLTAGE_UNITS, standard_unit

Title = tuple[str, str]
"""A column's name and unit, each of which may be empty."""

_PROPERTY = re.compile(r"""[#%/\s"'-]*([^:=,;\t"]{1,60})"?\s*(?::=|[:=,;\t])(.*)""")
_LABEL_KEY = re.compile(r"(lead|channel|signal|label|column)s?( (name|label|type)s?)?")
# What these give counts only if we know it, since it may be anything.
_HINT_KEY = re.compile(r"(\w+ )?(sensor|type|modality|data|measure\w*)s?")
# Its export has one lead, under keys in the owner's language.
_APPLE_WATCH = re.compile(r"\bwatch\d+,\d", re.IGNORECASE)

_NUMBER = r"((?:\d{1,3}[ \xa0\u202f'’,.](?=\d{3}\b))?\d{1,7}(?:[.,]\d+)?)"
_HERTZ = r"k?hz|her[tcz]\w*|гц|герц\w*|ヘルツ|赫[兹茲]?|헤르츠|הרץ|هرتز|sps|samples?(?:/| per )s\w*"
_RATE = re.compile(
    r"(?:\b|_)(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|srate|messrate|abtast\w*|échantillonnage|muestreo"
    # After another word, as in `Heart rate` or `Baud rate`, it is the rate of something else.
    r"|(?:(?<!\w[ _-])|(?:data|acquisition|recording|scan|e[ck]g|ppg)[ _])rate)"
    rf"(?:\W{{0,3}}|_)(?:in )?(?:hz|(khz))?[^\w\n]{{1,40}}{_NUMBER}\s?({_HERTZ}|[\W]*$)",
    re.IGNORECASE | re.MULTILINE,
)
_ANY_FREQUENCY = re.compile(rf"{_NUMBER}\s?({_HERTZ})", re.IGNORECASE)
_OTHER_FREQUENCY = re.compile(r"filt|notch|pass|cut|band|mains|line|power|stim|[hl]pf?\b", re.I)
_PERIOD = re.compile(
    r"(?:\bsampl\w*[ _](?:interval|period)[^\w\n]{1,8}(\d+(?:[.,]\d+)?) ?([a-zµ]+))"
    r"|\bsampl\w*[ _](?:interval|period) ?[(\[]([a-zµ]+)[^\w\n]{1,8}(\d+(?:[.,]\d+)?)"
    r"|(\d+(?:[.,]\d+)?) ?([a-zµ]+)(?:/| per )sample\b",
    re.IGNORECASE,
)
# So that 256.000 Hz is 256, and 10,000 Hz is not 10.
_FASTEST_USUAL_HZ = 20_000


def is_property(line: str) -> bool:
    """Whether a line gives a label, a unit or a rate, and so is not a lone column's title."""
    return any(
        _LABEL_KEY.fullmatch(key)
        or key in ("unit", "units")
        or standard_unit(value) in VOLTAGE_UNITS
        or _ANY_FREQUENCY.fullmatch(value)
        for key, value in _properties([line])
    )


def described(lines: Sequence[str], titles: Sequence[Title]) -> list[Title]:
    """Fill in what the titles lack from lines such as `Labels: ECG` or `CH2 = Resp`."""
    labels, units = [""] * len(titles), [""] * len(titles)
    own = [words(name) for name, _ in titles]
    for key, value in _properties(lines):
        items = [item.strip("\"' ") for item in re.split(r"[,;\t]", value.strip("[]"))]
        items = value.split() if len(items) < len(value.split()) == len(titles) else items
        if key in own and not is_number(value):
            labels[own.index(key)] = value
        elif len(items) != len(titles) or any(map(is_number, items)):
            continue
        elif key in ("unit", "units") or standard_unit(value) in VOLTAGE_UNITS:
            units = list(map(standard_unit, items))
        elif _LABEL_KEY.fullmatch(key) or (_HINT_KEY.fullmatch(key) and any(map(is_known, items))):
            labels = items
    if len(titles) == 1 and not is_known(labels[0]) and any(map(_APPLE_WATCH.search, lines)):
        labels = ["Lead I"]
    return [
        labelled(name, label, unit or stated)
        for (name, unit), label, stated in zip(titles, labels, units, strict=True)
    ]


def labelled(name: str, label: str, unit: str) -> Title:
    """Return a column's title with its label, as in `CH2 (ECG)`, unless the name says it all."""
    if not label or not is_nameless(name):
        return name, unit
    label, own_unit = split_title(label)
    return f"{name} ({label})" if name else label, unit or own_unit


def stated_rates(
    lines: Sequence[str], decimal: str, file: str, kinds: Collection[Kind]
) -> dict[float, bool]:
    """Return each rate in Hz that the lines give, and whether they call it the sampling rate.

    `decimal` is the table's decimal mark, and `kinds` are what its columns are named as.
    """
    is_fast = Kind.ECG in kinds or Kind.PPG in kinds

    def hertz(digits: str, unit: str) -> float:
        digits, in_khz = re.sub(r"[^\d.,]", "", digits), unit.lower() == "khz"
        marks = re.findall(r"[.,]", digits)
        if len(marks) > 1 or (not in_khz and _has_thousands(digits, decimal, is_fast, file)):
            digits = digits.replace(marks[0], "", 1)
        return float(digits.replace(",", ".")) * (1000 if in_khz else 1)

    # Each rate, after what its line says before it, such as `ECG`.
    named: list[tuple[str, float]] = []
    for line in (line[:300] for line in lines):
        if period := _PERIOD.search(line):
            unit, digits = sorted(filter(None, period.groups()), key=is_number)
            period_s = float(digits.replace(",", ".")) * SECONDS_IN.get(standard_unit(unit), 0)
            named += [(line[: period.start()], 1 / period_s)] if period_s else []
        elif found := _RATE.search(line):
            rest = _OTHER_FREQUENCY.split(line[found.end() :])
            stated = [(found[2], found[1] or found[3])]
            stated += _ANY_FREQUENCY.findall(rest[0]) if len(rest) == 1 else []
            named += [(line[: found.start()], hertz(*each)) for each in stated]
    own = [each for each in named if kind_of(each[0]) in set(kinds) - {Kind.OTHER}]
    general = [each for each in named if not is_known(each[0])]
    rates = {rate_hz: bool(own or general) for _, rate_hz in own or general or named}
    # In a language that we don't know, a lone frequency is the rate.
    others = [
        found
        for key, value in _properties(lines)
        if not _OTHER_FREQUENCY.search(key) and (found := _ANY_FREQUENCY.fullmatch(value))
    ]
    if not rates and len(others) == 1:
        rates = {hertz(*others[0].groups()): any(map(_APPLE_WATCH.search, lines))}
    return {hz: is_named for hz, is_named in rates.items() if 0 < hz <= HIGHEST_RATE_HZ}


def _has_thousands(digits: str, decimal: str, is_fast: bool, file: str) -> bool:
    """Whether a rate such as `1,000` is a thousand, by the table's own numbers and signals."""
    found = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", digits)
    if not found or int(digits.replace(found[1], "")) > _FASTEST_USUAL_HZ:
        return False
    if is_fast or (found[1], decimal) == (",", "."):
        return True
    if found[1] != decimal:
        raise UserError(
            f"{file}: the '{found[1]}' in the rate of {digits} Hz may mark decimals or "
            "thousands; pass --rate"
        )
    return False


def _properties(lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield the key, as lower-case words, and the value of each line such as `Unit: mV`."""
    for line in lines:
        found = _PROPERTY.fullmatch(line[:300])
        if found and (value := found[2].strip("\"' ,;\t")):
            yield words(found[1]), value
