"""What a ward's display knows of each bed, read from the daemons' messages."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from monitor.alarms.rules import default_rules_text
from monitor.alarms.subjects import kinds_by_rule, place_of_subject
from monitor.model.alarm import Alarm, Priority
from monitor.model.rhythm import Rhythm
from monitor.model.series import SERIES
from monitor.recording import plain
from monitor.ward.topics import MESSAGE_VERSION

# A bed is lost when this many of its snapshots in a row have not come.
MISSED_SNAPSHOTS = 3
LARGEST_MESSAGE_BYTES = 1_000_000
MOST_BEDS = 5000
_REASONS = ("starting", "stopped")


@dataclass(frozen=True, slots=True)
class ChannelReading:
    """One channel of a bed."""

    name: str
    kind: str
    quality: str
    value: float
    """Events a minute, or °C. NaN if it is not known."""
    rhythm: str = ""
    """"irregular", or the name of a ventricular rhythm; empty if it is usual or not known."""


@dataclass(frozen=True, slots=True)
class Curves:
    """The first window of a bed's first series. Index 0 is lag 1, and NaN is undefined."""

    series: str
    unit: str
    measures: Mapping[str, tuple[float, ...]]
    """Each curve that the daemon sent, by its name."""
    doubts: str = ""
    """Why they are doubtful, in words; empty if they are not."""


