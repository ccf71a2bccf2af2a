"""Colours and type. Hues follow Okabe and Ito's palette, and no meaning rests on hue alone."""

import dataclasses
import functools
from dataclasses import dataclass

from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from acquisition.source import Kind
from monitor.model.alarm import Priority

TEXT_PX = 12
SMALL_PX = 11

# The fill of an alarm, and the ink on it. They are the same in every theme.
ALARM_FILL = {Priority.HIGH: "#d9182b", Priority.MEDIUM: "#ffcc1f", Priority.LOW: "#35c9e6"}
ALARM_INK = {Priority.HIGH: "#ffffff", Priority.MEDIUM: "#14100a", Priority.LOW: "#06161a"}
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
    ecg: str
    ppg: str
    respiration: str
    temperature: str

    @property
    def well(self) -> str:
        """The ground of a plot that is sunk into its card."""
        return blend(self.card, self.page, 0.45)

    def signal(self, kind: Kind) -> str:
        """Return the colour of a kind of signal, and of all that is derived from it."""
        others = {
            Kind.PPG: self.ppg,
            Kind.RESPIRATION: self.respiration,
            Kind.TEMPERATURE: self.temperature,
        }
        return others.get(kind, self.ecg)

    def greyed(self) -> "Theme":
        """Return the theme for data that is no longer fresh."""
        grey = blend(self.card, self.muted, 0.55)
        return dataclasses.replace(
            self, text=self.muted, ecg=grey, ppg=grey, respiration=grey, temperature=grey
        )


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
    ecg="#3fe0a0",
    ppg="#5cc2ff",
    respiration="#f2e477",
    temperature="#eba3d3",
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
    ecg="#007f5c",
    ppg="#0069b0",
    respiration="#856a00",
    temperature="#a8407f",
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
    a, b = QColor(under), QColor(over)
    parts = ((a.red(), b.red()), (a.green(), b.green()), (a.blue(), b.blue()))
    return "#" + "".join(f"{round(low + (high - low) * share):02x}" for low, high in parts)


def apply_theme(window: QWidget, theme: Theme) -> None:
    """Dress a window, all the standard widgets in it, and its dialogs."""
    palette = QPalette(QColor(theme.control), QColor(theme.page))
    for role, colour in (
        (QPalette.ColorRole.Base, theme.card),
        (QPalette.ColorRole.AlternateBase, theme.page),
        (QPalette.ColorRole.PlaceholderText, theme.muted),
        (QPalette.ColorRole.Highlight, theme.accent),
    ):
        palette.setColor(role, QColor(colour))
    # Under a style sheet, widgets take the application's palette and not their parent's.
    QApplication.setPalette(palette)
    window.setStyleSheet(_style_sheet(theme))


def _style_sheet(t: Theme) -> str:
    hover, faint = blend(t.control, t.text, 0.12), blend(t.card, t.muted, 0.6)
    chosen = blend(t.card, t.accent, 0.22)
    return f"""
    QWidget {{ color: {t.text}; font-size: {TEXT_PX}px; }}
    QMainWindow, QDialog {{ background: {t.page}; }}
    QFrame[role="card"] {{ background: {t.card}; border-radius: 8px; }}
    QLabel[role="display"] {{ font-size: 32px; font-weight: 600; }}
    QLabel[role="heading"] {{ font-size: 17px; font-weight: 600; }}
    QLabel[role="title"] {{ font-size: 13px; font-weight: 600; }}
    QLabel[role="muted"] {{ color: {t.muted}; }}
    QLabel[role="figure"] {{ font-size: 16px; font-weight: 600; }}
    QLabel[role="small"] {{ color: {t.muted}; font-size: {SMALL_PX}px; }}
    QScrollArea, QWidget[role="clear"] {{ background: transparent; border: none; }}
    QLabel[role="warning"] {{ color: {t.warning}; }}
    QPushButton, QComboBox, QLineEdit {{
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
        color: {faint}; background: {blend(t.card, t.control, 0.4)}; border-color: transparent;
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
    Qprogress_bar {{ background: {t.control}; border: none; border-radius: 3px; max-height: 6px; }}
    Qprogress_bar::chunk {{ background: {t.accent}; border-radius: 3px; }}
    QScrollBar {{ background: {t.card}; }}
    QScrollBar:vertical {{ width: 10px; }}
    QScrollBar::handle {{ background: {hover}; border-radius: 5px; min-height: 24px; }}
    QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
    QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
    """
