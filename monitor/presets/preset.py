"""Presets: a study's settings, selection, figures and published values, read from TOML."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from acquisition.errors import UserError
from acquisition.text.toml import TomlTable, read_toml_text, suggestion
from monitor.lags import LARGEST_LAG
from monitor.model import settings as limits
from monitor.model.measures import Group, measures_in
from monitor.model.series import SERIES, TEMPERATURE
from monitor.model.settings import Settings, Window
from monitor.presets.blocks import Detrend, FigureRule, Published, Select, Threshold

VERSION = 1
MOST_FIGURES = MOST_LENGTHS = 100
_KEYS = """version name title source finding series measures protocol_s lengths hourly sliding
    settings window select detrend threshold figure published"""
_BUILT_IN = Path(__file__).with_name("builtin")


@dataclass(frozen=True, slots=True, eq=False)
class Preset:
    """A study's method. docs/studies.md explains the keys of its file.

    - `name`, `title`, `source`, `finding`: what it is called, where it was published, what it
      found.
    - `text`: the TOML that it was read from.
    - `series`, `windows`: the name of the series that it reads, and its windows on that.
    - `select`, `detrend`: which values it takes, and the trend that it removes, if any.
    - `lengths`: numbers of values, for each of which it gives results too.
    - `hourly`, `sliding`: whether it also gives results for each hour, and for each step.
    - `threshold`: the level that sorts steps into two states, if any.
    - `figures`, `published`: the numbers that it computes, and the study's group means of them.
    """

    name: str
    text: str
    title: str
    source: str
    finding: str
    series: str
    measures: tuple[str, ...]
    """Those that the study looked at over lags."""
    protocol_s: float | None
    """How long the study's recordings were."""
    overrides: Mapping[str, Any]
    """The fields of `Settings` that it sets."""
    windows: tuple[Window, ...]
    select: Select
    detrend: Detrend | None
    lengths: tuple[int, ...]
    hourly: bool
    sliding: bool
    threshold: Threshold | None
    figures: tuple[FigureRule, ...]
    published: tuple[Published, ...]

    @property
    def figure_names(self) -> tuple[str, ...]:
        """The names by which alarm rules watch its figures."""
        return tuple(figure.name for figure in self.figures)

    def apply(self, settings: Settings) -> Settings:
        """Return these `settings` with the preset's own laid over them."""
        windowed = settings.with_windows(*self.windows)
        return dataclasses.replace(windowed, **self.overrides, preset=self.text)

    def window(self, settings: Settings) -> Window:
        """Return the window that its figures read: the first on its series in `settings`."""
        in_use = settings.windows_of(self.series)
        return (*in_use, *self.windows, *Settings().windows_of(self.series))[0]


def preset_names() -> tuple[str, ...]:
    """Return the names of the built-in presets."""
    return tuple(sorted(path.stem for path in _BUILT_IN.glob("*.toml")))


def load_preset(name: str | PathLike[str]) -> Preset:
    """Return the built-in preset of this `name`, or read the TOML file that it is the path of."""
    names, path = preset_names(), Path(name)
    if name in names:
        path = _BUILT_IN / f"{name}.toml"
    elif not path.suffix and len(path.parts) <= 1 and not path.is_file():
        advice = suggestion(str(name), names)
        raise UserError(f"there is no preset '{name}', and no file of that name; {advice}")
    return parse_preset(read_toml_text(path), str(path))


