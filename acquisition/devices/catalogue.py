"""Finding profiles, and checking what they say."""

from dataclasses import replace
from importlib import resources
from pathlib import Path

from acquisition.devices.profile import (
    FASTEST_HZ,
    MOST_COLUMNS,
    SLOWEST_HZ,
    Format,
    Profile,
    ProfileInput,
)
from acquisition.devices.transports import TRANSPORTS
from acquisition.errors import UserError
from acquisition.kinds import KINDS, Form, Kind
from acquisition.text.toml import TomlTable, is_one_line, read_toml_text, suggestion

_COMMON_KEYS = ("version", "description", "transport", "channel")
_SIGNAL_KEYS = ("name", "input", "optional")


def builtin_profiles() -> tuple[Profile, ...]:
    """Return the profiles that come with the package, by name."""
    return tuple(load_profile(name) for name in _builtin_names())


def load_profile(name_or_path: str | Path) -> Profile:
    """Return the profile that `name_or_path` names: a built-in one, or one in a TOML file.

    A mistake in the file raises `UserError`, with the key and the fix.
    """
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


def _parse(text: str, name: str, origin: str) -> Profile:
    top = TomlTable.parse(text, origin)
    top.check_version(1)
    keys = [each.keys for link in TRANSPORTS.values() for each in link.formats.values()]
    top.allow(*sorted(set(_COMMON_KEYS).union(*keys, *(link.keys for link in TRANSPORTS.values()))))
    link = TRANSPORTS[top.text("transport", choices=TRANSPORTS)]
    format_name = top.text("format" if "format" in link.keys else "transport", choices=link.formats)
    sent = link.formats[format_name]
    for key in top.values:
        if key not in (*_COMMON_KEYS, *link.keys, *sent.keys):
            top.refuse(key, f"does not apply to a device of the kind '{format_name}'; remove it")
    columns = top.integer("columns", sent.columns, least=1, most=MOST_COLUMNS)
    profile = Profile(
        name=name,
        description=top.text("description", ""),
        transport=top.text("transport"),
        format=format_name,
        rate_hz=_rate_hz(top, format_name, sent) if "rate_hz" in sent.keys else None,
        columns=columns,
        inputs=_inputs(top, sent, columns),
        text=text,
    )
    return link.configure(profile, top)


def _rate_hz(top: TomlTable, format_name: str, sent: type[Format]) -> float:
    rate_hz = top.number("rate_hz", least=SLOWEST_HZ, most=FASTEST_HZ)
    if sent.rates_hz and rate_hz not in sent.rates_hz:
        choices = " or ".join(f"{each:g}" for each in sent.rates_hz)
        top.refuse("rate_hz", f"cannot be {rate_hz:g} for '{format_name}'; use {choices}")
    return rate_hz


def _inputs(top: TomlTable, sent: type[Format], columns: int) -> tuple[ProfileInput, ...]:
    tables = top.tables("channel")
    if not 1 <= len(tables) <= MOST_COLUMNS:
        top.refuse("channel", f"must be given 1 to {MOST_COLUMNS} times, each as [[channel]]")
    inputs: list[ProfileInput] = []
    for table in tables:
        new = _signal(table, sent) if sent.signals else _input(table, sent, columns, len(inputs))
        if not (new.name.strip() and is_one_line(new.name)):
            table.refuse("name", "must be a few printable characters")
        if any(new.name == other.name for other in inputs):
            table.refuse("name", f"is {new.name!r} in an earlier channel too; choose another")
        if any(new.index == other.index for other in inputs):
            taken = new.signal or new.index
            table.refuse("input", f"is {taken} in an earlier channel too; choose another")
        inputs.append(new)
    return tuple(inputs)


def _signal(table: TomlTable, sent: type[Format]) -> ProfileInput:
    """Return one of a monitor's signals, whose kind, unit and scale are not the user's to say."""
    table.allow(*_SIGNAL_KEYS)
    signal = table.text("input", choices=sent.signals)
    return replace(
        sent.signals[signal],
        name=table.text("name", signal),
        index=list(sent.signals).index(signal),
        optional=table.flag("optional", False),
    )


def _input(table: TomlTable, sent: type[Format], columns: int, default_index: int) -> ProfileInput:
    table.allow(*_SIGNAL_KEYS, "kind", "unit", "zero", "per_unit", "step", "range", "auto_gain")
    is_sampled = "rate_hz" in sent.keys
    sent_kinds = sorted(kind for kind, traits in KINDS.items() if not traits.only_listed)
    kinds = [str(kind) for kind in sent_kinds if (kind.form is not Form.INTERVALS) == is_sampled]
    kind = Kind(table.text("kind", choices=kinds))
    index = table.integer("input", default_index, least=0)
    if index >= columns:
        fix = "; lower it, or raise 'columns'" if "columns" in sent.keys else ""
        table.refuse("input", f"is {index}, but a frame has inputs 0 to {columns - 1}{fix}")
    per_unit = table.number("per_unit", 1.0, least=-1e12, most=1e12)
    if abs(per_unit) < 1e-12:
        table.refuse("per_unit", "cannot be 0; give the raw change that one unit causes")
    limits = table.items("range", float)
    if "range" in table and not (len(limits) == 2 and -1e12 <= limits[0] < limits[1] <= 1e12):
        table.refuse("range", "must be the lowest and the highest raw value, as [0, 1023]")
    return ProfileInput(
        name=table.text("name", kind.value),
        kind=kind,
        unit=table.text("unit", choices=KINDS[kind].units),
        index=index,
        zero=table.number("zero", 0.0, least=-1e12, most=1e12),
        per_unit=per_unit,
        step=table.number("step", sent.default_step, least=1e-12, most=1e12),
        limits=(limits[0], limits[1]) if limits else None,
        auto_gain=table.flag("auto_gain", True),
        optional=table.flag("optional", False),
    )
