"""Saving one plot, by pyqtgraph's exporters."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QBuffer, QRectF
from PySide6.QtGui import QPainter, QPixmap
from PySide6.QtSvg import QSvgGenerator

from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.saving import save_picture

# Enough for print, at the width of a journal's column.
_PNG_SCALE = 3


def exporters(plot: Plot) -> dict[str, Callable[[Path], None]]:
    """Return what writes the plot as it is now, for each suffix."""
    from pyqtgraph.exporters import Exporter, ImageExporter

    def png(path: Path) -> None:
        exporter = ImageExporter(plot.plot_item)
        exporter.parameters()["width"] = _PNG_SCALE * plot.width()
        save_picture(path, QPixmap.fromImage(exporter.export(toBytes=True)))

    def svg(path: Path) -> None:
        # pyqtgraph's own SVG exporter cannot parse the paths that recent versions of Qt write.
        exporter, buffer, page = Exporter(plot.plot_item), QBuffer(), QSvgGenerator()
        page.setOutputDevice(buffer)
        page.setViewBox(plot.rect())
        page.setTitle(plot.accessibleName())
        exporter.setExportMode(True, {"antialias": True})
        with QPainter(page) as painter:
            painter.fillRect(plot.rect(), plot.backgroundBrush())
            plot.scene().render(painter, QRectF(plot.rect()), QRectF(plot.rect()))
        exporter.setExportMode(False)
        path.write_bytes(buffer.data().data())

    return {"png": png, "svg": svg}
