"""An opened bed: the bedside's own screen, under a line that keeps the ward in sight."""

from collections.abc import Callable

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QDialog, QWidget

from acquisition.source import Channel
from monitor.dashboard.alarm_look import by_urgency, draw_alarm_box
from monitor.dashboard.banner import Banner, Message
from monitor.dashboard.bedside import Bedside
from monitor.dashboard.canvas import CENTRE, Canvas
from monitor.dashboard.commands import add_commands
from monitor.dashboard.preferences import Preferences
from monitor.dashboard.sound import AlarmSound
from monitor.dashboard.theme import PAGE_MARGINS, TEXT_PX, Theme
from monitor.dashboard.ward.strip import StripCard, alarms_of
from monitor.dashboard.widgets import Command, bind, button, column, label, row
from monitor.model.alarm import Priority
from monitor.model.inputs import FreezeBaseline
from monitor.ward.remote_bed import RemoteBed

_LINE_PX = 26


class _Mute(AlarmSound):
    """The ward's window sounds every bed's alarms, this one's too."""

    def __init__(self) -> None:
        pass

    def follow(self, priority: Priority | None, now_s: float) -> None:
        pass

    def problem(self) -> str:
        return ""


class _Line(Banner):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Other beds")
        self.setFixedHeight(_LINE_PX)

    def paintEvent(self, event: QPaintEvent) -> None:
        message, box, colour = self.message, QRectF(self.rect()), self._theme.muted
        with Canvas(self) as canvas:
            self.words = canvas.words
            if priority := message.priority:
                colour = draw_alarm_box(canvas, box, self._theme, priority, message.lit)
            text = "     ".join(filter(None, (message.headline, message.detail)))
            line = box.adjusted(8, 0, -8, 0)
            canvas.text(line, text, colour, CENTRE, TEXT_PX + 2, bold=priority is not None)


class RemoteBedside(Bedside):
    """The bedside's screen, in which an alarm's strip can take the place of the curves."""

    def __init__(self, session: RemoteBed, theme: Theme, preferences: Preferences) -> None:
        super().__init__(session, theme, _Mute(), preferences)
        self._remote = session
        self.strip = StripCard(session)
        self.splitter.addWidget(self.strip)
        self.log.time_chosen.connect(self._show_strip_at)

    def refresh(self, now_s: float | None = None, *, everything: bool = False) -> None:
        super().refresh(now_s, everything=everything)
        was_hidden, sizes = self.strip.isHidden(), self.splitter.sizes()
        self.strip.present(self.scene)
        if (is_hidden := self.strip.isHidden()) != was_hidden:
            self.analysis.setVisible(is_hidden)
            lower = sum(sizes[1:]) or sizes[0]
            self.splitter.setSizes([sizes[0], lower * is_hidden, lower * (not is_hidden)])

    def toggle_strip(self) -> None:
        """Show the strip of the foremost alarm, or else of the newest; or the curves again."""
        view = self.session.view()
        alarms = [*by_urgency(view.snapshot.alarms), *alarms_of(view)]
        if not alarms:
            self.status.reply("This bed has had no alarm.")
        self.strip.choose(None if self.strip.alarm else next(iter(alarms), None))

    def change_limits(self, channel: Channel | None = None) -> None:
        if refusal := self._remote.limits_refusal:
            self.status.reply(f"No limit can be set here: {refusal}.", bad=True)
        else:
            super().change_limits(channel)

    def dismiss(self) -> None:
        if self.strip.alarm and not self.log.isVisible():
            self.strip.choose(None)
        else:
            super().dismiss()

    def remember(self) -> None:
        self.strip.choose(None)
        self.refresh()
        super().remember()

    def _freeze(self, series: str, frozen: bool) -> None:
        self.session.submit(FreezeBaseline(series, frozen))  # With no mark: it is this screen's.

    def _show_strip_at(self, time_s: float) -> None:
        for event in self.scene.view.alarm_log:
            if event.time == time_s:
                self.strip.choose(event.alarm)


class OpenBed(QWidget):
    """Shows a bed once its daemon answers, and until then why it has not."""

    def __init__(
        self,
        session: RemoteBed,
        preferences: Preferences,
        leave: Callable[[], object],
        commands: list[Command],
        *,
        with_strip: bool,
    ) -> None:
        super().__init__()
        self.session, self._preferences, self._commands = session, preferences, commands
        self._wants_strip = with_strip
        self.bedside: RemoteBedside | None = None
        self.others, self.waiting = _Line(), label(role="heading", wrap=True)
        self.waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.waiting.setMargin(80)
        self.back = button("← Ward", leave, "Back to every bed (W)")
        self.strip_button = button("Alarm strip", self._toggle_strip, "What raised an alarm (I)")
        self.strip_button.setCheckable(True)
        left, top, right, _ = PAGE_MARGINS
        line = row(self.back, (self.others, 1), self.strip_button, margins=(left, top, right, 0))
        self._page = column(line, (self.waiting, 1), gap=0)
        self.setLayout(self._page)
        bind(self, ("Back to the ward", "W", leave))

    def present(self, others: Message, theme: Theme, warning: str) -> None:
        """Do a frame's work. `others` is what the ward says of its other beds."""
        self.others.present(others, theme)
        session, problem = self.session, self.session.problem
        if session.is_open and not (
            self.bedside and self.bedside.scene.view.info is session.view().info
        ):
            self._build(theme)  # A new patient, or a restart, may have other channels.
        self.strip_button.setEnabled(self.bedside is not None)
        if (bedside := self.bedside) is None:
            cannot = f"{session.bed} cannot be opened.\n\n{problem}"
            self.waiting.setText(cannot if problem else f"Opening {session.bed}…")
            return
        bedside.status.ward_problem = problem or warning
        is_new_theme, bedside.theme = bedside.theme is not theme, theme
        bedside.refresh(everything=is_new_theme)
        self.strip_button.setChecked(bedside.strip.alarm is not None)

    def end(self) -> None:
        """Stop watching."""
        self._drop_bedside()
        self.session.close()

    def _toggle_strip(self) -> None:
        if self.bedside:
            self.bedside.toggle_strip()

    def _build(self, theme: Theme) -> None:
        self._drop_bedside()
        self.bedside = bedside = RemoteBedside(self.session, theme, self._preferences)
        add_commands(bedside, [("Alarm strip", "I", bedside.toggle_strip)], self._commands)
        self.waiting.hide()
        self._page.addWidget(bedside, 1)
        bedside.show()
        bedside.setFocus()
        bedside.refresh(everything=True)
        if self._wants_strip:
            self._wants_strip = False
            bedside.toggle_strip()

    def _drop_bedside(self) -> None:
        if bedside := self.bedside:
            self.bedside = None
            bedside.remember()
            for dialog in bedside.findChildren(QDialog):
                dialog.close()
            bedside.hide()
            bedside.deleteLater()
