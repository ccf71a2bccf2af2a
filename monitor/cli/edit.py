"""`bedside edit`: list, make and undo edits of beats, marks and phases, without a window."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from acquisition.errors import UserError
from acquisition.kinds import Form
from acquisition.times import Moment
from monitor.cli.editor_option import add_editor_option, name_the_editor
from monitor.cli.file_options import add_file_options, read_options
from monitor.cli.mark_options import CollectInOrder, add_mark_options
from monitor.cli.progress import announce_compiling, progress_bar
from monitor.cli.time_options import moment
from monitor.model.edits import REACH_S, Action, Edit
from monitor.model.signals import SIGNALS

if TYPE_CHECKING:
    from monitor.recording.opening import OpenedSource

_FLAGS = {
    Action.REJECT: (("TIME",), "leave out the intervals on both sides of this beat"),
    Action.ACCEPT: (("TIME",), "count both its intervals, whatever screening says"),
    Action.REMOVE: (("TIME",), "it is no beat: its two intervals become one"),
    Action.ADD: (("TIME",), "put in a beat that was missed"),
    Action.MOVE: (("TIME", "TO"), "move a beat"),
    Action.EXCLUDE: (("FROM", "TO"), "make a gap of this stretch"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording, ours or another's")
    changes = parser.add_argument_group(
        "edits",
        "Times are spelled as for --from; 'bedside export FILE beats.csv' lists them. They are of "
        "the heart's beats, or choose with --signal or --channel. With no flag, edits are listed.",
    )
    for action, (names, meaning) in _FLAGS.items():
        changes.add_argument(
            f"--{action}",
            action=CollectInOrder,
            const=action,
            dest="changes",
            default=(),
            nargs=len(names),
            type=moment,
            metavar=names,
            help=meaning,
        )
    changes.add_argument("--undo", action="store_true", help="take back the newest edit")
    add_editor_option(changes)
    add_mark_options(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> None:
    """Save the edits, all or none, and list those that now hold."""
    from monitor.cli import edit_marks
    from monitor.model.phases import described_edit, edited_marks
    from monitor.model.text import printable
    from monitor.recording.edit_log import EditLog
    from monitor.recording.opening import open_source

    name_the_editor(args)
    if args.undo and (args.changes or args.mark_changes):
        raise UserError("--undo goes alone; make the other edits in a command of their own")
    source, log = open_source(args.file, read_options(args)), EditLog(args.file)
    if log.warning:
        print(f"bedside: {printable(log.warning)}", file=sys.stderr)
    if args.undo and log.undo() is None:
        raise UserError(f"{args.file} has no edit to undo")
    edits = _checked(source, args.changes) if args.changes else []
    if args.mark_changes or args.marks:
        marks, end_s = edit_marks.read_marks(source, log.edits)
        edits += edit_marks.mark_edits(args.mark_changes, marks, source.info, end_s)
    for edit in edits:
        log.add(edit)
    if args.marks:
        print(*edit_marks.listed(edited_marks(marks, edits, source.info), source.info), sep="\n")
        return
    for number, edit in enumerate(log.edits, 1):
        by = f"  by {printable(edit.by)}" * bool(edit.by)
        if edit.action is Action.MARK:
            print(f"{number:>4}  {printable(described_edit(edit))}{by}")
            continue
        more = f" and {len(edit.more_s):,} more" * bool(edit.more_s)
        to = "" if edit.to_s is None else f" to {edit.to_s:.3f} s"
        where = f"{printable(edit.channel)}  {edit.time:.3f} s{to}{more}"
        print(f"{number:>4}  {edit.action:<8} {where}{by}")
    if not log.edits:
        print("no edits")


def _checked(
    source: "OpenedSource", changes: tuple[tuple[Action, list[Moment]], ...]
) -> list[Edit]:
    """Return the edits, or refuse one that would do nothing, or not what it says."""
    from monitor.analysis.results import analyze

    info = source.info
    announce_compiling()
    with progress_bar("finding the beats", info.start_s, info.end_s) as progress:
        results = analyze(source, source.settings, progress=progress)
    only_excludes = all(action is Action.EXCLUDE for action, _ in changes)
    editable = [
        (each.channel.name, each.events.time.tolist())
        for kind in SIGNALS
        for each in results.channels
        if each.channel.kind is kind and each.events is not None
        if only_excludes or kind.form is not Form.READING
    ]
    if not editable:
        raise UserError(f"{info.name} has no beats, pulses or breaths to edit")
    channel, beats_s = editable[0]
    edits = []
    for action, moments in changes:
        at_s, *to_s = (m.within(info.started_at, info.start_s, results.end_s) for m in moments)
        edits.append(Edit(action, channel, at_s, to_s[0] if to_s else None))
    for edit in edits:
        times = [edit.time] if edit.to_s is None else [edit.time, edit.to_s]
        first_s, last_s = min(times), max(times)
        if edit.action is Action.EXCLUDE:  # It need only overlap the recording.
            if edit.time >= times[-1]:
                raise UserError(f"--exclude: TO ({times[-1]:g} s) must come after FROM")
            first_s, last_s = last_s, first_s
        if first_s < info.start_s or last_s > results.end_s + REACH_S:
            span = f"{info.start_s:g} s to {results.end_s:g} s"
            raise UserError(f"--{edit.action}: give a time within {info.name}, from {span}")
        if edit.action not in (Action.ADD, Action.EXCLUDE):
            nearest_s = min(beats_s, key=lambda time: abs(time - edit.time), default=None)
            if nearest_s is None or abs(nearest_s - edit.time) > REACH_S:
                hint = "" if nearest_s is None else f"; the nearest is at {nearest_s:.3f} s"
                raise UserError(f"--{edit.action}: {channel} has no beat at {edit.time:g} s{hint}")
            beats_s = _after(edit, nearest_s, beats_s)
        elif edit.action is Action.ADD:
            beats_s = [*beats_s, edit.time]
    return edits


def _after(edit: Edit, beat_s: float, beats_s: list[float]) -> list[float]:
    """Return the beats as the next edit finds them. A beat moves only between its neighbours."""
    if edit.action not in (Action.MOVE, Action.REMOVE):
        return beats_s
    others_s = [time for time in beats_s if time != beat_s]
    if edit.to_s is None:
        return others_s
    low_s, high_s = sorted((beat_s, edit.to_s))
    if passed_s := [time for time in others_s if low_s - REACH_S <= time <= high_s + REACH_S]:
        next_s = min(passed_s, key=lambda time: abs(time - beat_s))
        raise UserError(
            f"--move: the beat at {next_s:.3f} s is in the way; "
            "use --remove and --add to put a beat elsewhere"
        )
    return [*others_s, edit.to_s]
