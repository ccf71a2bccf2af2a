"""The colours and markers of every figure."""

from typing import Any

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
MARKERS = "os^Dv"
GREY = "#7a8088"
FAINT = "#c4c4c4"


def line_style(index: int) -> dict[str, Any]:
    """Return the colour and marker of one of several lines."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}
