"""The building blocks of a preset, each read from its own table."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

from acquisition.text.toml import TomlTable, suggestion
from monitor.lags.curves import CURVATURE_LAGS
from monitor.model.measures import MEASURES, Group, measures_in, running_measures
from monitor.model.settings import LARGEST_COUNT, LONGEST_WINDOW_S
from monitor.presets.takes import OF_ONE_WINDOW, OF_THE_THRESHOLD, TAKES


@dataclass(frozen=True, slots=True)
class Select:
    """Which values are analysed: the cleanest stretch of `seconds` or `count`, or else all."""

    seconds: float | None
    count: int | None
    below: float | None
    """Values of this size or more are rejected."""
    drop_first: bool
    """Leave out an interval that begins with the recording: it is the wait for the first beat."""
    most_rejected: float
    """A window or a stretch with a larger share of rejected values gives no result."""

    @classmethod
    def read(cls, table: TomlTable) -> Self:
        """Read [select]."""
        table.allow("seconds", "count", "below", "drop_first", "most_rejected")
        if "seconds" in table and "count" in table:
            table.refuse("count", "cannot go with 'seconds'; keep one of the two")
        return cls(
            table.number("seconds", None, least=1, most=LONGEST_WINDOW_S),
            table.integer("count", None, least=4, most=LARGEST_COUNT),
            table.number("below", None),
            table.flag("drop_first", False),
            table.number("most_rejected", 1.0, least=0, most=1),
        )


@dataclass(frozen=True, slots=True)
class Detrend:
    """Take away a trend that empirical mode decomposition finds."""

    trend_modes: int
    """How many of the slowest modes count as trend, beside the residue."""
    z_score: bool

    @classmethod
    def read(cls, table: TomlTable) -> Self:
        """Read [detrend]."""
        table.allow("trend_modes", "z_score")
        return cls(table.integer("trend_modes", 0, least=0, most=10), table.flag("z_score", False))


@dataclass(frozen=True, slots=True)
class Threshold:
    """A level that sorts windows into two states."""

    measure: str
    lag: int
    published: float
    own_factor: float
    """The patient's own threshold is this many times the median of their windows."""
    above: str
    below: str
    above_labels: tuple[str, ...]
    """The labels of a recording that truly are the state above."""
    below_labels: tuple[str, ...]

    @classmethod
    def read(cls, table: TomlTable, max_lag: int) -> Self:
        """Read [threshold]."""
        sides = ("above", "below", "above_labels", "below_labels")
        table.allow("measure", "lag", "published", "own_factor", *sides)
        above, below = table.text("above", "above"), table.text("below", "below")
        if above == below:
            table.refuse("below", "is the same as 'above'; name the other state")
        return cls(
            table.text("measure", choices=running_measures()),
            _lag(table, max_lag),
            table.number("published"),
            table.number("own_factor", 1.0, least=0.01, most=100),
            above,
            below,
            table.items("above_labels", str) or (above,),
            table.items("below_labels", str) or (below,),
        )

    def levels(self, median: float) -> dict[str, float]:
        """Return the published level and the patient's own, given the median of their windows."""
        return {"published": self.published, "own": self.own_factor * median}


@dataclass(frozen=True, slots=True)
class FigureRule:
    """How one named figure is computed."""

    name: str
    title: str
    take: str
    measure: str
    lag: int

    @classmethod
    def read(
        cls, table: TomlTable, max_lag: int, sliding: bool, threshold: Threshold | None
    ) -> Self:
        """Read one [[figure]]."""
        name = table.text("name")
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,63}", name):
            table.refuse("name", "must be lower-case letters, digits and _, such as 'sd2_lag5'")
        take, title = table.text("take", "value", choices=TAKES), table.text("title", name)
        if take not in OF_ONE_WINDOW and not sliding:
            table.refuse("take", f"is '{take}', which is over windows; add sliding = true")
        if take in OF_THE_THRESHOLD:
            if threshold is None:
                table.refuse("take", f"is '{take}', which needs a threshold; add [threshold]")
            table.allow("name", "title", "take")
            return cls(name, title, take, threshold.measure, threshold.lag)
        if take == "curvature":
            if max_lag < CURVATURE_LAGS:
                table.refuse("take", f"is 'curvature'; raise 'max_lag' to {CURVATURE_LAGS}")
            table.allow("name", "title", "take", "measure")
            measure = table.text("measure", choices=measures_in(Group.CURVE))
            return cls(name, title, take, measure, CURVATURE_LAGS)
        table.allow("name", "title", "take", "measure", "lag")
        measure = table.text("measure", choices=running_measures())
        if not MEASURES[measure].per_lag and "lag" in table:
            table.refuse("lag", f"means nothing for '{measure}'; remove it")
        return cls(name, title, take, measure, _lag(table, max_lag))


@dataclass(frozen=True, slots=True)
class Published:
    """A group's mean of one figure, as a study printed it."""

    figure: str
    group: str
    mean: float
    sd: float | None
    length: int | None
    """The series length that it holds for, if the study compared lengths."""

    @classmethod
    def read(
        cls, table: TomlTable, figures: Collection[str], lengths: tuple[int, ...]
    ) -> list[Self]:
        """Read one [[published]], which gives one mean, or one for each of several lengths."""
        figure, group = table.text("figure"), table.text("group")
        if figure not in figures:
            advice = suggestion(figure, figures) if figures else "add one"
            table.refuse("figure", f"is {figure!r}, which is no [[figure]]'s name; {advice}")
        if "means" not in table:
            table.allow("figure", "group", "mean", "sd")
            return [
                cls(figure, group, table.number("mean"), table.number("sd", None, least=0), None)
            ]
        table.allow("figure", "group", "means", "lengths")
        means, own = table.items("means", float), table.items("lengths", int) or lengths
        if not set(own) <= set(lengths):
            table.refuse("lengths", "must be among the preset's own 'lengths'")
        if len(means) != len(own):
            table.refuse("means", f"has {len(means)} values; give one for each of {list(own)}")
        return [cls(figure, group, mean, None, n) for mean, n in zip(means, own, strict=True)]


def _lag(table: TomlTable, max_lag: int) -> int:
    lag = table.integer("lag", 1, least=1)
    if lag > max_lag:
        table.refuse("lag", f"is {lag}, beyond the largest lag; raise 'max_lag' in [settings]")
    return lag
