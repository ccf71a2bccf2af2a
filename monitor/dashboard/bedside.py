"""The screen for one session, and the work of one frame."""

import time
from collections import deque

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog, QPushButton, QSplitter, QWidget

from acquisition.source import Channel
from monitor.dashboard.alarm_look import PAUSE_S
from monitor.dashboard.analysis import AnalysisPanel
from monitor.dashboard.banner import HEIGHT_PX, Banner
from monitor.dashboard.edit_bar import EditBar
from monitor.dashboard.event_log import EventLog
from monitor.dashboard.header import PatientPanel, banner_message, describe_alarms
from monitor.dashboard.limits import LimitsDialog, limits_on
from monitor.dashboard.marking import Marking
from monitor.dashboard.phase_bar import PhaseBar
from monitor.dashboard.plots.phase_handles import PhaseHandles
from monitor.dashboard.plots.queue import PlotQueue
from monitor.dashboard.preferences import Preferences
from monitor.dashboard.replay_controls import Replay, ReplayControls
from monitor.dashboard.reviewing import Reviewing
from monitor.dashboard.scene import SPANS_S, Pick, Scene, Selection
from monitor.dashboard.sound import AlarmSound, audible_priority
from monitor.dashboard.status import StatusLine
from monitor.dashboard.study import preset_of
from monitor.dashboard.sweep import Sweep
from monitor.dashboard.theme import PAGE_MARGINS, Theme
from monitor.dashboard.vitals import Vitals
from monitor.dashboard.widgets import GAP_PX, Card, button, column, plain_tip, row
from monitor.dashboard.wording import timestamp
from monitor.model.alarm import Priority
from monitor.model.inputs import Acknowledge, ChangeSettings, FreezeBaseline, Pause
from monitor.model.series import SERIES
from monitor.sessions.view import Session

# A busy computer may delay a view for a moment. After this long without one, an alarm sounds.
_SOUND_STALE_AFTER_S = 10.0


