"""A recording cut into segments of one length, or into its phases, with a row for each."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from acquisition.errors import UserError
from acquisition.source import Stretch
from acquisition.text.toml import suggestion
from monitor.analysis.series import SeriesResult
from monitor.drawing import panels
from monitor.drawing.style import BLUE, FAINT
from monitor.model.measures import MEASURES, Group, companions_by_name, measures_in
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.text import duration, with_unit
from monitor.presets.preset import parse_preset
from monitor.support.notebook import Tabular, UnknownName, clock_column, frame

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_SEGMENTS = 20_000
SHORTEST_SEGMENT_S = 1.0
# More dots and names than this would hide the line.
_MOST_MARKED = 40
# Times that differ by less than this differ by rounding alone.
_ROUNDING_S = 1e-3


class Chosen(NamedTuple):
    """A `measure` by its name, at one `lag`."""

    measure: str
    lag: int = 1

    @property
    def key(self) -> str:
        """Its column's name, such as "sd1" or "sd1@5"."""
        return self.measure + f"@{self.lag}" * (self.lag > 1)


def chosen_measures(names: Sequence[str] | str | None, settings: Settings) -> tuple[Chosen, ...]:
    """Read `names` such as "lf_hf" and "sd1@5". By default the preset's, or the headline ones."""
    if not names:
        usual = (*measures_in(Group.CURVE, headline=True), "sd1_sd2")
        names = parse_preset(settings.preset).measures if settings.preset else usual
    found = []
    for text in ",".join([names] if isinstance(names, str) else names).split(","):
        name, at, lag = text.strip().lower().partition("@")
        if name not in MEASURES:
            raise UserError(f"there is no measure '{name}'; {suggestion(name, list(MEASURES))}")
        if at and not MEASURES[name].per_lag:
            raise UserError(f"{name} has no lags; drop '@{lag}'")
        if at and lag not in map(str, range(1, settings.max_lag + 1)):
            raise UserError(f"in '{text}', give a lag from 1 to the largest, {settings.max_lag}")
        found.append(Chosen(name, int(lag or 1)))
    return tuple(dict.fromkeys(found))


