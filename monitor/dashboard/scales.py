"""Limits that keep still, and the way from values to pixels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QRectF

from kernels.arrays import Floats
from monitor.dashboard.canvas import Canvas

Range = tuple[float, float]

MEASURE_SHARE = 0.05
"""A plot of a measure spans at least this share of it, so that its third digit looks small."""


def round_step(least: float) -> float:
    """Return the smallest of 1, 2 and 5 times a power of ten that is at least this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(n * power for n in (1, 2, 5, 10) if n * power >= least * (1 - 1e-9))


class SteadyRange:
    """Limits that follow the data, but move only when it leaves them or shrinks well inside."""

    def __init__(self, margin: float = 0.12, least_share: float = 0.0) -> None:
        """Both are shares: `margin` of the span, and `least_share` of the largest value."""
        self.limits: Range = (0.0, 1.0)
        self._margin, self._least_share = margin, least_share
        self._subject: object = None

    def follow(self, values: Floats, subject: object = (), least: float = 0.0) -> Range:
        """Return limits that hold the values and span `least`. A new subject starts afresh."""
        values = values[np.isfinite(values)]
        if len(values) == 0:
            return self.limits
        low, high = float(values.min()), float(values.max())
        span = max(high - low, least, self._least_share * max(-low, high))
        if span <= 1e-9 * abs(high):
            span = 0.02 * abs(high) or 2.0
        bottom, top = self.limits
        fits = bottom <= low and high <= top and span > 0.5 * (top - bottom)
        if not fits or subject != self._subject:
            middle, reach = (low + high) / 2, (0.5 + self._margin) * span
            self.limits, self._subject = (middle - reach, middle + reach), subject
        return self.limits


@dataclass(frozen=True, slots=True)
class Axes:
    """Where a plot lies in its widget, and the values at its edges."""

    box: QRectF
    x: Range
    y: Range

    def px(self, x: Any) -> Any:
        """Return the horizontal pixel of a value, or of each in an array."""
        return self.box.left() + (x - self.x[0]) * (self.box.width() / (self.x[1] - self.x[0]))

    def py(self, y: Any) -> Any:
        """Return the vertical pixel of a value, or of each in an array."""
        return self.box.bottom() - (y - self.y[0]) * (self.box.height() / (self.y[1] - self.y[0]))

    def x_at(self, pixel: Any) -> Any:
        """Undo `px`."""
        return self.x[0] + (pixel - self.box.left()) / self.box.width() * (self.x[1] - self.x[0])

    def y_at(self, pixel: Any) -> Any:
        """Undo `py`."""
        return self.y[0] + (self.box.bottom() - pixel) / self.box.height() * (self.y[1] - self.y[0])

    def draw_curve(self, canvas: Canvas, x: ArrayLike, y: ArrayLike, *pen: Any) -> None:
        """Join values. `pen` is the colour, width and style that `Canvas.curve` takes."""
        canvas.curve(self.px(np.asarray(x)), self.py(np.asarray(y)), *pen)


UNPAINTED = Axes(QRectF(0, 0, 1, 1), (0, 1), (0, 1))
"""The axes of a plot until it is first painted."""
