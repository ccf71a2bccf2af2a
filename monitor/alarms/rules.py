"""Files of alarm rules: the defaults, a user's changes to them, and their fit to the settings."""

import functools
import re
from graphlib import CycleError, TopologicalSorter
from importlib import resources
from os import PathLike
from pathlib import Path

from acquisition.errors import UserError
from acquisition.text.toml import TomlTable, read_toml_text, suggestion
from monitor.alarms.rule import Rule, RuleSet, StudyFigure, WindowMeasure
from monitor.alarms.rule_table import overridden, read_rule
from monitor.model.measures import MEASURES
from monitor.model.series import SERIES
from monitor.model.settings import Settings, Window
from monitor.presets.preset import parse_preset

VERSION = 1
MOST_RULES = 500
LONGEST_PAUSE_S = 3600.0
# No heart beats this fast, and no thermometer is read faster.
_MOST_A_SECOND = 10

# A name goes into ids, and from there into topics and commands. A dot marks a derived name.
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")


@functools.cache
def default_rules_text() -> str:
    """Return the default rules, as a commented file that a user can start from."""
    return resources.files("monitor.alarms").joinpath("default_rules.toml").read_text("utf-8")


def read_rules(path: str | PathLike[str], settings: Settings) -> str:
    """Return the text of the rules file at `path`, for `Settings.rules`.

    Raises `UserError` if the file is wrong, or reads a window, lag or figure that `settings` lack.
    """
    text = read_toml_text(Path(path))
    check_rules(text, settings, str(path))
    return text


def check_rules(text: str, settings: Settings, place: str = "the alarm rules") -> None:
    """Raise `UserError` unless the text is valid and these settings give all that it reads."""
    for rule in parse_rules(text, place).rules:
        if not rule.optional and (problem := unmet_need(rule, settings)):
            raise UserError(f"{place}, [rules.{rule.name}]: {problem}")


@functools.lru_cache(maxsize=32)
def parse_rules(text: str, place: str = "the alarm rules") -> RuleSet:
    """Return the rules in force. Beds with the same text share one result."""
    file, shipped = (
        TomlTable.parse(text, place),
        TomlTable.parse(default_rules_text(), "the defaults"),
    )
    file.check_version(VERSION)
    file.allow("version", "defaults", "longest_pause_s", "rules")
    wanted = file.text("defaults", "all", choices=("all", "technical", "none"))
    defaults = _tables(shipped)
    tables = {
        name: TomlTable(table.values, f"{place}, the default [rules.{name}]")
        for name, table in defaults.items()
        if wanted == "all" or (wanted == "technical" and read_rule(name, table).technical)
    }
    for name, own in _tables(file).items():
        if name in tables:
            tables[name] = overridden(tables[name], own)
        elif "measure" not in own and tables:
            own.refuse("measure", f"is missing; to change a default, {suggestion(name, tables)}")
        else:
            tables[name] = own
    rules = {name: read_rule(name, table) for name, table in tables.items()}
    disabled = frozenset(name for name in rules if not tables[name].flag("enabled", True))
    ordered = _in_order(rules, tables, set(defaults))
    longest_s = shipped.number("longest_pause_s")
    longest_s = file.number("longest_pause_s", longest_s, least=0, most=LONGEST_PAUSE_S)
    return RuleSet(tuple(r for r in ordered if r.name not in disabled), disabled, longest_s)


def window_for(reading: WindowMeasure, settings: Settings) -> Window | None:
    """Return the window that a rule reads, if it runs."""
    length = (reading.seconds, reading.count)
    running = settings.windows_of(reading.series)
    return next((w for w in running if length in ((None, None), (w.seconds, w.count))), None)


def unmet_need(rule: Rule, settings: Settings) -> str | None:
    """Return why these settings cannot give what a rule reads, as its key and the fix."""
    reading = rule.reading
    if isinstance(reading, StudyFigure):
        return _missing_figure(reading.name, settings)
    if not isinstance(reading, WindowMeasure):
        return None
    first, last = reading.lags
    if last > settings.max_lag:
        key = "measure" if reading.curvature else "lag" if first == last else "lags"
        return f"'{key}' needs lag {last}, and the largest is {settings.max_lag}; raise max_lag"
    if (window := window_for(reading, settings)) is None:
        running = " and ".join(map(str, settings.windows_of(reading.series)))
        if not running:
            return f"'series' is {reading.series}, on which no window runs; add one to the settings"
        key = "window_s" if reading.seconds else "window_count"
        return f"'{key}' names a window that does not run; add it, or choose from {running}"
    most = window.count or _MOST_A_SECOND * (window.seconds or 0)
    if reading.least_pairs > most - last:
        return f"'least_pairs' is more than a window of {window} holds at lag {last}; lower it"
    return _unsuited(reading, window)


def _unsuited(reading: WindowMeasure, window: Window) -> str | None:
    """Return why a measure of the values themselves would never be known in this window."""
    row = MEASURES[reading.measure]
    if row.of_values and not row.suits(SERIES[reading.series].unit):
        return f"'measure' is for intervals in {row.series_unit}; choose another series"
    if window.seconds and window.seconds < row.least_s:
        return f"'measure' needs {row.least_s:g} s, and the window is {window}; use a longer one"
    if row.of_values and window.count and window.count < row.least_values:
        return f"'measure' needs {row.least_values} values, and the window is {window}; use more"
    return None


def _missing_figure(name: str, settings: Settings) -> str | None:
    if settings.preset is None:
        return "'figure' needs a study; choose a preset"
    preset = parse_preset(settings.preset)
    figures = {figure.name: figure for figure in preset.figures}
    if name not in figures:
        advice = suggestion(name, figures) if figures else "choose a preset that has figures"
        return f"'figure' is {name!r}, which the preset {preset.name} lacks; {advice}"
    if (lag := figures[name].lag) > settings.max_lag:
        return f"'figure' needs lag {lag}, and the largest is {settings.max_lag}; raise max_lag"
    return None


def _tables(file: TomlTable) -> dict[str, TomlTable]:
    rules = file.table("rules")
    if len(rules.values) > MOST_RULES:
        file.refuse("rules", f"holds {len(rules.values):,} rules; the most is {MOST_RULES}")
    tables = {}
    for name, values in rules.values.items():
        if not _NAME.fullmatch(name):
            rules.refuse(
                ascii(name)[1:-1], "is no name for a rule; use 1 to 64 of a-z, 0-9, - and _"
            )
        if not isinstance(values, dict):
            rules.refuse(name, "must be a rule; put its keys under [rules.NAME]")
        tables[name] = TomlTable(values, f"{file.place}, [rules.{name}]")
    return tables


def _in_order(
    rules: dict[str, Rule], tables: dict[str, TomlTable], defaults: set[str]
) -> list[Rule]:
    """Return each rule after those that suppress it. One may name a default that is left out."""
    able = [name for name, rule in rules.items() if not rule.technical]
    for rule in rules.values():
        for name in rule.suppressed_by:
            if name not in able and (name in rules or name not in defaults):
                advice = suggestion(name, able) if able else "remove it"
                tables[rule.name].refuse("suppressed_by", f"cannot hold {name!r}; {advice}")
    graph = {name: rule.suppressed_by for name, rule in rules.items()}
    try:
        return [rules[name] for name in TopologicalSorter(graph).static_order() if name in rules]
    except CycleError as error:
        circle = error.args[1]
        problem = f"leads in a circle: {', '.join(circle)}; take one out"
        tables[circle[0]].refuse("suppressed_by", problem)
