"""The first screen: choose devices, the simulated patient or a recording."""

import itertools
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QLayout, QLineEdit, QProgressBar, QWidget

from acquisition.devices import DeviceFeed
from acquisition.errors import UserError
from acquisition.paced import PacedFeed
from acquisition.simulator import SCENARIOS, SimulatedPatient
from acquisition.source import Feed
from monitor.dashboard.device_picker import DevicePicker
from monitor.dashboard.dialogs import LONGEST_TEXT, ask_path
from monitor.dashboard.emblem import emblem
from monitor.dashboard.preferences import Preferences
from monitor.dashboard.start_choices import RecentChoice, RulesChoice
from monitor.dashboard.study import preset_of
from monitor.dashboard.widgets import Card, Choice, button, column, container, label, row, show_text
from monitor.model.settings import Settings
from monitor.presets.preset import load_preset, preset_names
from monitor.sessions.compilation import CompileProgress
from monitor.sessions.live import LiveSession
from monitor.support.folders import recordings_folder

_MOST_DEVICES = 4
_EMBLEM_PX = 64
_ONCE = "Only the first start on a computer needs this."
_TAGLINE = "Lagged Poincaré curves, beat by beat. A research tool, not a medical device."
_DEVICES = "ECG, pulse, breathing or skin temperature, over USB, Bluetooth, NI-DAQ or LSL."
_SIMULATOR = (
    "A simulated patient with all four signals. Episodes such as asystole begin after a minute."
)
_FILES = (
    "One of your own, or EDF, WFDB, a CSV table or a list of RR intervals. "
    "You can also drop it on this window."
)


