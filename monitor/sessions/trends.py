"""A window's steps over any length of history, in a fixed number of columns."""

import numpy as np

from monitor.lags.curves import LagCurves
from monitor.model.settings import Window
from monitor.model.update import Steps
from monitor.sessions.view import TREND_COLUMNS, Trend


class TrendKeeper:
    """Keeps every step at first; whenever the columns are full, every other one."""

    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._stride = 1
        self._steps = 0
        self._length: tuple[float | None, int | None] | None = None
        self._changes: tuple[tuple[float, Window], ...] = ()
        self._trend: Trend | None = None

    def add(self, news: Steps) -> None:
        """Take in steps. A change in the number of lags cuts or pads the earlier ones."""
        steps, length = news.curves, (news.window.seconds, news.window.count)
        if len(steps) and length != self._length:
            if self._length:
                self._changes += ((float(steps.time[0]), news.window),)
            self._length = length
        taken = slice(-self._steps % self._stride, None, self._stride)
        self._steps += len(steps)
        whole = steps.time, steps.companions.mean, steps.pairs, steps.r, steps.sd1, steps.sd2
        new: list[np.ndarray] = [column[taken] for column in whole]
        if len(new[0]) == 0:
            return
        old = self._columns or [column[:0] for column in new]
        columns = [np.concatenate((_like(o, n), n)) for o, n in zip(old, new, strict=True)]
        while len(columns[0]) > TREND_COLUMNS:
            columns = [column[::2].copy() for column in columns]
            self._stride *= 2
        for column in columns:
            column.flags.writeable = False
        time, mean, *curves = self._columns = columns
        self._trend = Trend(time, LagCurves(*curves), mean, self._changes)

    def trend(self) -> Trend | None:
        """Return the trend, once there is a step."""
        return self._trend


def _like(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    if old.shape[1:] == new.shape[1:]:
        return old
    lags = min(old.shape[1], new.shape[1])
    fitted = np.full((len(old), new.shape[1]), 0 if old.dtype.kind == "i" else np.nan, old.dtype)
    fitted[:, :lags] = old[:, :lags]
    return fitted
