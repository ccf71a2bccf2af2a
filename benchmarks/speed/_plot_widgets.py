"""The display's plots as pyqtgraph's own widgets, set up as its manual advises for speed."""

import numpy as np
import pyqtgraph as pg

from monitor.dashboard.lag_plot import PLOTTED
from monitor.model.measures import MEASURES
from monitor.sessions.view import Session


class PlotWidgets(pg.GraphicsLayoutWidget):
    """Three sweeps, a return map, four lag curves, a trend and a heat map, and no figures."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._view, self._points = session, None, None
        upper, lower = self.addLayout(0, 0), self.addLayout(1, 0)
        self.ci.layout.setRowStretchFactor(0, 37)
        self.ci.layout.setRowStretchFactor(1, 63)
        self._sweeps = []
        for index, trace in enumerate(session.view().traces):
            plot = upper.addPlot(index, 0)
            plot.hideAxis("bottom")
            plot.setRange(xRange=(0, 10), yRange=(trace.values.min(), trace.values.max()))
            self._sweeps.append(_line(plot))
            self._sweeps[-1].setDownsampling(auto=True, method="peak")
        self._cloud = pg.ScatterPlotItem(pen=None, size=5)
        lower.addPlot(0, 0, rowspan=2).addItem(self._cloud)
        self._curves = [_line(lower.addPlot(n // 2, 1 + n % 2)) for n in range(len(PLOTTED))]
        self._trend, self._heat = _line(lower.addPlot(0, 3)), pg.ImageItem(colorMap="viridis")
        lower.addPlot(1, 3).addItem(self._heat)

    def frame(self) -> None:
        """Hand the plots whatever has changed."""
        if (view := self._session.view()) is self._view:
            return
        self._view = view
        for line, trace in zip(self._sweeps, view.traces, strict=True):
            count = round(10 * trace.rate_hz)
            head = round(view.snapshot.time % 10 * trace.rate_hz)
            line.setData(np.arange(count) / trace.rate_hz, np.roll(trace.values[-count:], head))
        window, trend = view.snapshot.series[0].windows[0], view.trends["rr"]
        if window.points is not self._points:
            self._points = window.points
            self._cloud.setData(*window.points.pairs(1)[:2])
            for line, measure in zip(self._curves, PLOTTED, strict=True):
                line.setData(window.curves.lag, MEASURES[measure].curve(window.curves))
            self._trend.setData(trend.time, trend.curves.sd1[:, 0])
            self._heat.setImage(trend.curves.sd1)


def _line(plot: pg.PlotItem) -> pg.PlotDataItem:
    line = plot.plot(pen=pg.mkPen("g", width=1.6), antialias=True, skipFiniteCheck=True)
    line.curve.setSegmentedLineMode("on")
    return line
