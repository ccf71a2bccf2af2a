"""Run alarm rules over a recording at full speed."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence

from acquisition.source import Source
from monitor.alarms.rules import default_rules_text
from monitor.engine.core import Engine
from monitor.model.alarm import AlarmEvent
from monitor.model.edits import Edit
from monitor.model.settings import Settings


def review(
    source: Source,
    settings: Settings,
    edits: Sequence[Edit] = (),
    progress: Callable[[float], None] | None = None,
) -> Iterator[AlarmEvent]:
    """Yield what the settings' rules, or else the defaults, would have raised.

    Each rule's events come in order of time. Nobody acknowledges, so a latched alarm stays.

    `source`, `settings`, `edits` and `progress` are as for `analyze`, but no saved edits are looked
    for.
    """
    if settings.rules is None:
        settings = dataclasses.replace(settings, rules=default_rules_text())
    engine = Engine(source.info, settings, edits)
    for block in source.blocks():
        yield from engine.push(block).alarms
        if progress:
            progress(engine.time)
    yield from engine.flush().alarms
