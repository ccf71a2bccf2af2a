"""The product's logo: a small return map."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPixmap

from monitor.dashboard.canvas import Canvas
from monitor.dashboard.theme import DARK

_GREEN = "#3fe0a0"
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def emblem(side_px: int) -> QPixmap:
    """Return the logo as a square picture."""
    picture = QPixmap(side_px, side_px)
    picture.fill(Qt.GlobalColor.transparent)

    def place(radius: np.ndarray | float, angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        along, across = 0.31 * radius * np.cos(angle), 0.15 * radius * np.sin(angle)
        return side_px * (0.5 + along - across), side_px * (0.5 - along - across)

    with Canvas(picture) as canvas:
        canvas.box(QRectF(picture.rect()), DARK.control, side_px / 5)
        seed = np.arange(1, 14)
        cloud = place(0.72 * np.sqrt(seed / len(seed)), seed * _GOLDEN_ANGLE)
        canvas.dots(*cloud, _GREEN, side_px / 13, np.linspace(1, 0.45, len(seed)))
        canvas.curve(*place(1, np.linspace(0, 2 * np.pi, 97)), DARK.text, side_px / 36)
    return picture
