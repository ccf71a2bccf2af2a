"""pyqtgraph's axis in the display's type and colours, and its ticks for lags and times."""

import functools
import html
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from acquisition.source import SourceInfo
from monitor.dashboard.canvas import text_width
from monitor.dashboard.scales import Range, round_step
from monitor.dashboard.theme import SMALL_PX, Theme, font
from monitor.dashboard.wording import fixed, number

Ticks = dict[float, str]

TITLE_PX = 16
"""The room for an axis' title."""
TICKS_PX = 20
"""The room for a row of tick labels."""

_TIME_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_OVERHANG_PX = 24
_DAY_S = 86_400


class Axis(pg.AxisItem):
    """One level of ticks, each with a label and a grid line."""

    def __init__(self, side: str) -> None:
        self.choose: Callable[[Range, float], Ticks] = functools.partial(
            value_ticks, apart_px=46 if side == "bottom" else 22
        )
        """Takes the limits and the length in pixels."""
        self._ticks: Ticks = {}
        self._look: object = None
        super().__init__(side, maxTickLength=0)
        self.enableAutoSIPrefix(False)
        self.setStyle(tickFont=font(SMALL_PX), maxTickLevel=0, tickAlpha=255)
        self.setStyle(autoExpandTextSpace=False, tickTextOffset=5)

    def dress(self, theme: Theme, title: str = "", *, values: bool = True) -> None:
        """Set the colours, the `title`, and whether the ticks have their `values` beside them."""
        if (look := (theme, title, values)) != self._look:
            self._look = look
            self.setPen(pg.mkPen(None))
            self.setTickPen(theme.grid)
            self.setTextPen(theme.muted)
            self.setStyle(showValues=values)
            self.setLabel(html.escape(title), color=theme.muted, **{"font-size": f"{SMALL_PX}px"})
            self.showLabel(bool(title))
            self.resizeEvent()  # Only this centres a title whose length has changed.

    def labels_px(self, limits: Range, length_px: float) -> int:
        """Return the room that the labels would need beside a vertical axis."""
        self.tickValues(*limits, length_px)
        return math.ceil(max(map(text_width, self._ticks.values()), default=0)) + 11

    def boundingRect(self) -> QRectF:
        # pyqtgraph leaves out a label that does not lie wholly inside, as one at an end would not.
        across, up = (_OVERHANG_PX, 0) if self.orientation == "bottom" else (0, SMALL_PX / 2 + 1)
        room = QRectF(super().boundingRect()).adjusted(-across, -up, across, up)
        plot = self.parentItem()
        return room & self.mapRectFromParent(plot.rect()) if plot else room

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        self._ticks = self.choose((low, high), size) if high > low else {}
        if self.orientation == "bottom" and len(self._ticks) > 1:
            # Long labels would run into each other, so only every so many are kept.
            apart_px = size * np.diff(list(self._ticks)).max() / (high - low)
            needed_px = max(map(text_width, self._ticks.values())) + 6
            every = math.ceil(needed_px / max(apart_px, 1))
            self._ticks = dict(list(self._ticks.items())[::every])
        return [(1.0, list(self._ticks))]

    def tickStrings(self, values: Sequence[float], *_: Any) -> list[str]:
        return [self._ticks.get(value, "") for value in values]


def value_ticks(limits: Range, length_px: float, apart_px: float) -> Ticks:
    """Return round values, at least so many pixels apart if two or more then fit."""
    step = round_step((limits[1] - limits[0]) / max(length_px / apart_px, 2.5))
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    steps = range(math.ceil(limits[0] / step - 1e-9), math.floor(limits[1] / step + 1e-9) + 1)
    plain = 1e-5 <= step < 1e5
    return {n * step: fixed(n * step, decimals) if plain else number(n * step) for n in steps}


def lag_ticks(limits: Range, length_px: float) -> Ticks:
    """Return lag 1 and round lags after it."""
    step = max(1, round(round_step(max(limits[1] - limits[0] - 1, 1) / max(length_px / 34, 2))))
    last = math.floor(limits[1])
    lags = range(1, last + 1, step) if step <= 2 else (1, *range(step, last + 1, step))
    return {lag: str(lag) for lag in lags if lag >= limits[0]}


def time_ticks(info: SourceInfo, limits: Range, length_px: float) -> Ticks:
    """Return round times: of the day if that is known, and else since the start."""
    step = _time_step_s(limits, length_px)
    start = info.started_at if step < _DAY_S else None
    offset_s = start.hour * 3600 + start.minute * 60 + start.second if start else 0
    first, last = math.ceil((limits[0] + offset_s) / step), int((limits[1] + offset_s) // step)

    def written(t: int) -> str:
        if step >= _DAY_S:
            return str(t // _DAY_S)
        hours = f"{t // 3600 % 24:02}" if start else str(t // 3600)
        return f"{hours}:{t // 60 % 60:02}" + f":{t % 60:02}" * (step < 60)

    return {n * step - offset_s: written(n * step) for n in range(first, last + 1)}


def time_title(info: SourceInfo, limits: Range, length_px: float) -> str:
    """Return the title that goes with `time_ticks`."""
    step = _time_step_s(limits, length_px)
    if step < _DAY_S and info.started_at:
        return "Time of day"
    unit = "days" if step >= _DAY_S else "h:mm" if step >= 60 else "h:mm:ss"
    return f"Time since the start ({unit})"


def _time_step_s(limits: Range, length_px: float) -> int:
    least_s = (limits[1] - limits[0]) / max(length_px / 56, 2)
    step = next((s for s in _TIME_STEPS_S if s >= least_s), None)
    return step or _DAY_S * max(1, round(round_step(least_s / _DAY_S)))
