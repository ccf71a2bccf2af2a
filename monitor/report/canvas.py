"""Figures in one style, drawn without a display and saved as SVG and PNG."""

import contextlib
import io
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from acquisition.errors import import_extra
from monitor.model.text import printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH_IN = 7.0  # A journal's two columns.
PNG_DPI = 300
LONGEST_LABEL = 40
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#7a8088"

_STYLE = {
    "font.size": 7.5,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 2.8,
    "legend.frameon": False,
    "figure.labelsize": 7.5,
    "agg.path.chunksize": 20_000,
    "svg.fonttype": "none",  # Text stays editable, and a browser finds fonts for any script.
    "svg.hashsalt": "bedside",
    "text.parse_math": False,  # A label with two dollar signs is text too.
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """Make and save figures inside this. It sets aside the user's own matplotlibrc meanwhile."""
    style = import_extra("matplotlib.style", "studies")
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(
    height_in: float, rows: int = 1, columns: int = 1, **sharing: Any
) -> tuple["Figure", list["Axes"]]:
    """Return a figure of the page's width, and its panels row by row."""
    make = import_extra("matplotlib.figure", "studies").Figure
    figure: Figure = make(figsize=(WIDTH_IN, height_in), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)


def legend(figure: "Figure", entries: Sequence[tuple["Artist", str]]) -> None:
    """Put a legend above the panels. Labels may be anyone's text."""
    if entries:
        # The space keeps a label that starts with _, which matplotlib takes as "hide this".
        labels = [f" {short(label)}" for _, label in entries]
        columns = min(len(labels), max(110 // (max(map(len, labels)) + 8), 1))
        handles = [handle for handle, _ in entries]
        figure.legend(handles, labels, loc="outside upper center", ncols=columns, handletextpad=0.4)


def short(text: str) -> str:
    """Return someone's text, cut to fit into a figure."""
    text = printable(text)
    return text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 1]}…"


def with_unit(title: str, unit: str) -> str:
    """Return the title of an axis or a column."""
    return f"{title} ({short(unit)})" if unit else title


def render(figure: "Figure") -> tuple[bytes, bytes]:
    """Return a figure as SVG and as PNG. The same figure always gives the same bytes."""
    svg, png = io.BytesIO(), io.BytesIO()
    figure.draw_without_rendering()
    figure.set_layout_engine(None)  # Laying out is most of the work, and once is enough.
    figure.savefig(png, format="png", dpi=PNG_DPI, pil_kwargs={"compress_level": 3})
    figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    return svg.getvalue(), png.getvalue()
