"""What a rule reads, in words that name no condition of the patient."""

from monitor.alarms.rule import (
    Newest,
    Rate,
    RuleInput,
    Silence,
    StudyFigure,
    VentricularRhythm,
    WindowMeasure,
)
from monitor.model.measures import MEASURES
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.signals import SIGNALS, kinds_showing
from monitor.presets import notes
from monitor.presets.preset import parse_preset


def subject(reading: RuleInput) -> str:
    """Return what a rule on the patient measures, such as "heart rate"."""
    match reading:
        case Rate():
            return f"{reading.signal} rate"
        case Silence():
            return f"time between {SIGNALS[kinds_showing(reading.signal)[0]].events}"
        case VentricularRhythm():
            return "ECG rhythm"
        case Newest():
            return _within_a_sentence(SERIES[reading.series].title)
        case StudyFigure():
            return f"the study's figure {reading.name}"
        case WindowMeasure():
            measure = _within_a_sentence(MEASURES[reading.measure].title)
            series = _within_a_sentence(SERIES[reading.series].title)
            return f"{'curvature of ' * reading.curvature}{measure} of {series}"
    return ""


def not_watched(reading: RuleInput) -> str:
    """Return the message of the technical alarm that says that a rule cannot be judged."""
    return f"Not monitored: {subject(reading)} cannot be measured"


def unit_of(reading: RuleInput, settings: Settings) -> str:
    """Return the unit of what a rule reads. It is empty for a pure number or a device's own."""
    match reading:
        case Rate():
            return SIGNALS[kinds_showing(reading.signal)[0]].unit
        case Silence():
            return "s"
        case Newest():
            return SERIES[reading.series].unit or ""
        case WindowMeasure():
            return MEASURES[reading.measure].unit_for(SERIES[reading.series].unit or "")
        case StudyFigure() if settings.preset:
            preset = parse_preset(settings.preset)
            for figure in (each for each in preset.figures if each.name == reading.name):
                unit = notes.analysed_unit(preset, SERIES[preset.series].unit or "")
                return notes.figure_unit(figure, unit)
    return ""


def _within_a_sentence(title: str) -> str:
    """Lower the capital of a plain word, but not of "RR" or "SpO₂"."""
    return title[0].lower() + title[1:] if title.split()[0][1:].islower() else title
