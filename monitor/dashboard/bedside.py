"""The screen for one session, and the work of one frame."""

import time
from collections import deque

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog, QPushButton, QSplitter, QWidget

from acquisition.source import Mark
from monitor.dashboard.alarm_look import PAUSE_S
from monitor.dashboard.analysis import AnalysisPanel
from monitor.dashboard.dialogs import ask_text
from monitor.dashboard.edit_bar import EditBar
from monitor.dashboard.event_log import EventLog
from monitor.dashboard.header import HEIGHT_PX, Banner, Identity, is_paused
from monitor.dashboard.preferences import Preferences
from monitor.dashboard.replay_controls import Replay, ReplayControls
from monitor.dashboard.scene import SPANS_S, Focus, Pick, Scene
from monitor.dashboard.sound import AlarmSound, audible_priority
from monitor.dashboard.status import StatusLine
from monitor.dashboard.study import preset_of
from monitor.dashboard.theme import Theme
from monitor.dashboard.vitals import Vitals
from monitor.dashboard.widgets import GAP_PX, Card, button, column, row
from monitor.dashboard.wording import MEASURE_NAMES, clock
from monitor.model.alarm import Priority
from monitor.model.edits import Action, Edit
from monitor.model.inputs import Acknowledge, ChangeSettings, Pause
from monitor.model.series import SERIES
from monitor.sessions.view import Session

# A session may miss a moment on a busy computer. One that stays silent this long must be heard of.
_SOUND_STALE_AFTER_S = 10.0


