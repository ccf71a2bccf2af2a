"""Finding profiles, and checking what they say."""

from collections.abc import Collection
from importlib import resources
from pathlib import Path

from acquisition.devices.profile import (
    FASTEST_HZ,
    MOST_COLUMNS,
    SLOWEST_HZ,
    LineSettings,
    Profile,
    ProfileInput,
    SerialSettings,
)
from acquisition.devices.wire import SERIAL_FORMATS, bitalino
from acquisition.devices.wire.straps import BLUETOOTH_FORMATS, PolarEcg
from acquisition.errors import UserError
from acquisition.source import Kind
from acquisition.text.toml import TomlTable, read_toml_text, suggestion

_FORMATS: dict[str, Collection[str]] = {
    "serial": SERIAL_FORMATS,
    "bluetooth": BLUETOOTH_FORMATS,
    "ni": (),
    "lsl": (),
}
_COLUMNS_IN_PROFILE = ("lines", "chords")
_FIXED_COLUMNS = {"olimex-p2": 6, "bitalino": 6, "ni": MOST_COLUMNS, "lsl": 1024}
_FRACTIONAL = ("lines", "ni", "lsl")
_ONLY_RATES_HZ = {"bitalino": bitalino.RATES_HZ, "polar-ecg": (PolarEcg.RATE_HZ,)}
_ONLY_UNITS = {Kind.RR: ("ms", "s"), Kind.TEMPERATURE: ("°C", "°F")}


def builtin_profiles() -> tuple[Profile, ...]:
    """Return the profiles that come with the package, by name."""
    return tuple(load_profile(name) for name in _builtin_names())


def load_profile(name_or_path: str | Path) -> Profile:
    """Return the built-in profile of this name, or the one in this TOML file."""
    name, names = str(name_or_path), _builtin_names()
    if name in names:
        text = (resources.files("device_profiles") / f"{name}.toml").read_text("utf-8")
        return _parse(text, name, name)
    path = Path(name)
    if path.suffix.lower() != ".toml" and len(path.parts) < 2 and not path.is_file():
        raise UserError(f"there is no device profile {name!r}; {suggestion(name, names)}")
    return _parse(read_toml_text(path), path.stem, name)


def _builtin_names() -> list[str]:
    files = (file.name for file in resources.files("device_profiles").iterdir())
    return sorted(file.removesuffix(".toml") for file in files if file.endswith(".toml"))


def _parse(text: str, name: str, place: str) -> Profile:
    top = TomlTable.parse(text, place)
    top.check_version(1)
    top.allow(
        *("version", "description", "transport", "format", "rate_hz", "columns", "channel"),
        *("serial", "lines", "ni"),
    )
    transport = top.text("transport", choices=_FORMATS)
    formats = _FORMATS[transport]
    wire = top.text("format", choices=formats) if formats else transport
    applies = {
        "format": bool(formats),
        "rate_hz": wire != "heart-rate",
        "columns": wire in _COLUMNS_IN_PROFILE,
        "serial": transport == "serial",
        "lines": wire == "lines",
        "ni": transport == "ni",
    }
    for key in top.values:
        if not applies.get(key, True):
            top.refuse(key, f"does not apply to a device of the kind '{wire}'; remove it")
    columns = _FIXED_COLUMNS.get(wire, 1)
    if applies["columns"]:
        columns = top.integer("columns", 1, least=1, most=MOST_COLUMNS)
    top.table("ni").allow("terminals")
    profile = Profile(
        name=name,
        description=top.text("description", ""),
        transport=transport,
        format=wire,
        rate_hz=_rate_hz(top, wire) if applies["rate_hz"] else None,
        columns=columns,
        inputs=_inputs(top, wire, columns),
        serial=_serial(top.table("serial")) if applies["serial"] else SerialSettings(),
        lines=_lines(top.table("lines")),
        terminals=top.table("ni").text(
            "terminals", "single-ended", choices=("single-ended", "differential")
        ),
        text=text,
    )
    if applies["serial"] and profile.rate_hz:
        most_hz = profile.serial.bytes_per_s / SERIAL_FORMATS[wire](profile).size
        if profile.rate_hz > most_hz:
            top.refuse(
                "rate_hz",
                f"is {profile.rate_hz:g}, but {profile.serial.baud} baud carries at most "
                f"{most_hz:.0f} such frames a second; lower it, or raise 'baud'",
            )
    return profile