@dataclass(frozen=True, slots=True)
class Tile:
    """One bed."""

    bed: str
    lost: str
    """Why nothing is known of the present; empty while its daemon reports."""
    patient: str = ""
    simulated: bool = False
    recording: bool = False
    paused: bool = False
    alarms: tuple[Alarm, ...] = ()
    """The most urgent first, with `raised_s` as Unix time. A lost bed keeps its last."""
    readings: tuple[ChannelReading, ...] = ()
    """Empty while it is lost."""
    curves: Curves | None = None
    watched: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For the rule of each alarm, the kinds of signal whose figure it is about, the best first."""

    def place_of(self, alarm: Alarm) -> int | None:
        """Return which of the readings an `alarm` is about, if any."""
        present = [each.kind for each in self.readings]
        return place_of_subject(alarm.rule, self.watched.get(alarm.rule, ()), present)


@dataclass(slots=True)
class _Bed:
    heard_s: float
    daemon: str = ""
    every_s: float = 2.0
    unreadable: dict[str, str] = field(default_factory=dict)
    state: dict[str, Any] = field(default_factory=dict)
    snapshot: dict[str, Any] = field(default_factory=dict)


class Tiles:
    """Takes messages as they come. One that cannot be read makes its bed lost, never normal."""

    def __init__(self) -> None:
        self._beds: dict[str, _Bed] = {}
        self._offline: dict[str, str] = {}

    def take(self, name: str, leaf: str, payload: bytes, now_s: float) -> None:
        """Take a bed's `state` or `snapshot`, or a daemon's `status`."""
        if leaf == "status":
            self._take_status(name, payload)
        elif not payload:  # The retained state was deleted: the bed is out of use.
            self._beds.pop(name, None)
        elif name in self._beds or len(self._beds) < MOST_BEDS:
            bed = self._beds.setdefault(name, _Bed(now_s))
            try:
                self._take_message(bed, leaf, _parsed(payload), now_s)
            except _MALFORMED as error:
                is_newer = isinstance(error, _NewerError)
                bed.unreadable[leaf] = "Newer daemon: upgrade" if is_newer else "Unreadable message"

    def at(self, now_s: float, outage: str = "") -> tuple[Tile, ...]:
        """Return the tiles: alarms first, then lost beds, then the rest by name."""
        tiles = []
        for name, bed in self._beds.items():
            is_silent = now_s - bed.heard_s > MISSED_SNAPSHOTS * bed.every_s
            unreadable = max(bed.unreadable.values(), default="")
            silence = "No word from its daemon" if is_silent else ""
            lost = outage or self._offline.get(bed.daemon) or unreadable or silence
            tiles.append(Tile(name, lost, **bed.state, **({} if lost else bed.snapshot)))
        return tuple(sorted(tiles, key=_urgency))

    def _take_status(self, daemon: str, payload: bytes) -> None:
        try:
            status = _parsed(payload)
            reason = status["reason"] if status.get("reason") in _REASONS else "lost"
            self._offline[daemon] = "" if status["online"] is True else f"Daemon {reason}"
        except _MALFORMED:
            self._offline.pop(daemon, None)

    def _take_message(self, bed: _Bed, leaf: str, message: dict[str, Any], now_s: float) -> None:
        if leaf == "snapshot":
            bed.snapshot, bed.heard_s = _snapshot(message), now_s
        else:
            bed.state, bed.daemon = _state(message), str(message["daemon"])
            bed.every_s = min(60.0, float(message["snapshot_every_s"]))
        bed.unreadable.pop(leaf, None)


class _NewerError(ValueError):
    pass


_MALFORMED = (*plain.MALFORMED, AttributeError)


def _parsed(payload: bytes) -> dict[str, Any]:
    if len(payload) > LARGEST_MESSAGE_BYTES:
        raise ValueError("too large")
    message: dict[str, Any] = json.loads(payload)
    if message["version"] > MESSAGE_VERSION:
        raise _NewerError
    return message


def _state(message: dict[str, Any]) -> dict[str, Any]:
    return {
        "patient": str(message["patient"]),
        "simulated": bool(message["simulated"]),
        "recording": bool(message["recording"]),
        "paused": message["paused_until"] is not None,
        "alarms": tuple(map(_alarm, message["alarms"])),
        "watched": {str(each["rule"]): _watched(each) for each in message["alarms"]},
    }


def _watched(alarm: dict[str, Any]) -> tuple[str, ...]:
    """A daemon of the first release does not say, so its rules are taken for the default ones."""
    if "signals" in alarm:
        return tuple(map(str, alarm["signals"]))
    return kinds_by_rule(default_rules_text()).get(alarm["rule"], ())


def _alarm(fields: dict[str, Any]) -> Alarm:
    raised_s = datetime.fromisoformat(fields["raised_at"]).timestamp()
    given = {name: value for name, value in fields.items() if value is not None}
    return plain.build(Alarm, given | {"raised_s": raised_s})


def _snapshot(message: dict[str, Any]) -> dict[str, Any]:
    kinds = [str(channel["kind"]) for channel in message["channels"]]
    irregular = {
        place_of_subject("", SERIES[each["name"]].needs[0].kinds, kinds)
        for each in message["series"]
        if each.get("irregular") and each["name"] in SERIES
    }
    readings = tuple(_reading(c, place in irregular) for place, c in enumerate(message["channels"]))
    curves = None
    if series := next((each for each in message["series"] if each["windows"]), None):
        sent = series["windows"][0]["curves"]
        measures = {name: tuple(map(or_nan, sent[name])) for name in sent if name != "pairs"}
        # A daemon of the first release sends no verdict.
        doubts = ", ".join(series["windows"][0].get("verdict", {}).get("doubts", ())).replace(
            "_", " "
        )
        curves = Curves(str(series["name"]), str(series["unit"]), measures, doubts)
    return {"readings": readings, "curves": curves}


def _reading(channel: dict[str, Any], is_irregular: bool) -> ChannelReading:
    name, kind, quality = (str(channel[key]) for key in ("name", "kind", "quality"))
    rhythm = channel.get("rhythm") or Rhythm.USUAL
    rhythm = "irregular" * is_irregular if rhythm == Rhythm.USUAL else str(rhythm)
    return ChannelReading(name, kind, quality, or_nan(channel["reading"]), rhythm)


def or_nan(value: float | None) -> float:
    """Return a message's number, with NaN for null."""
    return math.nan if value is None else float(value)


def _urgency(tile: Tile) -> tuple[bool, int, bool, str]:
    """A lost bed ranks as an unseen alarm of medium priority."""
    ranks = list(Priority)
    alarms = [(alarm.acknowledged, ranks.index(alarm.priority)) for alarm in tile.alarms]
    alarms += [(False, ranks.index(Priority.MEDIUM))] * bool(tile.lost)
    seen, rank = min(alarms, default=(True, len(ranks)))
    stem = tile.bed.rstrip("0123456789")  # So that bed 2 comes before bed 10.
    return seen, rank, not tile.alarms, stem + tile.bed[len(stem) :].zfill(12)
