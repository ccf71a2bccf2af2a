"""What is said beside a study's figures, live and offline alike."""

import math
from collections.abc import Sequence

from acquisition.kinds import KINDS, Form
from acquisition.source import Channel
from kernels.arrays import Floats
from monitor.model.measures import MEASURES
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.text import duration
from monitor.model.values import Values
from monitor.presets.blocks import FigureRule, Published
from monitor.presets.preset import Preset
from monitor.presets.takes import OF_THE_STRETCH, OF_THE_THRESHOLD

# Lags this close to a study's are the study's: a logger's clock and the stride's rounding differ
# by less, and the usual logging intervals by more.
SAME_LAG = 0.05


def lag_seconds(channel: Channel, settings: Settings) -> float | None:
    """Return the time that one lag stands for, if the values lie on a grid."""
    if (
        channel.kind.form is not Form.READING
        or not channel.rate_hz
        or KINDS[channel.kind].only_listed
    ):
        return None
    return settings.reading_stride(channel.kind, channel.rate_hz) / channel.rate_hz


def lag_time(seconds: float) -> str:
    """Return the time that a lag stands for, in minutes as the studies give it."""
    return duration(seconds, exact_in=("min",))


def lag_warning(preset: Preset, lag_s: float | None) -> str:
    """Say so if a lag here is another length of time than in the study."""
    wanted_s = preset.overrides.get("temperature_every_s")
    if not (lag_s and wanted_s) or math.isclose(lag_s, wanted_s, rel_tol=SAME_LAG):
        return ""
    return (
        f"One lag is {lag_time(lag_s)} here and {lag_time(wanted_s)} in the study, "
        "so the results cannot be compared with it."
    )


def gain_warning(series: str, channel: Channel) -> str:
    """Say so if the series is of amplitudes that the device may have rescaled."""
    if SERIES[series].unit is not None or not channel.auto_gain:
        return ""
    return "Many oximeters rescale their waveform, which distorts amplitudes."


def unexpected(series: str, values: Values) -> Floats:
    """Return the times of the accepted values that lie outside the series' expected range."""
    if (expected := SERIES[series].expected) is None:
        return values.time[:0]
    is_outside = (values.value < expected.low) | (values.value > expected.high)
    return values.time[values.accepted & is_outside]


def unexpected_warning(series: str, which: str) -> str:
    """Say that these values lie outside the series' expected range."""
    expected, unit = SERIES[series].expected, SERIES[series].unit
    assert expected is not None
    return (
        f"{which} lie outside {expected.low:g} to {expected.high:g} {unit}, the range of "
        f"{expected.of}, and still count. {expected.advice}"
    )


def own_rules(preset: Preset, unit: str) -> list[str]:
    """Return what a preset does to screened values, each as it would follow "The study"."""
    select, rules = preset.select, []
    if select.drop_first:
        rules.append("drops the wait for the first beat")
    if select.below is not None:
        rules.append(f"rejects values of {select.below:g} {unit} or more")
    if preset.detrend:
        rules.append("detrends" + " and z-scores" * preset.detrend.z_score + " the values")
    return rules


def scope(rule: FigureRule) -> str:
    """Return which part of a finished recording a figure is of."""
    if rule.take in OF_THE_THRESHOLD:
        return "all windows"
    return "windows in the selected stretch" if rule.take in OF_THE_STRETCH else "selected stretch"


def analysed_unit(preset: Preset, series_unit: str) -> str:
    """Return the unit of the values that the curves are made of."""
    return "" if preset.detrend and preset.detrend.z_score else series_unit


def figure_unit(rule: FigureRule, unit: str) -> str:
    """Return a figure's unit, given that of the analysed values."""
    is_share = rule.take in OF_THE_THRESHOLD and rule.take != "own_threshold"
    return "%" if is_share else MEASURES[rule.measure].unit_for(unit)


def figure_title(rule: FigureRule, lag_s: float | None) -> str:
    """Return a figure's title, with its lag as a time if it is one."""
    has_lag = rule.take != "curvature" and MEASURES[rule.measure].per_lag
    return f"{rule.title} ({lag_time(rule.lag * lag_s)})" if lag_s and has_lag else rule.title


def published_note(values: Sequence[Published], figure: str, length: int | None) -> str:
    """Return the published means of a figure, at this series length if they depend on one."""
    said = [
        f"{each.group} {as_printed(each)}"
        for each in values
        if each.figure == figure and each.length in (None, length)
    ]
    return f"Published group means: {'; '.join(said)}." if said else ""


def as_printed(value: Published) -> str:
    """Return a published mean, with its SD if there is one."""
    numbers = [value.mean] if value.sd is None else [value.mean, value.sd]
    decimals = max(len(f"{each:.8f}".rstrip("0").partition(".")[2]) for each in numbers)
    return " ± ".join(f"{each:.{decimals}f}" for each in numbers)
