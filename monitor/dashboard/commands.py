"""The menu of a session's screen, and its keys."""

from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QMenu

from monitor.dashboard import saving
from monitor.dashboard.bedside import Bedside
from monitor.dashboard.controls import series_keys
from monitor.dashboard.dialogs import ask_for_new_patient, ask_path, show_guide
from monitor.dashboard.edit_bar import EDITS
from monitor.dashboard.plots.export import exporters
from monitor.dashboard.plots.plot import Plot
from monitor.dashboard.scene import Scene
from monitor.dashboard.widgets import Command, bind
from monitor.model.series import SERIES
from monitor.model.text import printable
from monitor.support.spreadsheet import write_csv

# More rows than this would not fit the window on a small screen.
_MOST_CHANNELS = 7


def add_commands(screen: Bedside, session: list[Command], window: list[Command]) -> None:
    """Bind every key, and fill the menu. The window adds commands of its own to two groups."""
    guide: Command = ("Guide and keys", "F1", lambda: show_guide(screen, screen.actions()))
    for command in _keys(screen):
        bind(screen, command)
    menu = QMenu(screen)
    alone: Command = ("Waveforms only, or all", "V", screen.toggle_analysis)
    groups = [*_for_the_patient(screen), *session], _saving(screen), [guide, alone, *window]
    for group in groups:
        menu.addSeparator()
        menu.addActions([bind(screen, command) for command in group])
    channels = menu.addMenu("Channels")
    channels.aboutToShow.connect(partial(_offer_channels, screen, channels))
    screen.buttons["menu"].setMenu(menu)
    for plot in screen.findChildren(Plot):
        plot.menu_asked.connect(partial(_show_plot_menu, screen, plot))


def _offer_channels(screen: Bedside, menu: QMenu) -> None:
    """List every channel of a file or, live, those that are analysed."""
    analysed, shown = screen.scene.channels, screen.vitals.shown
    others = screen.scene.view.info.channels if screen.replay else ()
    offered = [*analysed, *(channel for channel in others if channel not in analysed)]
    menu.clear()
    for channel in offered:
        action = menu.addAction(printable(channel.name).replace("&", "&&"))
        action.setCheckable(True)
        action.setChecked(channel in shown)
        action.setEnabled(shown != [channel] and (channel in shown or len(shown) < _MOST_CHANNELS))
        toggled = [each for each in offered if (each in shown) != (each == channel)]
        action.triggered.connect(lambda _=False, c=toggled: screen.show_channels(c))


def _show_plot_menu(screen: Bedside, plot: Plot, at: QPoint) -> None:
    menu = QMenu(screen)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    menu.addAction("Show all").triggered.connect(lambda: plot.show_all())
    for suffix, write in exporters(plot).items():
        action = menu.addAction(f"Save this plot as {suffix.upper()}…")
        action.triggered.connect(lambda _=False, s=suffix, w=write: _save(screen, f"plot.{s}", w))
    menu.popup(at)


def _keys(screen: Bedside) -> Iterator[Command]:
    analysis = screen.analysis
    if replay := screen.replay_controls:
        yield "Play or pause", "Space", replay.toggle
        yield "Back half a screen", "Shift+Left", partial(replay.skip, screens=-0.5)
        yield "On half a screen", "Shift+Right", partial(replay.skip, screens=0.5)
        yield "Mark or alarm before", ",", lambda: replay.jump(-1)
        yield "Next mark or alarm", ".", lambda: replay.jump(1)
        yield "Undo an edit", "Ctrl+Z", replay.undo.click
        yield "Go to now, or to the end", "End", replay.go_to_now
    else:
        yield "Acknowledge alarms", "A", screen.acknowledge
        yield "Pause alarm sound", "P", screen.toggle_pause
    yield "Add a mark", "M", screen.marking.add_mark
    yield "Tachogram and review", "R", analysis.toggle_review
    if reviewing := screen.reviewing:
        yield "Next doubtful place", "J", partial(reviewing.go_to_doubt, 1)
        yield "Doubtful place before", "K", partial(reviewing.go_to_doubt, -1)
        yield "Select the beat before", "[", partial(reviewing.step, -1)
        yield "Select the next beat", "]", partial(reviewing.step, 1)
        for action, (title, key, _) in EDITS.items():
            yield title, key, partial(reviewing.act, action)
    yield "History", "H", screen.log.show
    yield "Zoom into the waveforms", "+", lambda: screen.zoom(1)
    yield "Zoom out of them", "-", lambda: screen.zoom(-1)
    yield "Smaller lag", "Left", lambda: analysis.shift_lag(-1)
    yield "Larger lag", "Right", lambda: analysis.shift_lag(1)
    yield "Freeze or clear the baseline", "B", analysis.toggle_baseline
    yield "Noise references", "N", analysis.toggle_references
    yield "Spectrum or return map", "S", analysis.toggle_spectrum
    yield "Close, or let go of a beat", "Esc", screen.dismiss
    for name, key in series_keys().items():
        if screen.scene.view.snapshot.series_named(name):
            yield SERIES[name].title, key, partial(analysis.choose, series=name)


def _for_the_patient(screen: Bedside) -> Iterator[Command]:
    yield "Next phase", "G", screen.marking.next_phase
    yield "Begin a phase by name…", "Shift+G", screen.marking.ask_phase
    yield "Compare the phases", "C", screen.analysis.toggle_phases
    yield "Add a mark with text…", "Shift+M", screen.marking.add_note
    if not screen.replay:
        yield "Alarm limits…", "L", screen.change_limits
    if new_patient := getattr(screen.session, "new_patient", None):
        yield "New patient…", "Ctrl+N", partial(ask_for_new_patient, screen, "", new_patient)


def _saving(screen: Bedside) -> list[Command]:
    def picture() -> None:
        screen.refresh(everything=True)
        _save(screen, "picture.png", partial(saving.save_picture, picture=screen.grab()))

    def table(name: str, make: Callable[[Scene], saving.Table], why_empty: str) -> None:
        header, rows = make(screen.scene)
        if rows:
            _save(screen, f"{name}.csv", lambda path: write_csv(path, header, rows))
        else:
            screen.status.reply(f"Nothing to save: {why_empty}.", bad=True)

    curves = partial(table, "curves", saving.curves_table, "the window has no pairs yet")
    trend = partial(table, "trend", saving.trend_table, "the trend starts when the window is full")
    history = partial(table, "history", saving.events_table, "there has been no alarm or mark")
    return [
        ("Write the report", "Ctrl+R", screen.marking.write_report),
        ("Save the picture…", "Ctrl+S", picture),
        ("Save the lag curves…", "Ctrl+E", curves),
        ("Save the trend…", "Ctrl+Shift+E", trend),
        ("Save the history…", "", history),
    ]


def _save(screen: Bedside, name: str, write: Callable[[Path], None]) -> None:
    """Ask where to save what was on the screen at the moment of asking."""

    def save(path: Path) -> None:
        try:
            write(path)
        except OSError as error:
            reason = error.strerror or error
            screen.status.reply(f"{path} was not saved: {reason}. Choose another place.", bad=True)
        else:
            screen.status.reply(f"Saved {path}")

    ask_path(screen, "Save", Path.cwd() / f"bedside-{datetime.now():%Y%m%d-%H%M%S}-{name}", save)