@dataclass(frozen=True, slots=True, eq=False)
class Parts(Tabular):
    """Segments or phases in order of time.

    - `stretches`: the start and end of each, in seconds, and a phase's name as its label.
    - `figures`: for each series by name, the figures of each stretch by name.
    - `units`: the unit of each series. `measures`: those that were chosen.
    - `started_at`: the date and time at 0 s, if that is known.
    """

    stretches: tuple[Stretch, ...]
    figures: Mapping[str, Sequence[Mapping[str, Any]]]
    units: Mapping[str, str]
    measures: tuple[Chosen, ...]
    started_at: datetime | None

    def __len__(self) -> int:
        return len(self.stretches)

    def title(self, key: str, series: str) -> str:
        """Return the title and unit of the column `key`, for the `series` of this name."""
        name, _, lag = key.partition("@")
        if name not in MEASURES:
            return {"rate_per_min": "Rate (/min)", "coverage": "Coverage"}[name]
        row = MEASURES[name]
        return with_unit(row.label + f" lag {lag}" * bool(lag), row.unit_for(self.units[series]))

    def to_list(self) -> list[dict[str, Any]]:
        """Return each stretch with the figures of its series, as JSON holds them."""
        return [
            {
                **_place(stretch),
                "clock": iso_clock(self.started_at, stretch.start_s),
                "series": [
                    {"name": name, "unit": self.units[name], **rows[index]}
                    for name, rows in self.figures.items()
                ],
            }
            for index, stretch in enumerate(self.stretches)
        ]

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield a flat row for each series and stretch."""
        for name, rows in self.figures.items():
            for stretch, figures in zip(self.stretches, rows, strict=True):
                clock = {"clock": iso_clock(self.started_at, stretch.start_s)}
                row = {"series": name, **_place(stretch), **(clock if self.started_at else {})}
                row |= figures
                row["doubts"] = " ".join(row.pop("verdict")["doubts"])
                yield row

    def to_frame(self) -> "DataFrame":
        """Return a row for each series and stretch."""
        table = frame(list(self.rows()))
        return table.assign(**clock_column(self.started_at, table.start_s)) if len(table) else table

    def plot(self, ax: Any = None, measure: str | None = None, series: str | None = None) -> Any:
        """Draw a column over time on the matplotlib axes `ax`, or new ones, and return those.

        `measure` names the column, and `series` the series; by default the first that was chosen,
        and the first series. Doubtful stretches are grey.
        """
        series, measure = series or next(iter(self.figures), ""), measure or self.measures[0].key
        if series not in self.figures or not self.stretches:
            raise UnknownName(f"there are no figures of {series!r} to draw")
        rows = self.figures[series]
        if measure not in (known := [key for key in rows[0] if key != "verdict"]):
            raise UnknownName(f"no column {measure!r}; choose from {', '.join(known)}")
        ax, edges = panels.axes_or_new(ax), np.array([(s.start_s, s.end_s) for s in self.stretches])
        per_s = panels.time_axis(ax, (edges.min(), edges.max()), self.started_at)
        values = np.array([row[measure] for row in rows], np.float64)
        doubtful = np.array([row["verdict"]["doubtful"] for row in rows])
        middles = edges.mean(axis=1) * per_s
        panels.draw_trend(ax, middles, values, doubtful, BLUE, measure)
        if len(rows) <= _MOST_MARKED:
            ax.scatter(middles, values, 16, np.where(doubtful, FAINT, BLUE), zorder=3)
            for stretch, point in zip(
                self.stretches, zip(middles, values, strict=True), strict=True
            ):
                ax.annotate(
                    stretch.label, point, (4, 4), textcoords="offset points", parse_math=False
                )
        ax.set_ylabel(self.title(measure, series))
        return ax

    def _summary(self) -> list[str]:
        return [
            f"{SERIES[name].title}: {len(rows):,} stretches, of which "
            f"{sum(row['verdict']['doubtful'] for row in rows):,} are doubtful."
            for name, rows in self.figures.items()
        ]


def iso_clock(started_at: datetime | None, time_s: float) -> str | None:
    """Return the date and time at `time_s` in ISO 8601, if that at 0 s, `started_at`, is known."""
    if started_at is None:
        return None
    return (started_at + timedelta(seconds=round(time_s, 3))).isoformat()


def check_segment_length(every_s: float, length_s: float) -> None:
    """Refuse segments of `every_s` if they are too short, or too many for `length_s` seconds."""
    least_s = max(SHORTEST_SEGMENT_S, math.ceil(length_s / MOST_SEGMENTS))
    if not least_s <= every_s < math.inf:
        why = f", to give at most {MOST_SEGMENTS:,}" * (least_s > SHORTEST_SEGMENT_S)
        raise UserError(f"segments must last at least {duration(least_s)}{why}, not {every_s:g} s")


def segments_of(start_s: float, end_s: float, every_s: float) -> list[Stretch]:
    """Return stretches of `every_s` seconds from `start_s`. The last is cut off at `end_s`."""
    check_segment_length(every_s, end_s - start_s)
    count = math.ceil((end_s - start_s - _ROUNDING_S) / every_s)
    edges = [*(start_s + every_s * np.arange(count)).tolist(), end_s]
    return [Stretch(first_s, last_s, "") for first_s, last_s in pairwise(edges)]


def in_order(stretches: Sequence[Stretch]) -> list[Stretch]:
    """Return `stretches` by time. Those of one label that touch, as sleep's epochs do, are one."""
    joined: list[Stretch] = []
    last: dict[str, int] = {}
    for each in sorted(stretches, key=lambda stretch: stretch.start_s):
        place = last.get(each.label)
        if place is not None and each.start_s <= joined[place].end_s + _ROUNDING_S:
            end_s = max(each.end_s, joined[place].end_s)
            joined[place] = dataclasses.replace(joined[place], end_s=end_s)
        else:
            last[each.label] = len(joined)
            joined.append(each)
    return joined


def measured(
    series: Mapping[str, SeriesResult],
    stretches: Sequence[Stretch],
    measures: tuple[Chosen, ...],
    started_at: datetime | None,
) -> Parts:
    """Return the figures of each of the `series` in these `stretches`, with these `measures`."""
    figures = {
        name: [_figures(whole, stretch, measures) for stretch in stretches]
        for name, whole in series.items()
    }
    units = {name: whole.unit for name, whole in series.items()}
    return Parts(tuple(stretches), figures, units, measures, started_at)


def _place(stretch: Stretch) -> dict[str, Any]:
    times = {"start_s": stretch.start_s, "end_s": stretch.end_s}
    label = {"label": stretch.label} if stretch.label else {}
    return {**label, **times, "duration_s": stretch.end_s - stretch.start_s}


def _figures(whole: SeriesResult, stretch: Stretch, measures: Sequence[Chosen]) -> dict[str, Any]:
    # A reading may lie at the very start, and a channel may end before the recording does.
    from_s = stretch.start_s - _ROUNDING_S * (stretch.start_s <= whole.start_s)
    span_s = stretch.end_s - stretch.start_s
    part = dataclasses.replace(whole.between(from_s, stretch.end_s), span_s=span_s)
    curves, companions, accepted = part.curves(), part.companions(), part.values.accepted
    usual = companions_by_name(curves, companions)
    usual |= {chosen.key: part.measure(*chosen) for chosen in measures}
    return {
        "rate_per_min": (SERIES[part.name].per_minute or np.nan) / float(companions.mean),
        **{
            key: value if MEASURES[key.partition("@")[0]].suits(part.unit) else np.nan
            for key, value in usual.items()
        },
        # As they were screened, even if the rejected ones were spliced out.
        "count": len(accepted),
        "accepted": int(accepted.sum()),
        "share_rejected": part.share_rejected(),
        "coverage": part.evidence.coverage,
        "verdict": part.verdict().to_dict(),
    }
