"""Figures in one style, drawn without a display and saved as SVG and PNG."""

import contextlib
import gc
import io
import math
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from acquisition.errors import import_extra
from monitor.model.text import printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
WIDTH_IN = 7.0  # A journal's two columns.
PNG_DPI = 300
LONGEST_LABEL = 40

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
    "agg.path.chunksize": 1000,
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


class Chart:
    """A figure of the page's width, with `count` panels in rows of `columns`.

    Put artists into `legend` under their labels, which may be anyone's text.
    """

    def __init__(self, height_in: float, count: int = 1, columns: int = 1, **sharing: bool) -> None:
        make = import_extra("matplotlib.figure", "studies").Figure
        self.figure = make(figsize=(WIDTH_IN, height_in), layout="constrained")
        grid = self.figure.subplots(math.ceil(count / columns), columns, squeeze=False, **sharing)
        self.panels: list[Axes] = list(grid.flat[:count])
        self.legend: dict[str, Artist] = {}
        for index in range(count, grid.size):
            grid.flat[index].set_axis_off()
            grid.flat[index - columns].tick_params(labelbottom=True)


def short(text: str) -> str:
    """Return someone's text, cut to fit into a figure."""
    text = printable(text)
    return text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 1]}…"


def render(chart: Chart) -> tuple[bytes, bytes]:
    """Return a chart as SVG and as PNG. The same chart always gives the same bytes."""
    figure, svg, png = chart.figure, io.BytesIO(), io.BytesIO()
    # The space keeps a label that starts with _, which matplotlib takes as "hide this".
    if labels := [f" {short(label)}" for label in chart.legend]:
        columns = min(len(labels), max(110 // (max(map(len, labels)) + 8), 1))
        handles = chart.legend.values()
        figure.legend(handles, labels, loc="outside upper center", ncols=columns, handletextpad=0.4)
    figure.draw_without_rendering()
    figure.set_layout_engine(None)  # Laying out is most of the work, and once is enough.
    figure.savefig(png, format="png", dpi=PNG_DPI, pil_kwargs={"compress_level": 3})
    figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    figure.clear()
    gc.collect()  # A figure is full of cycles, and its arrays would stay beside the next one's.
    return svg.getvalue(), png.getvalue()
