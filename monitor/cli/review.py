"""`bedside daemon --review`: what alarm rules would have raised on a recording."""

import argparse
import dataclasses
import json
import sys
from collections import Counter

from monitor.alarms.rules import read_rules
from monitor.analysis.review import review
from monitor.cli.file_options import read_options
from monitor.cli.progress import announce_compiling, progress_bar
from monitor.model.alarm import Change
from monitor.model.settings import Settings
from monitor.model.text import clock, jsonable, printable
from monitor.recording.opening import open_source
from monitor.ward.topics import MESSAGE_VERSION


def print_review(args: argparse.Namespace, settings: Settings | None) -> None:
    """List each alarm. Without a config's settings, a recording's own apply, or the defaults."""
    source = open_source(args.review, read_options(args))
    settings = settings or source.settings or Settings()
    if args.rules:
        settings = dataclasses.replace(settings, rules=read_rules(args.rules, settings), limits=())
    for assumption in source.info.assumptions:
        print(f"bedside: {printable(assumption)}", file=sys.stderr)
    announce_compiling()
    with progress_bar("reviewing", source.info.start_s, source.info.end_s) as progress:
        events = list(review(source, settings, source.edits, progress))
    alarms = sorted(
        (e.alarm for e in events if e.change is Change.RAISED), key=lambda a: a.raised_s
    )
    ends_s = {event.alarm.id: event.time for event in reversed(events) if not event.alarm.active}
    for alarm in alarms:
        end_s = ends_s.get(alarm.id)
        if args.json:
            names = ("id", "rule", "message", "priority", "technical", "raised_s")
            fields = jsonable({n: getattr(alarm, n) for n in (*names, "value", "limit", "unit")})
            print(json.dumps({"version": MESSAGE_VERSION, **fields, "ended_s": end_s}))
        else:
            length = "to the end" if end_s is None else f"{end_s - alarm.raised_s:.0f} s"
            text = f"{alarm.priority:<6}  {printable(alarm.message)}"
            text += f" ({printable(alarm.evidence)})" * bool(alarm.evidence)
            print(f"{clock(alarm.raised_s):>9}  {length:>10}  {text}")
    counts = Counter(alarm.rule for alarm in alarms).most_common()
    tally = ", ".join(f"{rule} {count}" for rule, count in counts) or "none"
    print(f"Alarms: {tally}", file=sys.stderr if args.json else sys.stdout)