def _rate_hz(top: TomlTable, wire: str) -> float:
    rate_hz = top.number("rate_hz", least=SLOWEST_HZ, most=FASTEST_HZ)
    if rate_hz not in (allowed := _ONLY_RATES_HZ.get(wire, (rate_hz,))):
        choices = " or ".join(f"{each:g}" for each in allowed)
        top.refuse("rate_hz", f"cannot be {rate_hz:g} for '{wire}'; use {choices}")
    return rate_hz


def _inputs(top: TomlTable, wire: str, columns: int) -> tuple[ProfileInput, ...]:
    tables = top.tables("channel")
    if not 1 <= len(tables) <= MOST_COLUMNS:
        top.refuse("channel", f"must be given 1 to {MOST_COLUMNS} times, each as [[channel]]")
    inputs: list[ProfileInput] = []
    for table in tables:
        new = _input(table, wire, columns, len(inputs))
        if any(new.name == other.name for other in inputs):
            table.refuse("name", f"is {new.name!r} in an earlier channel too; choose another")
        if any(new.index == other.index for other in inputs):
            table.refuse("input", f"is {new.index} in an earlier channel too; choose another")
        inputs.append(new)
    return tuple(inputs)


def _input(table: TomlTable, wire: str, columns: int, place: int) -> ProfileInput:
    table.allow("name", "kind", "unit", "input", "zero", "per_unit", "step", "range", "auto_gain")
    kinds = [kind.value for kind in Kind if (kind is Kind.RR) == (wire == "heart-rate")]
    kind = Kind(table.text("kind", choices=kinds))
    name = table.text("name", kind.value)
    if not (name.strip() and name.isprintable()):
        table.refuse("name", "must be a few printable characters")
    index = table.integer("input", place, least=0)
    if index >= columns:
        fix = "; lower it, or raise 'columns'" if wire in _COLUMNS_IN_PROFILE else ""
        table.refuse("input", f"is {index}, but a frame has inputs 0 to {columns - 1}{fix}")
    per_unit = table.number("per_unit", 1.0, least=-1e12, most=1e12)
    if abs(per_unit) < 1e-12:
        table.refuse("per_unit", "cannot be 0; give the raw change that one unit causes")
    limits = table.items("range", float)
    if "range" in table and not (len(limits) == 2 and -1e12 <= limits[0] < limits[1] <= 1e12):
        table.refuse("range", "must be the lowest and the highest raw value, as [0, 1023]")
    if wire == "ni" and not limits:
        table.refuse("range", "is missing; add the input's range in volts, as [-10, 10]")
    return ProfileInput(
        name=name,
        kind=kind,
        unit=table.text("unit", choices=_ONLY_UNITS.get(kind, ())),
        index=index,
        zero=table.number("zero", 0.0, least=-1e12, most=1e12),
        per_unit=per_unit,
        step=table.number("step", None if wire in _FRACTIONAL else 1.0, least=1e-12, most=1e12),
        limits=(limits[0], limits[1]) if limits else None,
        auto_gain=table.flag("auto_gain", True),
    )


def _serial(table: TomlTable) -> SerialSettings:
    table.allow("baud", "parity", "start", "stop")
    return SerialSettings(
        baud=table.integer("baud", least=300, most=12_000_000),
        parity=table.text("parity", "none", choices=("none", "odd", "even")),
        start=_command(table, "start"),
        stop=_command(table, "stop"),
    )


def _command(table: TomlTable, key: str) -> bytes:
    text = table.text(key, "")
    try:
        return bytes.fromhex(text)
    except ValueError:
        table.refuse(key, 'must be bytes in hexadecimal, as "47 4F 0A" for GO and a new line')


def _lines(table: TomlTable) -> LineSettings:
    table.allow("prefix", "lead_off", "paced_by_link")
    return LineSettings(
        prefix=table.text("prefix", "").lstrip(),
        lead_off=table.text("lead_off", "").strip(),
        paced_by_link=table.flag("paced_by_link", False),
    )
