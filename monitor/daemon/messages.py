"""The JSON that a daemon publishes, and the commands that it takes. docs/daemon.md has examples."""

import json
import math
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

import orjson

from acquisition.errors import UserError
from acquisition.source import MarkRole
from acquisition.text.toml import TomlTable
from monitor.alarms.subjects import kinds_by_rule
from monitor.daemon.config import BedConfig, Simulation
from monitor.daemon.protocol import AddMark, BedStatus, Command, NewPatient, Watch
from monitor.model.alarm import Alarm, AlarmEvent
from monitor.model.inputs import Acknowledge, Pause
from monitor.model.measures import Group, measures_in
from monitor.model.settings import SetLimit
from monitor.model.snapshot import Snapshot, WindowState
from monitor.model.text import printable
from monitor.ward.topics import MESSAGE_VERSION

LARGEST_COMMAND_BYTES = 4096
LONGEST_LABEL = 200


def alarm_message(bed: BedConfig, status: BedStatus, event: AlarmEvent, sequence: int) -> str:
    """Return one change to an alarm."""
    return _dumps(
        "alarm",
        **_about(bed, status),
        sequence=sequence,
        change=event.change,
        at=_iso(event.time),
        **_alarm(event.alarm),
    )


def state_message(daemon: str, bed: BedConfig, status: BedStatus, alarms: Iterable[Alarm]) -> str:
    """Return all that is showing on a bed."""
    kinds = kinds_by_rule(bed.settings.rules)
    return _dumps(
        "state",
        **_about(bed, status),
        daemon=daemon,
        snapshot_every_s=bed.snapshot_every_s,
        alarms=[_alarm(alarm) | {"signals": kinds.get(alarm.rule, ())} for alarm in alarms],
        phase=status.phase or None,
        allow_limit_changes=bed.allow_limit_changes,
        changed_limits={each.rule: each.amount for each in bed.settings.limits},
    )


def status_message(daemon: str, reason: str | None = None) -> str:
    """Return that a daemon is online, or why it is not."""
    return _dumps("status", daemon=daemon, online=reason is None, reason=reason)


def snapshot_message(bed: str, snapshot: Snapshot, at: float) -> str:
    """Return a bed's readings and curves."""
    channels = [
        {
            "name": state.channel.name,
            "kind": state.channel.kind,
            "quality": state.quality,
            "reading": _number(state.reading),
            "rhythm": state.rhythm,
        }
        for state in snapshot.channels
    ]
    curves = measures_in(Group.CURVE, headline=True)
    companions = measures_in(Group.COMPANION, Group.TALLY, headline=True)
    series = [
        {
            "name": each.name,
            "unit": each.unit,
            "irregular": each.irregular,
            "windows": [_window(state, curves, companions) for state in each.windows],
        }
        for each in snapshot.series
    ]
    figures = {figure.name: _number(figure.value) for figure in snapshot.figures}
    message = _message(
        "snapshot",
        bed=bed,
        at=_iso(at),
        channels=channels,
        series=series,
        figures=figures,
        doubtful_figures=[figure.name for figure in snapshot.figures if figure.doubtful],
    )
    # Python's own encoder takes ten times as long over hundreds of numbers. NaN becomes null.
    return orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def parse_watch(payload: bytes) -> Watch:
    """Return what a message on a bed's `watch` topic asks, or raise `UserError`."""
    table = _table(payload)
    whole, stop = table.flag("whole", False), table.flag("stop", False)
    return Watch(_label(table, "viewer", True), whole, _label(table, "strip"), stop)


def _table(payload: bytes) -> TomlTable:
    try:
        fields = json.loads(payload) if len(payload) <= LARGEST_COMMAND_BYTES else None
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise UserError(f"it must be a JSON object of at most {LARGEST_COMMAND_BYTES} bytes")
    table = TomlTable(fields, "its JSON")
    table.check_version(MESSAGE_VERSION)
    return table


def _ago(table: TomlTable) -> float:
    return table.number("seconds_ago", 0.0, least=0, most=1e9)


def parse_command(name: str, payload: bytes) -> Command:
    """Return what a message on a bed's `command/NAME` topic asks, or raise `UserError`."""
    table = _table(payload)
    by = _label(table, "by")
    match name:
        case "acknowledge":
            table.allow("version", "by", "id", "all")
            return Acknowledge(None if table.flag("all", False) else _label(table, "id", True), by)
        case "pause":
            table.allow("version", "by", "seconds")
            return Pause(table.number("seconds", least=0, most=1e9), by)
        case "new-patient":
            table.allow("version", "by", "label")
            return NewPatient(_label(table, "label"))
        case "mark":
            table.allow("version", "by", "text", "seconds_ago")
            return AddMark(_label(table, "text").strip() or "Mark", MarkRole.NOTE, _ago(table))
        case "phase":
            table.allow("version", "by", "name", "seconds_ago")
            return AddMark(_label(table, "name", True).strip(), MarkRole.PHASE, _ago(table))
        case "limit":
            table.allow("version", "by", "rule", "limit")
            return SetLimit(_label(table, "rule", True), table.number("limit"), by)
    raise UserError("the commands are acknowledge, pause, new-patient, mark, phase and limit")


def _label(table: TomlTable, key: str, is_required: bool = False) -> str:
    text = table.text(key) if is_required else table.text(key, "")
    if len(text) > LONGEST_LABEL:
        table.refuse(key, f"must be at most {LONGEST_LABEL} characters")
    return printable(text)


def _about(bed: BedConfig, status: BedStatus) -> dict[str, Any]:
    return {
        "bed": bed.name,
        "patient": status.patient,
        "simulated": status.simulated or isinstance(bed.source, Simulation),
        "recording": status.recording,
        "paused_until": None if status.paused_until is None else _iso(status.paused_until),
    }


def _alarm(alarm: Alarm) -> dict[str, Any]:
    return {
        "id": alarm.id,
        "rule": alarm.rule,
        "message": alarm.message,
        "priority": alarm.priority,
        "technical": alarm.technical,
        "raised_at": _iso(alarm.raised_s),
        "active": alarm.active,
        "acknowledged": alarm.acknowledged,
        "value": None if alarm.value is None else _number(alarm.value),
        "limit": None if alarm.limit is None else _number(alarm.limit),
        "unit": alarm.unit,
        "detail": alarm.detail,
        "ended_by": alarm.ended_by or None,
    }


def _window(state: WindowState, curves: Iterable[str], companions: Iterable[str]) -> dict[str, Any]:
    by_lag = {name: state.measure(name).tolist() for name in curves}
    return {
        "seconds": state.window.seconds,
        "count": state.window.count,
        "fill": state.fill,
        **{name: float(state.measure(name)) for name in companions},
        "curves": {"pairs": state.curves.pairs.tolist(), **by_lag},
        "verdict": state.verdict.to_dict(),
    }


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _iso(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds")


def _dumps(kind: str, **fields: object) -> str:
    return json.dumps(_message(kind, **fields), separators=(",", ":"), allow_nan=False)


def _message(kind: str, **fields: object) -> dict[str, object]:
    return {"version": MESSAGE_VERSION, "type": kind, **fields}
