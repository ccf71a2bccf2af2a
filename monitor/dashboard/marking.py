"""What a user does to marks and phases: add, change and delete them, and report on them."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Protocol, cast

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDoubleSpinBox, QFormLayout, QLineEdit, QWidget

from acquisition.errors import UserError
from acquisition.source import Mark, MarkRole
from monitor.dashboard.dialogs import ask_text
from monitor.dashboard.status import StatusLine
from monitor.dashboard.widgets import Choice, button, column, label, row, show_text
from monitor.dashboard.wording import timestamp
from monitor.model.edits import Edit
from monitor.model.phases import LONGEST_TEXT, checked_mark, described, mark_edit, with_roles
from monitor.model.protocol import progress
from monitor.sessions.view import Session, View

# A second press this soon after the first is a slip, and would skip a phase.
_SHORTEST_PHASE_S = 1.0


class _Studied(Session, Protocol):
    def edit(self, edit: Edit) -> None: ...
    def write_report(self) -> Future[Path]: ...


class Marking:
    """Live, a new mark goes into the recording. All else goes into the log of edits."""

    def __init__(self, screen: QWidget, session: Session, status: StatusLine) -> None:
        self._screen, self._session, self._status = screen, cast(_Studied, session), status
        self._begun_s = -math.inf
        self._report: Future[Path] | None = None
        self.page: Path | None = None
        """The newest report."""

    @property
    def is_reporting(self) -> bool:
        """Whether a report is being written."""
        return self._report is not None

    def add_mark(self, text: str = "", time_s: float | None = None) -> None:
        """Put a mark on the time line: by default a numbered one, now."""
        view = self._session.view()
        texts, number = {mark.text for mark in view.marks}, 1
        while f"Mark {number}" in texts:
            number += 1
        time_s = view.snapshot.time if time_s is None else time_s
        self._add(Mark(time_s, text or f"Mark {number}", role=MarkRole.NOTE))

    def add_note(self) -> None:
        """Ask for the text of a mark at this moment."""
        view = self._session.view()
        time_s = view.snapshot.time
        question = f"What happened at {timestamp(view.info, time_s)}?"
        ask_text(self._screen, "Add mark", question, lambda text: self.add_mark(text, time_s))

    def next_phase(self) -> None:
        """Begin the protocol's next phase, or end its last. With no protocol, ask for a name."""
        view = self._session.view()
        now_s, protocol = view.snapshot.time, view.snapshot.settings.protocol
        mark = progress(view.marks, protocol, now_s).next_mark(now_s)
        if view.playback or not protocol or mark is None:
            self.ask_phase()
        elif not 0 <= now_s - self._begun_s < _SHORTEST_PHASE_S:
            self._begun_s = now_s
            self._add(mark)

    def ask_phase(self) -> None:
        """Ask for the name of a phase that begins at this moment."""
        view = self._session.view()
        time_s = view.snapshot.time
        running = progress(list(with_roles(view.marks, view.info)), None, time_s).running
        question = f"Which phase begins at {timestamp(view.info, time_s)}?"
        question += f" With no name, '{running.text}' just ends." if running else ""

        def begin(name: str) -> None:
            if name or running:
                self._add(Mark(time_s, name, role=MarkRole.PHASE))

        ask_text(self._screen, "Begin phase", question, begin)

    def ask_change(self, mark: Mark) -> None:
        """Offer to rename, move or delete a `mark`, or to make a phase of it or a mark."""
        MarkDialog(self._screen, self._session.view(), mark, self.change).open()

    def change(self, was: Mark | None, mark: Mark | None) -> None:
        """Put a `mark` in the place of `was`, or raise `UserError`."""
        view = self._session.view()
        if mark:
            marks = list(with_roles(view.marks, view.info))
            checked_mark(mark, was, marks, view.info.start_s, view.end_s)
        self._session.edit(mark_edit(was, mark))

    def move(self, mark: Mark, time_s: float) -> None:
        """Move a `mark` to `time_s` seconds, or say why not."""
        self._saying_why(lambda: self.change(mark, replace(mark, time=time_s)))

    def write_report(self) -> None:
        """Have the report written, with curves for each phase."""
        if self._report is None:
            try:
                self._report = self._session.write_report()
            except UserError as error:
                self._status.reply(f"No report can be written: {error}.", bad=True)

    def follow(self) -> None:
        """Say how the report stands. Call it for each frame."""
        if (report := self._report) is None:
            return
        if not report.done():
            self._status.reply("Writing the report…")
            return
        self._report = None
        if error := report.exception():
            self._status.reply(f"The report was not written: {error}", bad=True, seconds=60)
        else:
            self.page = report.result()
            self._status.reply(f"Wrote {self.page}", seconds=60)

    def _add(self, mark: Mark) -> None:
        view = self._session.view()
        when = timestamp(view.info, mark.time)
        if mark.role is MarkRole.NOTE:
            self._status.reply(f"Marked at {when}: {mark.text}")
        else:
            self._status.reply(f"At {when}: {described(mark)}" + " begins" * bool(mark.text))
        if view.playback:
            self._saying_why(lambda: self.change(None, mark))
        else:
            self._saying_why(lambda: self._session.submit(mark))

    def _saying_why(self, act: Callable[[], object]) -> None:
        try:
            act()
        except UserError as error:
            self._status.reply(f"Not changed: {error}.", bad=True)


