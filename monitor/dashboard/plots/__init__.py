"""The plots that change once a beat. They are pyqtgraph's, with its zoom, pan and export."""

# pyqtgraph takes whichever binding of Qt is already imported, so ours has to come first.
import PySide6.QtWidgets  # noqa: F401
