"""Small windows. None blocks, so the display goes on behind it."""

from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QFileDialog, QGridLayout, QLayout, QLineEdit, QWidget

from monitor.dashboard.lag_plot import PLOTTED
from monitor.dashboard.widgets import button, column, label, row
from monitor.dashboard.wording import MEASURE_NAMES
from monitor.support.version import __version__

LONGEST_TEXT = 200

_PRIMER = (
    "The return map draws each value of a series against the value a number of steps later. That "
    "number is the lag. Each lag gives a cloud of points, and the lag curves follow the shape of "
    "that cloud from lag to lag."
)


def dialog(parent: QWidget, title: str, layout: QLayout) -> QDialog:
    """Return a dialog that deletes itself when closed."""
    made = QDialog(parent)
    made.setWindowTitle(title)
    made.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    layout.setContentsMargins(18, 16, 18, 16)
    made.setLayout(layout)
    return made


def confirm(
    parent: QWidget, verb: str, question: str, then: Callable[[], object], *fields: QWidget
) -> None:
    """Ask before doing something. The button that does it is named by `verb`."""
    layout = column(label(question, wrap=True), *fields, gap=12)
    made = dialog(parent, verb, layout)
    agree = button(verb, made.accept, role="primary")
    layout.addLayout(row(None, button("Cancel", made.reject), agree))
    agree.setDefault(True)
    made.accepted.connect(then)
    made.setMinimumWidth(400)
    made.open()


def ask_text(parent: QWidget, verb: str, question: str, then: Callable[[str], object]) -> None:
    """Ask for one line of text."""
    field = QLineEdit(maxLength=LONGEST_TEXT)
    confirm(parent, verb, question, lambda: then(field.text().strip()), field)
    field.setFocus()


def ask_path(parent: QWidget, title: str, start: Path, then: Callable[[Path], object]) -> None:
    """Ask for a file: to open if `start` is a folder, or else to save, with the same suffix."""
    made = QFileDialog(parent, title)
    made.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if start.is_dir():
        made.setFileMode(QFileDialog.FileMode.ExistingFile)
        made.setDirectory(str(start))
    else:
        made.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        made.setDefaultSuffix(start.suffix)
        made.setNameFilter(f"*{start.suffix}")
        made.setDirectory(str(start.parent))
        made.selectFile(start.name)
    made.fileSelected.connect(lambda name: then(Path(name)))
    made.open()


def show_guide(parent: QWidget, actions: Iterable[QAction]) -> None:
    """Explain the plots, and list the keys. There is only ever one guide."""
    if shown := parent.findChild(QDialog, "guide"):
        shown.show()
        shown.raise_()
        return
    meanings, keys = QGridLayout(), QGridLayout()
    for index, (measure, meaning) in enumerate(PLOTTED.items()):
        meanings.addWidget(label(MEASURE_NAMES[measure], "title"), index, 0)
        meanings.addWidget(label(meaning), index, 1)
    bound = [action for action in actions if not action.shortcut().isEmpty()]
    for index, action in enumerate(bound):
        side, line = divmod(index, (len(bound) + 1) // 2)
        key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        keys.addWidget(label(key, "title"), line, 2 * side)
        keys.addWidget(label(action.text().removesuffix("…")), line, 2 * side + 1)
    for grid in (meanings, keys):
        grid.setVerticalSpacing(4)
        grid.setHorizontalSpacing(16)
    footnote = label(
        f"Bedside monitor {__version__}. A research tool, not a medical device.", "muted"
    )
    parts = label("Reading the plots", "heading"), label(_PRIMER, wrap=True), meanings
    layout = column(*parts, label("Keys", "heading"), keys, gap=12)
    made = QDialog(parent, Qt.WindowType.Tool)  # So that the keys can be tried while it is open.
    made.setObjectName("guide")
    made.setWindowTitle("Guide")
    layout.addLayout(row(footnote, None, button("Close", made.reject)))
    layout.setContentsMargins(18, 16, 18, 16)
    made.setLayout(layout)
    made.show()