def parse_preset(text: str, place: str = "the preset") -> Preset:
    """Read a preset's TOML text. Errors begin with `place`."""
    table = TomlTable.parse(text, place)
    table.check_version(VERSION)
    table.allow(*_KEYS.split())
    name, series = table.text("name"), table.text("series", choices=SERIES)
    overrides = _overrides(table.table("settings"), series)
    max_lag = overrides.get("max_lag", Settings().max_lag)
    sliding, lengths = table.flag("sliding", False), _lengths(table)
    select = Select.read(table.table("select"))
    if select.drop_first and not SERIES[series].per_minute:
        table.table("select").refuse("drop_first", "is for a series of intervals; remove it")
    if "threshold" in table and not sliding:
        table.refuse("threshold", "sorts the steps of a window; add sliding = true at the top")
    threshold = Threshold.read(table.table("threshold"), max_lag) if "threshold" in table else None
    figures = _figures(table, max_lag, sliding, threshold)
    published = (Published.read(each, figures, lengths) for each in table.tables("published"))
    return Preset(
        name=name,
        text=text,
        title=table.text("title", name),
        source=table.text("source", ""),
        finding=" ".join(table.text("finding", "").split()),
        series=series,
        measures=_measures(table),
        protocol_s=table.number("protocol_s", None, least=1),
        overrides=overrides,
        windows=tuple(_window(each, series) for each in table.tables("window")),
        select=select,
        detrend=Detrend.read(table.table("detrend")) if "detrend" in table else None,
        lengths=lengths,
        hourly=table.flag("hourly", False),
        sliding=sliding,
        threshold=threshold,
        figures=tuple(figures.values()),
        published=tuple(value for values in published for value in values),
    )


def _overrides(table: TomlTable, series: str) -> dict[str, Any]:
    given = {
        "max_lag": table.integer("max_lag", None, least=1, most=LARGEST_LAG),
        "screening": table.text("screening", None, choices=limits.SCREENINGS),
        "strictness": table.text("strictness", None, choices=tuple(limits.STRICTNESS)),
        "gaps": table.text("gaps", None, choices=limits.GAP_RULES),
        "temperature_every_s": table.number("temperature_every_s", None, least=0.1, most=86_400),
    }
    table.allow(*given, *limits.EVIDENCE_KEYS)
    given |= limits.read_evidence_keys(lambda _: table)
    if "temperature_every_s" in table and series != TEMPERATURE.name:
        table.refuse("temperature_every_s", 'needs series = "temperature"; remove it')
    return {key: value for key, value in given.items() if value is not None}


def _window(table: TomlTable, series: str) -> Window:
    table.allow("seconds", "count", "step_s")
    if ("seconds" in table) == ("count" in table):
        table.refuse("seconds", "or 'count' gives the window's length; keep exactly one")
    return Window(
        series,
        table.number("seconds", None, least=1, most=limits.LONGEST_WINDOW_S),
        table.integer("count", None, least=4, most=limits.LARGEST_COUNT),
        table.number("step_s", 2.0, least=limits.SHORTEST_STEP_S, most=limits.LONGEST_WINDOW_S),
    )


def _measures(table: TomlTable) -> tuple[str, ...]:
    curves = measures_in(Group.CURVE)
    measures = table.items("measures", str) or tuple(measures_in(Group.CURVE, headline=True))
    for measure in measures:
        if measure not in curves:
            table.refuse("measures", f"cannot hold {measure!r}; {suggestion(measure, curves)}")
    return tuple(dict.fromkeys(measures))


def _lengths(table: TomlTable) -> tuple[int, ...]:
    lengths = table.items("lengths", int)
    if len(lengths) > MOST_LENGTHS or not all(4 <= n <= limits.LARGEST_COUNT for n in lengths):
        most = f"{MOST_LENGTHS} numbers from 4 to {limits.LARGEST_COUNT:,}"
        table.refuse("lengths", f"must be at most {most}")
    if list(lengths) != sorted(set(lengths)):
        table.refuse("lengths", "must rise; put them in order, each once")
    return lengths


def _figures(
    table: TomlTable, max_lag: int, sliding: bool, threshold: Threshold | None
) -> dict[str, FigureRule]:
    tables, figures = table.tables("figure"), {}
    if len(tables) > MOST_FIGURES:
        table.refuse("figure", f"is given {len(tables)} times; keep at most {MOST_FIGURES}")
    for each in tables:
        figure = FigureRule.read(each, max_lag, sliding, threshold)
        if figure.name in figures:
            each.refuse("name", f"is '{figure.name}' again; give each figure its own")
        figures[figure.name] = figure
    return figures