class Bedside(QWidget):
    """Shows a session, and hands it what the user does. Call `refresh` for each frame."""

    def __init__(
        self, session: Session, theme: Theme, sound: AlarmSound, memory: Preferences
    ) -> None:
        super().__init__()
        self.session, self.theme, self._sound, self._memory = session, theme, sound, memory
        self.replay = session if isinstance(session, Replay) else None
        view = session.view()
        preset = preset_of(view.snapshot.settings)
        focus = Focus(
            series=preset.series if preset else memory.text("series", "rr", SERIES),
            measure=memory.text("measure", "sd1", MEASURE_NAMES),
            references=memory.text("references") == "on",
        )
        self.scene = Scene(view, focus, theme, time.monotonic())
        self.identity, self.banner, self.status = Identity(), Banner(), StatusLine()
        self.vitals = Vitals(tuple(state.channel for state in view.snapshot.channels))
        self.edit_bar, self.analysis, self.log = EditBar(), AnalysisPanel(focus), EventLog(self)
        self.transport = ReplayControls(self.replay) if self.replay else None
        self.buttons = self._buttons()
        self.splitter = QSplitter(Qt.Orientation.Vertical, handleWidth=GAP_PX)
        self._waiting = deque([*self.analysis.plots, *self.vitals.slow])
        self._silenced_view_at: float | None = None
        self._marks_made = 0
        self._plots_yield = False
        self._lay_out()
        self._connect()

    def refresh(self, now_s: float | None = None, *, everything: bool = False) -> None:
        """Take the newest view, and schedule the painting that it calls for.

        Of the plots that are out of date, only the one that has waited longest is painted.
        """
        view, now_s = self.session.view(), time.monotonic() if now_s is None else now_s
        if view.info is not self.scene.view.info and not self.replay:
            self._marks_made = 0
            self.analysis.choose(baselines={}, pick=None)  # They were another patient's.
        self.scene = scene = Scene(view, self.analysis.focus, self.theme, now_s)
        self._announce(scene)
        for panel in (self.identity, self.banner, self.status, *self.vitals.readouts):
            panel.present(scene)
        self.analysis.present(scene)
        self.edit_bar.present(scene)
        self.log.present(view)
        if self.transport:
            self.transport.present(scene)
        whole_sweeps = sum(sweep.present(scene) for sweep in self.vitals.sweeps)
        # A sweep that is painted whole takes the plots' turn, but not twice running.
        self._plots_yield = bool(whole_sweeps) and not self._plots_yield
        for _ in range(0 if self._plots_yield and not everything else len(self._waiting)):
            self._waiting.rotate(-1)
            if self._waiting[-1].present(scene) and not everything:
                break

    def acknowledge(self) -> None:
        """Acknowledge the alarms that are on the screen, and none that has come since."""
        self._silenced_view_at = self.scene.view.made_at if self.scene.stale else None
        for alarm in self.scene.view.snapshot.alarms:
            if not alarm.acknowledged:
                self.session.submit(Acknowledge(alarm.id, by="display"))

    def toggle_pause(self) -> None:
        """Pause the alarms' sound, or end a pause."""
        self.session.submit(Pause(0.0 if is_paused(self.scene) else PAUSE_S, by="display"))

    def add_mark(self, text: str = "", time_s: float | None = None) -> None:
        """Put a mark on the time line: by default a numbered one, now."""
        view = self.session.view()
        self._marks_made += 1
        mark = Mark(
            view.snapshot.time if time_s is None else time_s, text or f"Mark {self._marks_made}"
        )
        self.session.submit(mark)
        self.status.tell(f"Marked at {clock(view.info, mark.time)}: {mark.text}")

    def add_note(self) -> None:
        """Ask for the text of a mark at this moment."""
        view = self.session.view()
        time_s = view.snapshot.time
        question = f"What happened at {clock(view.info, time_s)}?"
        ask_text(self, "Add mark", question, lambda text: self.add_mark(text, time_s))

    def zoom(self, steps: int) -> None:
        """Show a shorter stretch of the waveforms, or for a negative number a longer one."""
        focus = self.analysis.focus
        index = min(max(SPANS_S.index(focus.span_s) - steps, 0), len(SPANS_S) - 1)
        self.analysis.choose(span_s=SPANS_S[index])
        for sweep in self.vitals.sweeps:
            if self.transport and focus.pick and focus.pick.channel == sweep.channel.name:
                self.transport.show_moment(focus.pick.time, sweep.after_s)

    def dismiss(self) -> None:
        """Close the guide or the history if it is in use; else let go of a pick, or close them."""
        shown = [each for each in self.findChildren(QDialog) if each.isVisible()]
        active = [each for each in shown if each is QApplication.activeWindow()]
        if self.analysis.focus.pick and not active:
            self.analysis.choose(pick=None)
        else:
            for each in active or shown:
                each.reject()

    def toggle_analysis(self) -> None:
        """Give the whole screen to the waveforms and their figures, or share it again."""
        self.analysis.setVisible(self.analysis.isHidden())

    def remember(self) -> None:
        """Keep the layout and the choices for the next run."""
        focus = self.analysis.focus
        self.analysis.show()  # A splitter forgets the size of what is hidden.
        self._memory.keep(
            series=focus.series,
            measure=focus.measure,
            references="on" if focus.references else "off",
            columns=self.analysis.splitter.saveState(),
            **{self._rows_key(): self.splitter.saveState()},
        )

    def _rows_key(self) -> str:
        return f"rows_with_{len(self.vitals.channels)}_channels"

    def _buttons(self) -> dict[str, QPushButton]:
        buttons = {
            "acknowledge": button("Acknowledge", self.acknowledge, "Silence these alarms (A)"),
            "pause": button("Pause sound", self.toggle_pause, "No alarm sound for 2 minutes (P)"),
            "mark": button("Mark", self.add_mark, "Mark this moment (M); with text: Shift+M"),
            "history": button("History", self.log.show, "Alarms, marks and notices (H)"),
            "menu": button("Menu", lambda: None),
        }
        buttons["pause"].setCheckable(True)
        for name, each in buttons.items():
            each.setFixedHeight(HEIGHT_PX)
            each.setProperty("role", "urgent" if name == "acknowledge" else "tall")
            if self.replay and name in ("acknowledge", "pause", "mark"):
                each.hide()
        return buttons

    def _lay_out(self) -> None:
        self.splitter.addWidget(Card(column((self.vitals, 1), self.edit_bar, gap=4), margin=8))
        self.splitter.addWidget(self.analysis)
        share = (20, 24, 30, 34, 38)[len(self.vitals.channels)]
        self.splitter.setSizes([100 * share, 100 * (100 - share)])
        self.splitter.restoreState(self._memory.state(self._rows_key()))
        self.analysis.splitter.restoreState(self._memory.state("columns"))
        self.splitter.setCollapsible(0, False)
        header = row(self.identity, (self.banner, 1), row(*self.buttons.values(), gap=4))
        layout = column(header, (self.splitter, 1), *filter(None, [self.transport]), self.status)
        layout.setContentsMargins(GAP_PX, GAP_PX, GAP_PX, 6)
        self.setLayout(layout)

    def _connect(self) -> None:
        analysis = self.analysis
        analysis.controls.settings_chosen.connect(lambda s: self.session.submit(ChangeSettings(s)))
        analysis.return_map.point_chosen.connect(self._go_to_beat)
        self.vitals.zoomed.connect(self.zoom)
        if self.replay and self.transport:
            analysis.time_chosen.connect(self.replay.seek)
            self.log.time_chosen.connect(self.transport.show_moment)
            self.vitals.picked.connect(self._pick)
            self.vitals.moved.connect(
                lambda p, to_s: self._edit(Edit(Action.MOVE, p.channel, p.time, to_s))
            )
            self.edit_bar.edited.connect(self._edit)
            self.edit_bar.dismissed.connect(lambda: analysis.choose(pick=None))

    def _announce(self, scene: Scene) -> None:
        """Sound what nobody has acknowledged. A replay's alarms are over, so it is silent."""
        if self.replay:
            return
        view = scene.view
        waiting = audible_priority(view.snapshot.alarms)
        priority = None if is_paused(scene) else waiting
        if scene.stale and self._silenced_view_at == view.made_at:
            priority = None
        elif scene.now_s - view.made_at > _SOUND_STALE_AFTER_S:
            priority = waiting if waiting is Priority.HIGH else Priority.MEDIUM
        self._sound.follow(priority, scene.now_s)
        self.status.sound_problem = self._sound.problem()
        self.buttons["acknowledge"].setEnabled(bool(waiting or priority))
        self.buttons["pause"].setChecked(is_paused(scene))

    def _go_to_beat(self, time_s: float) -> None:
        scene, channel = self.scene, self.scene.channel
        sweep = next((each for each in self.vitals.sweeps if each.channel == channel), None)
        if sweep:
            self.analysis.choose(pick=Pick(sweep.channel.name, time_s, is_beat=True))
        if self.transport:
            self.transport.show_moment(time_s, sweep.after_s if sweep else 0.0)
        elif sweep is None or scene.view.snapshot.time - time_s > sweep.span_s:
            when = clock(scene.view.info, time_s)
            self.status.tell(f"That value came at {when}. Replay the recording to see or edit it.")

    def _pick(self, pick: Pick) -> None:
        if self.replay:
            self.replay.pause()
            self.analysis.choose(pick=pick)

    def _edit(self, edit: Edit) -> None:
        if self.replay:
            self.replay.edit(edit)
            is_gone = edit.action in (Action.REMOVE, Action.EXCLUDE)
            beat = Pick(edit.channel, edit.time if edit.to_s is None else edit.to_s, is_beat=True)
            self.analysis.choose(pick=None if is_gone else beat)
