"""Colours and type. Hues follow Okabe and Ito's palette, and no meaning rests on hue alone."""

import dataclasses
import functools
from dataclasses import dataclass

from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from acquisition.kinds import Kind
from monitor.model.alarm import Priority
from monitor.model.signals import SIGNALS

TEXT_PX = 12
SMALL_PX = 11
PAGE_MARGINS = 8, 8, 8, 6

# The fill of an alarm, and the text on it. They are the same in every theme.
ALARM_FILL = {Priority.HIGH: "#d9182b", Priority.MEDIUM: "#ffcc1f", Priority.LOW: "#35c9e6"}
ALARM_TEXT = {Priority.HIGH: "#ffffff", Priority.MEDIUM: "#14100a", Priority.LOW: "#06161a"}
ALARM_SIGN = {Priority.HIGH: "!!!", Priority.MEDIUM: "!!", Priority.LOW: "!"}


@dataclass(frozen=True, slots=True)
class Theme:
    """A set of colours, each as "#rrggbb"."""

    name: str
    page: str
    card: str
    control: str
    grid: str
    text: str
    muted: str
    accent: str
    warning: str
    stale_signal: str = ""
    """If set, every signal has this colour in place of its own."""

    @property
    def plot_ground(self) -> str:
        """The background of a plot, a little darker than its card."""
        return self.faded(self.page, 0.45)

    def faded(self, colour: str, opacity: float) -> str:
        """Return how a colour looks on a card, at an opacity from 0 to 1."""
        return blend(self.card, colour, opacity)

    def signal(self, kind: Kind) -> str:
        """Return the colour of a kind of signal, and of all that is derived from it."""
        on_dark, on_light = SIGNALS[kind].colours if kind in SIGNALS else (self.text, self.text)
        return self.stale_signal or (on_light if self.name == LIGHT.name else on_dark)

    def greyed(self) -> "Theme":
        """Return the theme for data that is no longer fresh."""
        grey = self.faded(self.muted, 0.55)
        return dataclasses.replace(self, text=self.muted, stale_signal=grey)


DARK = Theme(
    name="dark",
    page="#06090d",
    card="#0f151d",
    control="#1c2633",
    grid="#1e2834",
    text="#e9eef5",
    muted="#8d9bad",
    accent="#7aa7ff",
    warning="#ff9f45",
)
LIGHT = Theme(
    name="light",
    page="#e9edf2",
    card="#ffffff",
    control="#dbe2ea",
    grid="#e6ebf0",
    text="#141c26",
    muted="#586677",
    accent="#2457c5",
    warning="#ad4400",
)
THEMES = {theme.name: theme for theme in (DARK, LIGHT)}


@functools.cache
def font(size_px: int = TEXT_PX, bold: bool = False) -> QFont:
    """Return the platform's typeface, with digits of one width so that figures do not jitter."""
    made = QFont()
    made.setPixelSize(size_px)
    made.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    made.setFeature(QFont.Tag("tnum"), 1)
    return made


@functools.cache
def blend(under: str, over: str, share: float) -> str:
    """Return the opaque colour that `share` of one colour over another makes."""
    parts = zip(bytes.fromhex(under[1:]), bytes.fromhex(over[1:]), strict=True)
    return "#" + "".join(f"{round(low + (high - low) * share):02x}" for low, high in parts)


def apply_theme(window: QWidget, theme: Theme) -> None:
    """Apply a theme to a window, all the standard widgets in it, and its dialogs."""
    palette = QPalette(QColor(theme.control), QColor(theme.page))
    palette.setColor(QPalette.ColorRole.Base, theme.card)
    palette.setColor(QPalette.ColorRole.AlternateBase, theme.page)
    palette.setColor(QPalette.ColorRole.PlaceholderText, theme.muted)
    palette.setColor(QPalette.ColorRole.Highlight, theme.accent)
    # Under a style sheet, widgets take the application's palette and not their parent's.
    QApplication.setPalette(palette)
    window.setStyleSheet(_style_sheet(theme))