class StartScreen(QWidget):
    """Collects the choices. The window opens the session."""

    chosen = Signal(object)
    """A function that opens a live session."""
    file_chosen = Signal(Path)

    def __init__(self, settings: Settings, preferences: Preferences) -> None:
        super().__init__()
        self._settings, self._preferences = settings, preferences
        self.patient = QLineEdit(maxLength=LONGEST_TEXT)
        self.patient.setPlaceholderText("Patient's label (optional)")
        self.study = Choice("Study")
        given = preset_of(settings)
        presets = ((preset.title, preset) for preset in map(load_preset, preset_names()))
        self.study.offer([(given.title if given else "No study preset", None), *presets])
        self.record = QCheckBox("Record")
        self.record.setChecked(True)
        self.record.setToolTip("Keep the raw signals, to replay and analyse later")
        self.rules, self.recent = RulesChoice(settings, preferences), RecentChoice(preferences)
        self.rules.changed.connect(self.checked_settings)
        self.recent.file_chosen.connect(self.file_chosen)
        devices, ports = (preferences.text(key).split("\n") for key in ("device", "port"))
        remembered = itertools.zip_longest(devices, ports[: len(devices)], fillvalue="")
        self.pickers = [DevicePicker(device, port) for device, port in remembered][:_MOST_DEVICES]
        self._picker_rows = column(*self.pickers, gap=10)
        self.more = button("+", self._add_picker, "Add another device")
        self.fewer = button("−", self._drop_picker, "Take the last device away")
        self.scenario = Choice("Scenario", narrow=True)
        self.scenario.offer((_scenario_title(name), name) for name in SCENARIOS)
        self.connect_button = button("Connect", self._connect_devices, role="primary")
        self.simulate_button = button("Simulate", self._simulate, role="primary")
        self.open_button = button("Open a file…", self.ask_for_file, role="primary")
        self.problem, self.progress = label(role="warning", wrap=True), label(role="muted")
        self._bar = QProgressBar(minimum=0, maximum=0, textVisible=False)
        self._form = QWidget()
        self._lay_out()
        self._limit_pickers()
        self.show_state()

    def settings(self) -> Settings:
        """Return the settings that the command was given, under the chosen study and rules."""
        preset = self.study.currentData()
        return self.rules.apply(preset.apply(self._settings) if preset else self._settings)

    def checked_settings(self) -> Settings | None:
        """Return the settings, or else say what is wrong with them."""
        try:
            settings = self.settings()
        except UserError as error:
            show_text(self.problem, str(error))
            return None
        show_text(self.problem, "")
        return settings

    def showEvent(self, event: QShowEvent) -> None:
        self.recent.refresh()

    def ask_for_file(self) -> None:
        """Ask for a recording to replay."""
        folders = Path(self._preferences.text("folder", str(recordings_folder()))), Path.cwd()
        start = next(folder for folder in folders if folder.is_dir())
        ask_path(self.window(), "Open a recording", start, self.file_chosen.emit)

    def show_state(
        self, busy: str = "", problem: str = "", progress: CompileProgress | None = None
    ) -> None:
        """Say what is being opened, or why the last choice failed. While busy, take no choices."""
        self._form.setEnabled(not busy)
        self._bar.setVisible(bool(busy))
        self._bar.setMaximum(progress.total if progress else 0)
        self._bar.setValue(progress.done if progress else 0)
        show_text(self.progress, f"{busy} {progress}. {_ONCE}" if progress else busy)
        show_text(self.problem, problem)

    def _lay_out(self) -> None:
        connect = row((self.connect_button, 1), self.fewer, self.more, gap=4)
        cards = (
            _card("Monitor a device", _DEVICES, self._picker_rows, connect),
            _card("Try it out", _SIMULATOR, self.scenario, self.simulate_button),
            _card("Replay a recording", _FILES, self.recent, self.open_button),
        )
        common = row((self.patient, 1), self.study, self.rules, self.record, gap=14)
        self._form.setLayout(column(common, row(*((card, 1) for card in cards), gap=14), gap=14))
        sign, picture = label(), emblem(2 * _EMBLEM_PX)
        picture.setDevicePixelRatio(2)
        sign.setPixmap(picture)
        names = column(label("Bedside monitor", "display"), label(_TAGLINE, "muted"), gap=2)
        heading = column(None, row(sign, (names, 1), gap=18))
        outcome = column(self._bar, self.progress, self.problem, None)
        page = container(column((heading, 1), self._form, (outcome, 1), gap=24))
        page.setMaximumWidth(1120)
        self.setLayout(row(None, (page, 100), None, margins=(24, 12, 24, 12)))

    def _add_picker(self) -> None:
        self.pickers.append(DevicePicker())
        self._picker_rows.addWidget(self.pickers[-1])
        self._limit_pickers()

    def _drop_picker(self) -> None:
        self.pickers.pop().deleteLater()
        self._limit_pickers()

    def _limit_pickers(self) -> None:
        self.more.setEnabled(len(self.pickers) < _MOST_DEVICES)
        self.fewer.setVisible(len(self.pickers) > 1)

    def _connect_devices(self) -> None:
        self._preferences.keep(
            device="\n".join(picker.device.currentText() for picker in self.pickers),
            port="\n".join(picker.port.currentText().strip() for picker in self.pickers),
        )
        choices = [picker.choice() for picker in self.pickers]
        self._start(lambda: DeviceFeed(choices))

    def _simulate(self) -> None:
        scenario = self.scenario.currentData()
        self._start(lambda: PacedFeed(SimulatedPatient(scenario)))

    def _start(self, open_feed: Callable[[], Feed]) -> None:
        name, record = self.patient.text().strip(), self.record.isChecked()
        if settings := self.checked_settings():
            self.chosen.emit(
                lambda _: LiveSession(
                    open_feed, settings, label=name, record=record, start_at_once=True
                )
            )


def _card(title: str, text: str, *tools: QWidget | QLayout) -> Card:
    holder = container(column(label(title, "heading"), label(text, "muted", wrap=True), None))
    holder.setMinimumHeight(96)
    return Card(column((holder, 1), *tools), margin=20)


def _scenario_title(name: str) -> str:
    if name in ("rem", "nrem"):
        return f"{name.upper()} sleep"
    return name.replace("-", " ").capitalize()
