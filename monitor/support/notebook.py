"""Results as a notebook takes them: as a DataFrame, and as a short summary."""

import html
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

_ROWS_SHOWN, _COLUMNS_SHOWN = 6, 12


class UnknownName(KeyError):
    """A name that is not among those on offer. Its text lists them."""

    def __str__(self) -> str:
        return str(self.args[0])


def frame(data: Mapping[str, Any] | list[Any], **options: Any) -> "DataFrame":
    """Return a DataFrame of these columns or rows. pandas takes a while to load, so it waits."""
    import pandas

    return pandas.DataFrame(data, **options)


def clock_column(started_at: datetime | None, times_s: Any) -> dict[str, Any]:
    """Return the column "clock" for these times, or none if the date at 0 s is not known."""
    if started_at is None:
        return {}
    import pandas

    return {"clock": pandas.Timestamp(started_at) + pandas.to_timedelta(times_s, "s").round("ms")}


def paragraphs(lines: list[str]) -> str:
    """Return lines of anyone's text as HTML."""
    return "".join(f"<p>{html.escape(line)}</p>" for line in lines)


class Tabular:
    """A result with `to_frame`, which Jupyter shows as a few lines and the ends of that table."""

    __slots__ = ()

    def to_frame(self) -> "DataFrame":
        """Return it as a table."""
        raise NotImplementedError

    def _summary(self) -> list[str]:
        """Return what it is, and anything to distrust, in a few sentences."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        table: str = self.to_frame().to_html(
            max_rows=_ROWS_SHOWN, max_cols=_COLUMNS_SHOWN, float_format="{:.4g}".format
        )
        return paragraphs(self._summary()) + table

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        printer.text("\n".join(self._summary()))