def _style_sheet(t: Theme) -> str:
    hover, faint = blend(t.control, t.text, 0.12), t.faded(t.muted, 0.6)
    chosen = t.faded(t.accent, 0.22)
    return f"""
    QWidget {{ color: {t.text}; font-size: {TEXT_PX}px; }}
    QMainWindow, QDialog {{ background: {t.page}; }}
    QFrame[role="card"] {{ background: {t.card}; border-radius: 8px; }}
    QLabel[role="display"] {{ font-size: 32px; font-weight: 600; }}
    QLabel[role="heading"] {{ font-size: 17px; font-weight: 600; }}
    QLabel[role="title"] {{ font-size: 13px; font-weight: 600; }}
    QLabel[role="muted"] {{ color: {t.muted}; }}
    QLabel[role="figure"] {{ font-size: 16px; font-weight: 600; }}
    QLabel[role="figure"]:disabled {{ color: {t.greyed().stale_signal}; }}
    QLabel[role="small"] {{ color: {t.muted}; font-size: {SMALL_PX}px; }}
    QScrollArea, QWidget[role="clear"] {{ background: transparent; border: none; }}
    QLabel[role="warning"] {{ color: {t.warning}; }}
    QPushButton, QComboBox, QLineEdit, QDoubleSpinBox {{
        background: {t.control}; border: 1px solid {t.control}; border-radius: 6px;
        padding: 5px 10px;
    }}
    QPushButton:hover, QComboBox:hover {{ background: {hover}; }}
    QPushButton:focus, QComboBox:focus, QLineEdit:focus {{ border-color: {t.accent}; }}
    QPushButton:checked {{ background: {chosen}; border-color: {t.accent}; }}
    QPushButton[role="primary"] {{ background: {t.accent}; color: {t.card}; font-weight: 600; }}
    QPushButton[role="primary"]:hover {{ background: {blend(t.accent, t.text, 0.25)}; }}
    QPushButton[role="primary"]:focus {{ border-color: {t.text}; }}
    QPushButton[role="tall"], QPushButton[role="urgent"] {{ padding: 0 12px; border-radius: 8px; }}
    QPushButton[role="urgent"]:enabled {{ background: {t.text}; color: {t.card}; }}
    QPushButton:disabled, QComboBox:disabled {{
        color: {faint}; background: {t.faded(t.control, 0.4)}; border-color: transparent;
    }}
    QCheckBox::indicator:unchecked {{
        width: 12px; height: 12px; border: 1px solid {t.muted}; border-radius: 2px;
    }}
    QFileDialog QToolButton {{ background: {faint}; border-radius: 4px; padding: 3px; }}
    QPushButton::menu-indicator {{ width: 0; }}
    QComboBox {{ padding-right: 4px; combobox-popup: 0; }}
    QComboBox::drop-down {{ border: none; width: 18px; }}
    QAbstractItemView, QMenu, QPlainTextEdit {{
        background: {t.card}; border: 1px solid {t.control}; outline: none;
        selection-background-color: {chosen}; selection-color: {t.text};
    }}
    QHeaderView::section {{ background: {t.card}; color: {t.muted}; border: none; padding: 5px; }}
    QMenu {{ padding: 4px; }}
    QMenu::item {{ padding: 6px 16px; border-radius: 4px; }}
    QMenu::item:selected {{ background: {chosen}; }}
    QMenu::item:disabled {{ color: {faint}; }}
    QMenu::separator {{ height: 1px; background: {t.control}; margin: 4px 8px; }}
    QToolTip {{ color: {t.text}; background: {t.control}; border: none; padding: 5px; }}
    QSplitter::handle {{ background: {t.page}; }}
    QProgressBar {{ background: {t.control}; border: none; border-radius: 3px; max-height: 6px; }}
    QProgressBar::chunk {{ background: {t.accent}; border-radius: 3px; }}
    QScrollBar {{ background: {t.card}; }}
    QScrollBar:vertical {{ width: 10px; }}
    QScrollBar::handle {{ background: {hover}; border-radius: 5px; min-height: 24px; }}
    QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
    QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
    """