class Bedside(QWidget):
    """Shows a session, and hands it what the user does. Call `refresh` for each frame."""

    def __init__(
        self, session: Session, theme: Theme, sound: AlarmSound, preferences: Preferences
    ) -> None:
        super().__init__()
        self.session, self.theme = session, theme
        self._sound, self._preferences = sound, preferences
        self.replay = session if isinstance(session, Replay) else None
        view = session.view()
        preset = preset_of(view.snapshot.settings)
        selection = Selection(
            series=preset.series
            if preset
            else preferences.text("series", next(iter(SERIES)), SERIES),
            measure=preferences.text("measure", "sd1"),
            references=preferences.text("references") == "on",
            spectrum=preferences.text("spectrum") == "on",
        )
        self.scene = Scene(view, selection, theme, time.monotonic())
        self.patient_panel, self.banner, self.status = PatientPanel(), Banner(), StatusLine()
        self.vitals = Vitals()
        self.edit_bar, self.analysis, self.log = EditBar(), AnalysisPanel(selection), EventLog(self)
        self.replay_controls: ReplayControls | None = None
        self.reviewing: Reviewing | None = None
        if self.replay:
            self.replay_controls = ReplayControls(self.replay, self.analysis.toggle_review)
            self.reviewing = Reviewing(self.replay, self.analysis, self.status, self.scene)
        self.marking = Marking(self, session, self.status)
        self.phase_bar = PhaseBar(self.marking, self.analysis.toggle_phases)
        self._handles = PhaseHandles(self.analysis.trend, self.marking.move)
        self.buttons = self._buttons()
        self.splitter = QSplitter(Qt.Orientation.Vertical, handleWidth=GAP_PX)
        self._silenced_view_at: float | None = None
        self._rows_key = f"rows_with_{len(self.scene.channels)}_channels"
        self._plot_queue, self._skip_plots = PlotQueue(), False
        self._connect()
        self.show_channels(self.scene.channels)
        self._lay_out()

    def refresh(self, now_s: float | None = None, *, everything: bool = False) -> None:
        """Take the newest view, and schedule the painting that it calls for.

        Of the plots that are out of date, only the one that has waited longest is painted.
        """
        view, now_s = self.session.view(), time.monotonic() if now_s is None else now_s
        if view.info is not self.scene.view.info and not self.replay:
            self.analysis.choose(baselines={}, pick=None, times=None)  # Another patient's.
        self.scene = scene = Scene(view, self.analysis.selection, self.theme, now_s)
        self._update_sound(scene)
        for panel in (self.patient_panel, self.status, *self.vitals.readouts, *self.vitals.limits):
            panel.present(scene)
        self.marking.follow()
        self.phase_bar.present(scene, is_comparing=self.analysis.phases.isVisible())
        self.banner.present(banner_message(scene), self.theme)
        self.banner.setToolTip(plain_tip(describe_alarms(scene)))
        self.analysis.present(scene)
        self.edit_bar.present(scene)
        self.log.present(view)
        if self.replay_controls and self.reviewing:
            self.reviewing.present(scene)
            self.replay_controls.review.setChecked(self.analysis.review.isVisible())
            self.replay_controls.present(scene)
            self._handles.present(scene)
        whole_sweeps = sum(sweep.present(scene) for sweep in self.vitals.sweeps)
        # A frame that repaints a whole sweep paints no plot, unless the last one painted none.
        self._skip_plots = bool(whole_sweeps) and not self._skip_plots
        if everything:
            self._plot_queue.finish(scene)
        elif not self._skip_plots:
            self._plot_queue.advance(scene)

    def show_channels(self, channels: list[Channel]) -> None:
        """Give a row to each of these channels, and to no other."""
        self.vitals.show_channels(channels, self.scene.channels)
        self._plot_queue.plots = deque([*self.analysis.plots, *self.vitals.reading_strips])
        if self.replay:
            self.replay.trace([channel.name for channel in channels])

    def acknowledge(self) -> None:
        """Acknowledge the alarms that are on the screen, and none that has come since."""
        self._silenced_view_at = self.scene.view.made_at if self.scene.stale else None
        for alarm in self.scene.view.snapshot.alarms:
            if not alarm.acknowledged:
                self.session.submit(Acknowledge(alarm.id, by="display"))

    def toggle_pause(self) -> None:
        """Pause the alarms' sound, or end a pause."""
        self.session.submit(Pause(0.0 if self.scene.pause_left_s else PAUSE_S, by="display"))

    def change_limits(self, channel: Channel | None = None) -> None:
        """Offer to change the alarm limits on a `channel`'s figure, or with None all of them."""
        session = self.session
        limits = limits_on(session.view().snapshot.settings, tuple(self.scene.channels), channel)
        if self.replay:
            self.status.reply("A replay shows the limits as they were. Try others with --rules.")
        elif limits:
            LimitsDialog(self, limits, session).open()

    def zoom(self, steps: int) -> None:
        """Show a shorter stretch of the waveforms, or for a negative number a longer one."""
        selection = self.analysis.selection
        index = min(max(SPANS_S.index(selection.span_s) - steps, 0), len(SPANS_S) - 1)
        self.analysis.choose(span_s=SPANS_S[index])
        if (pick := selection.pick) and self.replay_controls:
            for sweep in self.vitals.sweeps:
                if sweep.channel.name == pick.channel:
                    self.replay_controls.show_moment(pick.time, sweep.after_s)

    def dismiss(self) -> None:
        """Close the dialog that has the keyboard; else clear the pick; else close every dialog."""
        shown = [each for each in self.findChildren(QDialog) if each.isVisible()]
        active = [each for each in shown if each is QApplication.activeWindow()]
        if self.analysis.selection.pick and not active:
            self.analysis.choose(pick=None)
        else:
            for each in active or shown:
                each.reject()

    def toggle_analysis(self) -> None:
        """Give the whole screen to the waveforms and their figures, or share it again."""
        self.analysis.setVisible(self.analysis.isHidden())

    def remember(self) -> None:
        """Keep the layout and the choices for the next run."""
        selection = self.analysis.selection
        self.analysis.show()  # A splitter forgets the size of what is hidden.
        self._preferences.keep(
            series=selection.series,
            measure=selection.measure,
            references="on" if selection.references else "off",
            spectrum="on" if selection.spectrum else "off",
            columns=self.analysis.splitter.saveState(),
            **{self._rows_key: self.splitter.saveState()},
        )

    def _buttons(self) -> dict[str, QPushButton]:
        buttons = {
            "acknowledge": button("Acknowledge", self.acknowledge, "Silence these alarms (A)"),
            "pause": button("Pause sound", self.toggle_pause, "No alarm sound for 2 minutes (P)"),
            "mark": button(
                "Mark", self.marking.add_mark, "Mark this moment (M); with text: Shift+M"
            ),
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
        count = len(self.scene.channels)
        share = 24 if count < 2 else min(22 + 4 * count, 60)  # Of the height, in percent.
        self.splitter.setSizes([100 * share, 100 * (100 - share)])
        self.splitter.restoreState(self._preferences.state(self._rows_key))
        self.analysis.splitter.restoreState(self._preferences.state("columns"))
        self.splitter.setCollapsible(0, False)
        header = row(self.patient_panel, (self.banner, 1), row(*self.buttons.values(), gap=4))
        footer = filter(None, (self.replay_controls, self.status))
        self.setLayout(
            column(header, self.phase_bar, (self.splitter, 1), *footer, margins=PAGE_MARGINS)
        )

    def _connect(self) -> None:
        analysis = self.analysis
        analysis.controls.settings_chosen.connect(lambda s: self.session.submit(ChangeSettings(s)))
        for each in (analysis.return_map, analysis.review.map, analysis.review.tachogram):
            each.point_chosen.connect(self._go_to_beat)
        self.vitals.sweep_added.connect(self._connect_sweep)
        self.vitals.limits_asked.connect(self.change_limits)
        analysis.baseline_chosen.connect(self._freeze)
        self.log.mark_chosen.connect(self.marking.ask_change)
        self.edit_bar.dismissed.connect(lambda: analysis.choose(pick=None))
        if self.replay and self.replay_controls and self.reviewing:
            self.edit_bar.asked.connect(self.reviewing.act)
            over_time = analysis.trend, analysis.heat_map, analysis.review.tachogram
            for plot in (*over_time, analysis.events):
                plot.time_chosen.connect(self.replay.seek)
            self.log.time_chosen.connect(self.replay_controls.show_moment)

    def _connect_sweep(self, sweep: Sweep) -> None:
        sweep.zoomed.connect(self.zoom)
        if self.reviewing:
            sweep.picked.connect(self.reviewing.pick)
            sweep.edited.connect(self.reviewing.edit)

    def _freeze(self, series: str, frozen: bool) -> None:
        self.session.submit(FreezeBaseline(series, frozen))
        self.marking.add_mark(
            f"Baseline {'frozen' if frozen else 'cleared'}: {SERIES[series].title}"
        )

    def _update_sound(self, scene: Scene) -> None:
        """Sound what nobody has acknowledged. A replay's alarms are over, so it is silent."""
        if self.replay:
            return
        view = scene.view
        waiting = audible_priority(view.snapshot.alarms)
        priority = None if scene.pause_left_s else waiting
        if scene.stale and self._silenced_view_at == view.made_at:
            priority = None
        elif scene.now_s - view.made_at > _SOUND_STALE_AFTER_S:
            priority = waiting if waiting is Priority.HIGH else Priority.MEDIUM
        self._sound.follow(priority, scene.now_s)
        self.status.sound_problem = self._sound.problem()
        self.buttons["acknowledge"].setEnabled(bool(waiting or priority))
        self.buttons["pause"].setChecked(scene.pause_left_s > 0)

    def _go_to_beat(self, time_s: float) -> None:
        scene, channel = self.scene, self.scene.channel
        sweep = next((each for each in self.vitals.sweeps if each.channel == channel), None)
        if sweep:
            self.analysis.choose(pick=Pick(sweep.channel.name, time_s, is_beat=True))
        if self.replay_controls:
            self.replay_controls.show_moment(time_s, sweep.after_s if sweep else 0.0)
        elif sweep is None or scene.view.snapshot.time - time_s > sweep.span_s:
            when = timestamp(scene.view.info, time_s)
            self.status.reply(f"That value came at {when}. Replay the recording to see or edit it.")
