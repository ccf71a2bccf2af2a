"""When each of the default rules is active in a recording."""

import math
from typing import NamedTuple

from acquisition.source import Source
from monitor.alarms.rules import default_rules_text
from monitor.engine.core import Engine
from monitor.model.alarm import Change, Priority
from monitor.model.settings import Settings


class Span(NamedTuple):
    """A rule's cause, from when it raised the alarm to its end. Latching does not prolong it."""

    rule: str
    is_high: bool
    start_s: float
    end_s: float


def spans(source: Source) -> tuple[list[Span], float]:
    """Return the spans of the default rules, and the recording's length in seconds."""
    engine = Engine(source.info, Settings(rules=default_rules_text()))
    events = [event for block in source.blocks() for event in engine.push(block).alarms]
    found: list[Span] = []
    open_at: dict[str, int] = {}
    for event in (*events, *engine.flush().alarms):
        rule = event.alarm.rule
        if event.change is Change.RAISED and rule not in open_at:
            open_at[rule] = len(found)
            found.append(Span(rule, event.alarm.priority is Priority.HIGH, event.time, math.inf))
        elif event.change in (Change.CLEARED, Change.LATCHED) and rule in open_at:
            place = open_at.pop(rule)
            found[place] = found[place]._replace(end_s=event.time)
    return found, engine.time
