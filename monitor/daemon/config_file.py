"""A daemon's TOML file, read and checked. Paths in it are relative to the file."""

import dataclasses
import math
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from acquisition.devices import DeviceChoice, load_profile
from acquisition.devices.transports import TRANSPORTS
from acquisition.errors import UserError
from acquisition.simulator import SCENARIOS
from acquisition.simulator.sensors import SENSORS
from acquisition.text.toml import TomlTable, is_one_line
from monitor.alarms.rules import default_rules_text, read_rules
from monitor.daemon.config import BedConfig, Config, Simulation
from monitor.daemon.config_outputs import OutputTables, chosen, path_in
from monitor.daemon.messages import LONGEST_LABEL
from monitor.lags import LARGEST_LAG
from monitor.model.settings import (
    EVIDENCE_KEYS,
    SCREENINGS,
    STRICTNESS,
    Settings,
    parse_windows,
    read_evidence_keys,
)
from monitor.presets.preset import load_preset
from monitor.support import cores, folders
from monitor.support.disk import LEAST_FREE_BYTES
from monitor.ward.topics import escaped

T = TypeVar("T")

VERSION = 1
MOST_BEDS = 5000
# Escaped, a name must fit in a folder's name with room to spare.
_LONGEST_NAME_BYTES = 200
# A worker costs about as much memory as this many beds.
_BEDS_A_WORKER = 50
# pyserial cannot wait on a file number above 1023, which about 100 recorded devices reach.
_DEVICES_A_WORKER = 64
# A snapshot costs as much as half a second of a bed's analysis, so a large daemon sends fewer.
_SNAPSHOTS_A_SECOND = 100
_OWN = ("version", "name", "recordings", "state", "workers", "low_disk_mb", "snapshot_every_s")
# What a bed may set for itself, and the file may set for all.
_SHARED = (
    "rules",
    "preset",
    "max_lag",
    "windows",
    "step_s",
    "screening",
    "strictness",
    "record",
    "allow_limit_changes",
    *EVIDENCE_KEYS,
)
_DEMONSTRATION = 'name = "simulated"\n[[bed]]\nname = "simulated"\n[bed.simulator]\n'


def read_config(path: Path | None) -> Config:
    """Return a file's config, or with no file that of one simulated patient."""
    top, home = _open(path)
    top.check_version(VERSION)
    top.allow(*_OWN, *_SHARED, "bed", *OutputTables.KEYS)
    if "mqtt" in top and "name" not in top:
        top.refuse("name", "is missing; with [mqtt], give each daemon a name of its own")
    name, recordings, state_folder = _places(top, home)
    beds = _Beds(top, home, recordings).read()
    workers = min(math.ceil(len(beds) / _BEDS_A_WORKER), len(cores.usable()))
    devices = sum(len(bed.source) for bed in beds if not isinstance(bed.source, Simulation))
    workers = max(workers, math.ceil(devices / _DEVICES_A_WORKER))
    outputs = OutputTables(top, home)
    return Config(
        name=name,
        beds=beds,
        state_folder=state_folder,
        workers=min(top.integer("workers", workers, least=1, most=256), len(beds)),
        json_lines=outputs.json_lines(),
        broker=outputs.broker(),
        webhooks=outputs.webhooks(),
        commands=outputs.commands(),
        metrics=outputs.metrics(),
        secret_variables=frozenset(outputs.secret_variables),
    )


def locate(path: Path | None) -> tuple[Path, list[str]]:
    """Return a daemon's state folder and beds, even if its secrets or rules cannot be read."""
    top, home = _open(path)
    return _places(top, home)[2], [bed.text("name") for bed in top.tables("bed")]


def _open(path: Path | None) -> tuple[TomlTable, Path]:
    if path is None:
        return TomlTable.parse(_DEMONSTRATION, "the built-in config"), Path.cwd()
    return TomlTable.read(path), path.absolute().parent


def _places(top: TomlTable, home: Path) -> tuple[str, Path, Path]:
    """Return the daemon's name, and its folders for recordings and for its state."""
    name = _name(top, "bedside")
    recordings = path_in(top, "recordings", home) or folders.recordings_folder().absolute()
    state = path_in(top, "state", home) or recordings / f"{escaped(name)}.daemon"
    for key, folder in (("recordings", recordings), ("state", state)):
        if folder.is_file():
            top.refuse(key, f"is the file {folder}; name a folder")
    return name, recordings, state