class MarkDialog(QDialog):
    """A mark's kind, text and time. It stays open, and says why, if a change cannot be made."""

    def __init__(
        self, parent: QWidget, view: View, mark: Mark, change: Callable[[Mark, Mark | None], None]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Change a mark or a phase")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(440)
        self._mark, self._change = mark, change
        self.kind = Choice("Kind")
        kinds = {MarkRole.NOTE: "Mark", MarkRole.PHASE: "Start of a phase"}
        self.kind.offer(((title, role) for role, title in kinds.items()), kinds[mark.role])
        self.text = QLineEdit(mark.text, maxLength=max(LONGEST_TEXT, len(mark.text)))
        self.text.setPlaceholderText("With no name, the phase before just ends")
        self.time, clock = QDoubleSpinBox(suffix=" s", decimals=2), label(role="muted")
        self.time.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.time.setRange(min(view.info.start_s, mark.time), max(view.end_s, mark.time))
        self.time.valueChanged.connect(lambda at_s: clock.setText(timestamp(view.info, at_s)))
        self.time.setValue(mark.time)
        self._shown_s, self._limits_s = self.time.value(), (view.info.start_s, view.end_s)
        clock.setText(timestamp(view.info, mark.time))
        here = button("To the playhead", lambda: self.time.setValue(view.snapshot.time))
        form = QFormLayout()
        form.addRow(label("Text"), self.text)
        form.addRow(label("Kind"), self.kind)
        form.addRow(label("Time"), row(self.time, clock, None, *[here] * bool(view.playback)))
        self.problem = label(role="warning", wrap=True)
        self.problem.hide()
        agree = button("Change", lambda: self._finish(self._changed()), role="primary")
        delete = button("Delete", lambda: self._finish(None))
        buttons = row(delete, None, button("Cancel", self.reject), agree)
        self.setLayout(column(form, self.problem, buttons, gap=12, margins=(18, 16, 18, 16)))
        agree.setDefault(True)
        self.text.setFocus()
        self.text.selectAll()

    def _changed(self) -> Mark:
        self.time.interpretText()
        # The field rounds, which must neither move a mark nor put it past the end.
        time_s = min(max(self.time.value(), self._limits_s[0]), self._limits_s[1])
        time_s = self._mark.time if self.time.value() == self._shown_s else time_s
        role = MarkRole(self.kind.currentData())
        return replace(self._mark, time=time_s, text=self.text.text().strip(), role=role)

    def _finish(self, mark: Mark | None) -> None:
        try:
            if mark != self._mark:
                self._change(self._mark, mark)
        except UserError as error:
            show_text(self.problem, f"Not changed: {error}.")
        else:
            self.accept()
