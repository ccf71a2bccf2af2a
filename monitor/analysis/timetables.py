"""Segments, phases and bad stretches as tables for people, in the terminal and in a report."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

from monitor.analysis.bad_stretches import BadStretch
from monitor.analysis.parts import Parts
from monitor.model.series import SERIES
from monitor.model.text import clock, duration, number

Table = tuple[list[str], list[list[str]]]

_DAY_S = 86_400


class Timekeeper:
    """Says when something was: since the start and, if `started_at` is known, by the clock.

    A recording that ends at an `end_s` beyond one day has dates too.
    """

    def __init__(self, started_at: datetime | None, end_s: float) -> None:
        self._started_at = started_at
        self._form = "%d %b %H:%M:%S" if end_s > _DAY_S else "%H:%M:%S"
        self.titles = ["Start", "Clock"] if started_at else ["Start"]

    def cells(self, time_s: float) -> list[str]:
        """Return a cell under each of the `titles`."""
        if self._started_at is None:
            return [clock(time_s)]
        return [clock(time_s), format(self._started_at + timedelta(seconds=time_s), self._form)]

    def words(self, time_s: float) -> str:
        """Return the same for a sentence."""
        elapsed, *by_clock = self.cells(time_s)
        return f"{by_clock[0]} ({elapsed} from the start)" if by_clock else elapsed


def parts_table(parts: Parts, series: str, times: Timekeeper) -> Table:
    """Return the header and the rows of the `parts` of one `series`."""
    level = "rate_per_min" if SERIES[series].per_minute else "mean"
    keys = list(dict.fromkeys([level, "sdnn", "rmssd", *(each.key for each in parts.measures)]))
    are_named = any(stretch.label for stretch in parts.stretches)
    header = [*["Phase"] * are_named, *times.titles, "Duration"]
    header += [
        *(parts.title(key, series) for key in keys),
        "Rejected (%)",
        "Covered (%)",
        "Verdict",
    ]
    rows = [
        [
            *[stretch.label] * are_named,
            *times.cells(stretch.start_s),
            duration(stretch.end_s - stretch.start_s),
            *(number(figures[key]) for key in keys),
            *(_percent(figures[key]) for key in ("share_rejected", "coverage")),
            ", ".join(figures["verdict"]["doubts"]).replace("_", " ") or "ok",
        ]
        for stretch, figures in zip(parts.stretches, parts.figures[series], strict=True)
    ]
    return header, rows


def bad_stretches_table(stretches: Iterable[BadStretch], times: Timekeeper) -> Table:
    """Return the header and the rows of these `stretches`."""
    return [*times.titles, "Duration", "Series", "Reasons"], [
        [
            *times.cells(s.start_s),
            duration(s.duration_s),
            SERIES[s.series].title,
            "; ".join(s.reasons),
        ]
        for s in stretches
    ]


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield a table as lines, with each unit under its title. The last column runs on."""
    titles, _, units = zip(
        *(title.removesuffix(")").partition(" (") for title in header), strict=True
    )
    lines = [titles, *[units] * any(units), *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for *cells, last in lines:
        yield "  ".join(["", *map(str.rjust, cells, widths), last]).rstrip()


def _percent(share: float) -> str:
    return f"{100 * share:.1f}" if share == share else number(share)
