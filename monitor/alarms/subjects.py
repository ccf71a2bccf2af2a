"""Which of a bed's figures an alarm is about, so that a display can flash it."""

import functools
from collections.abc import Sequence

from monitor.alarms.rule import Newest, Rate, Silence, VentricularRhythm
from monitor.alarms.rules import parse_rules
from monitor.model.series import SERIES
from monitor.model.signals import Vital, kinds_showing


@functools.lru_cache(maxsize=32)
def kinds_by_rule(rules: str | None) -> dict[str, tuple[str, ...]]:
    """Return, for each of the `rules` on a figure, the kinds that can give it, the best first."""
    found: dict[str, tuple[str, ...]] = {}
    for rule in parse_rules(rules).rules if rules else ():
        match reading := rule.reading:
            case Rate() | Silence():
                found[rule.name] = tuple(kinds_showing(reading.signal))
            case VentricularRhythm():
                found[rule.name] = tuple(kinds_showing(Vital.HEART))
            case Newest() if not SERIES[reading.series].of_intervals:
                if len(needs := SERIES[reading.series].needs) == 1:
                    found[rule.name] = needs[0].kinds
    return found


def place_of_subject(rule: str, watched: Sequence[str], present: Sequence[str]) -> int | None:
    """Return which of the `present` kinds of channel a `rule` on the `watched` ones is about."""
    for index, kind in enumerate(present):
        # A rule that watches each channel by itself names its alarms RULE.KIND, RULE.KIND-2, ...
        place = present[:index].count(kind)
        if rule.endswith(f".{kind}" + f"-{place + 1}" * (place > 0)):
            return index
    return next((present.index(kind) for kind in watched if kind in present), None)
