"""Small windows. None blocks, so the display goes on behind it."""

from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QFileDialog, QGridLayout, QLineEdit, QWidget

from monitor.dashboard.scene import PLOTTED
from monitor.dashboard.widgets import button, column, label, row
from monitor.model.measures import MEASURES
from monitor.support.version import __version__

LONGEST_TEXT = 200

_PRIMER = (
    "The return map draws each value of a series against the value a number of steps later. That "
    "number is the lag. Each lag gives a cloud of points, and the lag curves follow the shape of "
    "that cloud from lag to lag. Their shading shows how far they would scatter by chance. What is "
    "grey is doubtful, and the line under the curves says why."
)
_MOST_KEY_LINES = 16
_MARGINS = 18, 16, 18, 16


def confirm(
    parent: QWidget, verb: str, question: str, then: Callable[[], object], *fields: QWidget
) -> None:
    """Ask before doing something. The button that does it is named by `verb`."""
    made = QDialog(parent)
    made.setWindowTitle(verb)
    made.setMinimumWidth(400)
    made.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    agree = button(verb, made.accept, role="primary")
    buttons = row(None, button("Cancel", made.reject), agree)
    made.setLayout(column(label(question, wrap=True), *fields, buttons, gap=12, margins=_MARGINS))
    agree.setDefault(True)
    made.accepted.connect(then)
    made.open()


def ask_text(parent: QWidget, verb: str, question: str, then: Callable[[str], object]) -> None:
    """Ask for one line of text."""
    field = QLineEdit(maxLength=LONGEST_TEXT)
    confirm(parent, verb, question, lambda: then(field.text().strip()), field)
    field.setFocus()


def ask_for_new_patient(parent: QWidget, whose: str, then: Callable[[str], object]) -> None:
    """Ask for a new patient's label. `whose` follows "the recording" in the question."""
    question = f"This closes the recording{whose} and starts afresh. The new patient's label:"
    ask_text(parent, "New patient", question, then)


def ask_path(parent: QWidget, title: str, start: Path, then: Callable[[Path], object]) -> None:
    """Ask for a file: to open if `start` is a folder, or else to save, with the same suffix."""
    made = QFileDialog(parent, title, str(start))
    made.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if start.is_dir():
        made.setFileMode(QFileDialog.FileMode.ExistingFile)
    else:
        made.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        made.setDefaultSuffix(start.suffix)
        made.setNameFilter(f"*{start.suffix}")
    made.fileSelected.connect(lambda name: then(Path(name)))
    made.open()


def show_guide(parent: QWidget, actions: Iterable[QAction]) -> None:
    """Explain the plots, and list the keys. There is only ever one guide."""
    if shown := parent.findChild(QDialog, "guide"):
        shown.show()
        shown.raise_()
        return
    meanings, keys = QGridLayout(), QGridLayout()
    for index, name in enumerate(PLOTTED):
        meanings.addWidget(label(MEASURES[name].label, "title"), index, 0)
        meanings.addWidget(label(MEASURES[name].meaning), index, 1)
    bound = [action for action in actions if not action.shortcut().isEmpty()]
    for index, action in enumerate(bound):
        side, line = divmod(index, min((len(bound) + 1) // 2, _MOST_KEY_LINES))
        key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        keys.addWidget(label(key, "title"), line, 2 * side)
        keys.addWidget(label(action.text().removesuffix("…")), line, 2 * side + 1)
    for grid in (meanings, keys):
        grid.setVerticalSpacing(4)
        grid.setHorizontalSpacing(16)
    # A tool window leaves its parent's keys working, so they can be tried while it is open.
    made = QDialog(parent, Qt.WindowType.Tool)
    made.setObjectName("guide")
    made.setWindowTitle("Guide")
    footnote = f"Bedside monitor {__version__}. A research tool, not a medical device."
    plots = label("Reading the plots", "heading"), label(_PRIMER, wrap=True), meanings
    footer = row(label(footnote, "muted"), None, button("Close", made.reject))
    made.setLayout(column(*plots, label("Keys", "heading"), keys, footer, gap=12, margins=_MARGINS))
    made.show()