class _Beds:
    def __init__(self, top: TomlTable, home: Path, recordings: Path) -> None:
        self._top, self._home, self._recordings = top, home, recordings
        self._settings: dict[str, Settings] = {}
        self._ports: dict[tuple[str, str], str] = {}

    def read(self) -> tuple[BedConfig, ...]:
        tables = self._top.tables("bed")
        if not 1 <= len(tables) <= MOST_BEDS:
            self._top.refuse("bed", f"must be given 1 to {MOST_BEDS:,} times, each as [[bed]]")
        usual_every_s = min(max(len(tables) / _SNAPSHOTS_A_SECOND, 2.0), 10.0)
        beds: dict[str, BedConfig] = {}
        for table in tables:
            bed = self._bed(table, usual_every_s)
            # Some file systems would give two spellings the same folder.
            key = unicodedata.normalize("NFC", bed.name).casefold()
            if beds.setdefault(key, bed) is not bed:
                table.refuse("name", f"is {bed.name!r}, as another bed's is; rename one")
        self._refuse_unnamed_ports(tables, list(beds.values()))
        return tuple(beds.values())

    def _bed(self, table: TomlTable, usual_every_s: float) -> BedConfig:
        table.allow("name", "patient", "device", "simulator", *_SHARED)
        name, top = _name(table, None), self._top
        patient = table.text("patient", "")
        if len(patient) > LONGEST_LABEL or not is_one_line(patient):
            table.refuse("patient", f"must be one line of at most {LONGEST_LABEL} characters")
        if ("device" in table) == ("simulator" in table):
            table.refuse("device", "or 'simulator' gives the signals; keep exactly one of them")
        is_recorded = table.flag("record", top.flag("record", True))
        return BedConfig(
            name=name,
            patient=patient,
            settings=self._shared_settings(table),
            source=self._devices(table) if "device" in table else _simulation(table),
            folder=self._recordings / escaped(name) if is_recorded else None,
            least_free_bytes=1e6 * top.number("low_disk_mb", LEAST_FREE_BYTES / 1e6, least=0),
            snapshot_every_s=top.number("snapshot_every_s", usual_every_s, least=0.5, most=10),
            allow_limit_changes=table.flag(
                "allow_limit_changes", top.flag("allow_limit_changes", False)
            ),
        )

    def _shared_settings(self, bed: TomlTable) -> Settings:
        """Beds that say the same share one object, and its files are read once."""
        key = repr([bed.values.get(name) for name in _SHARED])
        if key not in self._settings:
            self._settings[key] = self._read_settings(
                lambda name: bed if name in bed else self._top
            )
        return self._settings[key]

    def _read_settings(self, holder: Callable[[str], TomlTable]) -> Settings:
        settings = Settings()
        if preset := holder("preset").text("preset", None):
            found = _at(holder("preset"), "preset", lambda: load_preset(self._named(preset)))
            settings = found.apply(settings)
        max_lag = holder("max_lag").integer("max_lag", settings.max_lag, least=1, most=LARGEST_LAG)
        screening = holder("screening").text("screening", settings.screening, choices=SCREENINGS)
        strictness = holder("strictness").text(
            "strictness", settings.strictness, choices=tuple(STRICTNESS)
        )
        settings = dataclasses.replace(
            settings,
            max_lag=max_lag,
            screening=screening,
            strictness=strictness,
            **read_evidence_keys(holder),
        )
        texts = holder("windows").items("windows", str)
        settings = settings.with_windows(
            *_at(holder("windows"), "windows", lambda: parse_windows(texts))
        )
        if (step_s := holder("step_s").number("step_s", None)) is not None:
            settings = _at(holder("step_s"), "step_s", lambda: settings.with_step(step_s))
        rules = path_in(holder("rules"), "rules", self._home)
        text = read_rules(rules, settings) if rules else default_rules_text()
        return dataclasses.replace(settings, rules=text)

    def _devices(self, bed: TomlTable) -> tuple[DeviceChoice, ...]:
        if not (tables := bed.tables("device")):
            bed.refuse("device", "is empty; add a [[bed.device]] with a profile")
        return tuple(map(self._device, tables))

    def _device(self, table: TomlTable) -> DeviceChoice:
        table.allow("profile", "port")
        name, port = table.text("profile"), table.text("port", None)
        profile = _at(table, "profile", lambda: load_profile(self._named(name)))
        if port is not None and not TRANSPORTS[profile.transport].shared_port:
            if other := self._ports.get((profile.transport, port)):
                table.refuse("port", f"is {port!r}, which {other} has too; give each its own")
            self._ports[profile.transport, port] = table.place.partition(", ")[2]
        return _at(table, "port", lambda: DeviceChoice(profile, port))

    def _refuse_unnamed_ports(self, tables: list[TomlTable], beds: list[BedConfig]) -> None:
        """Without a port, a bed takes any matching device, which could be another patient's."""
        real = [
            (table, bed.source)
            for table, bed in zip(tables, beds, strict=True)
            if not isinstance(bed.source, Simulation)
        ]
        for table, choices in real if len(real) > 1 else ():
            for device, choice in zip(table.tables("device"), choices, strict=True):
                if not choice.port:
                    device.refuse("port", "is missing; with several beds, each device needs one")

    def _named(self, name: str) -> str | Path:
        """Return the file of this name beside the config, or else the name of a built-in."""
        return self._home / name if name.lower().endswith(".toml") else name


def _simulation(bed: TomlTable) -> Simulation:
    table = bed.table("simulator")
    table.allow("scenario", "seed", "signals", "speed", "episode_start_s", "episode_duration_s")
    scenario = SCENARIOS[table.text("scenario", "default", choices=SCENARIOS)]
    start_s = table.number("episode_start_s", scenario.episode_start_s, least=0, most=1e7)
    duration_s = table.number("episode_duration_s", scenario.episode_duration_s, least=0)
    return Simulation(
        dataclasses.replace(scenario, episode_start_s=start_s, episode_duration_s=duration_s),
        table.integer("seed", 0),
        chosen(table, "signals", SENSORS),
        table.number("speed", 1.0, least=0.1, most=1000),
    )


def _name(table: TomlTable, default: str | None) -> str:
    name = table.text("name", default) if default else table.text("name")
    if not name.strip() or not is_one_line(name):
        table.refuse("name", "must be one line of text")
    if len(escaped(name).encode()) > _LONGEST_NAME_BYTES:
        table.refuse("name", "is too long for a folder's name; keep it to 60 letters")
    return name


def _at(table: TomlTable, key: str, read: Callable[[], T]) -> T:
    """Put the key's place before an error from elsewhere."""
    try:
        return read()
    except UserError as error:
        table.refuse(key, f"is wrong: {error}")
