"""The methods paragraph, from the settings that were really used."""

from collections import Counter
from collections.abc import Iterator, Sequence

from acquisition.source import Kind
from kernels.screening.readings import AMPLITUDE_RATIO
from monitor.analysis.results import Results
from monitor.engine.screening import BREATH_RANGE_S, HEART_RANGE_MS, TEMPERATURE_RANGE_C
from monitor.lags.curves import CURVATURE_LAGS
from monitor.model.edits import Edit
from monitor.model.measures import TITLES, duration, lag_time
from monitor.model.series import BREATH_INTERVAL, PULSE_AMPLITUDE, SERIES, TEMPERATURE
from monitor.model.settings import Settings
from monitor.presets.notes import lag_seconds
from monitor.presets.preset import Preset
from monitor.presets.windows import LEAST_COVERED
from monitor.studies.study import Study
from monitor.support.version import __version__

_SCREENINGS = {"auto": "automatic", "labels": "by beat labels alone, if any", "off": "off"}
_GAP_RULES = {"break": "rejected values keep their place", "join": "accepted values are joined"}
_DETECTED = {
    Kind.ECG: "R peaks were detected in the ECG ({}), giving RR intervals.",
    Kind.PPG: "Pulses were detected in the PPG ({}), giving their intervals and their amplitudes "
    "(each peak less the valley before it).",
    Kind.RESPIRATION: "Ends of inspiration were detected in the breathing signal ({}), giving "
    "breath intervals.",
}


def methods(results: Results, study: Study | None, edits: Sequence[Edit]) -> list[str]:
    """Return the sentences that describe how a recording was analysed."""
    settings = results.settings
    return [
        f"The recording was analysed with bedside-monitor {__version__}.",
        *_signals(results),
        *screening_methods(settings, tuple(results.series)),
        *_edits(edits),
        *lag_methods(settings),
        *_trends(results),
        *(preset_methods(study.preset, settings) if study else ()),
    ]


def screening_in_short(settings: Settings) -> str:
    """Name the screening and the gap rule, for the top of a page."""
    return f"{_SCREENINGS[settings.screening]}; {_GAP_RULES[settings.gaps]}"


def screening_methods(settings: Settings, series: tuple[str, ...]) -> Iterator[str]:
    """Name the screening and the gap rule, as they apply to these series."""
    if settings.screening == "off":
        yield "Screening was off: only missing values and intervals of zero or less were rejected."
    elif settings.screening == "labels":
        yield (
            "Screening was by labels alone: an interval was rejected if the recording labelled "
            "either of its beats as not normal. Without such labels, ectopic beats remain."
        )
    else:
        rules = ["missing values"]
        if any(SERIES[name].unit == "ms" for name in series):
            rules.append(
                "heart intervals outside {:g} to {:g} ms, or next to a beat that its timing, shape "
                "or label showed to be ectopic, missed or extra".format(*HEART_RANGE_MS)
            )
        if PULSE_AMPLITUDE.name in series:
            rules.append(f"amplitudes {AMPLITUDE_RATIO:g}-fold or more from the recent level")
        if BREATH_INTERVAL.name in series:
            rules.append("breath intervals outside {:g} to {:g} s".format(*BREATH_RANGE_S))
        if TEMPERATURE.name in series:
            rules.append("temperatures outside {:g} to {:g} °C".format(*TEMPERATURE_RANGE_C))
        yield f"Screening was automatic, and rejected {'; '.join(rules)}."
    if settings.gaps == "join":
        yield "Rejected values were removed and the rest joined, also across gaps."
    else:
        yield "A rejected value kept its place but joined no pair, and no pair spanned a gap."


def lag_methods(settings: Settings) -> Iterator[str]:
    """Define the measures."""
    yield (
        f"For each lag k from 1 to {settings.max_lag}, every value x[i] was paired with x[i+k]. "
        "SD1 is the sample standard deviation of (x[i+k] − x[i])/√2, SD2 that of "
        "(x[i+k] + x[i])/√2, SDLD that of x[i+k] − x[i], and r is the pairs' Pearson correlation. "
        "Partial autocorrelations were derived from r by the Durbin–Levinson recursion."
    )


def preset_methods(preset: Preset, settings: Settings) -> Iterator[str]:
    """Describe what a preset adds."""
    select, series = preset.select, SERIES[preset.series]
    yield (
        f"The preset was '{preset.name}'"
        + (f", after {preset.source}" * bool(preset.source)).rstrip(".")
        + "."
    )
    if select.drop_first:
        yield "An interval that began with the recording was dropped."
    if select.below is not None:
        yield f"Values of {select.below:g} {series.unit or 'units'} or more were rejected."
    if select.seconds:
        yield (
            f"The {duration(select.seconds)} with the least time lost to rejected values and gaps "
            "were selected, or the best shorter stretch if there were none."
        )
    if select.count:
        yield (
            f"The {select.count:,} consecutive values with no gap and the fewest rejected were "
            "selected."
        )
    if select.most_rejected < 1:
        yield (
            f"A stretch or window with over {100 * select.most_rejected:g}% rejected gave no "
            "result."
        )
    if preset.detrend:
        yield _detrending(preset.detrend.trend_modes, preset.detrend.z_score)
    if preset.lengths:
        lengths = "; ".join(f"{length:,}" for length in preset.lengths)
        yield (
            f"The analysis was repeated on the first N values (N = {lengths}), as far as there "
            "were so many."
        )
    if any(rule.take == "curvature" for rule in preset.figures):
        yield (
            "Curvature is the k² term of a least-squares quadratic through lags 1 to "
            f"{CURVATURE_LAGS}."
        )
    if preset.hourly:
        yield "Hours were counted from the start of the recording."
    if preset.sliding:
        window = preset.window(settings)
        yield (
            f"Means and SDs are over windows of {window} stepped by {window.step_s:g} s, without "
            "the window that ends with its stretch."
        )
        if series.per_minute and window.seconds:
            yield (
                f"Windows with intervals for under {LEAST_COVERED:.0%} of their time were left out."
            )
    if threshold := preset.threshold:
        yield (
            f"A window counted as like {threshold.above} if {TITLES[threshold.measure]} at lag "
            f"{threshold.lag} was above {threshold.published:g} (the published threshold) or above "
            f"{threshold.own_factor:g} times the recording's median (its own threshold)."
        )


def _detrending(trend_modes: int, z_score: bool) -> str:
    from kernels.emd.sifting import SIFTINGS

    modes = {0: "", 1: " and the slowest mode"}.get(
        trend_modes, f" and the {trend_modes} slowest modes"
    )
    return (
        "The values were split by empirical mode decomposition (natural cubic splines, "
        f"{SIFTINGS} siftings a mode), with rejected ones interpolated for that step alone. The "
        f"trend, taken as the residue{modes}, was subtracted"
        + (", and the rest was z-scored." if z_score else ".")
    )


def _signals(results: Results) -> Iterator[str]:
    for channel in (each.channel for each in results.channels if each.events is not None):
        if channel.kind is Kind.RR:
            yield (
                "RR intervals were taken from the recording, and one above "
                f"{results.settings.longest_interval_s:g} s counted as a gap."
            )
        elif lag_s := lag_seconds(channel, results.settings):
            yield f"One temperature reading was taken every {lag_time(lag_s)}, which is one lag."
        else:
            yield _DETECTED[channel.kind].format(f"channel {channel.name}, {channel.rate_hz:g} Hz")


def _edits(edits: Sequence[Edit]) -> Iterator[str]:
    if counts := Counter(edit.action for edit in edits):
        listed = ", ".join(f"{count:,} to {action}" for action, count in counts.items())
        yield f"Saved beat edits were applied: {listed}."


def _trends(results: Results) -> Iterator[str]:
    windows = [w for name in results.series for w in results.settings.windows_of(name)[:1]]
    if described := [f"{w} stepped by {w.step_s:g} s ({SERIES[w.series].title})" for w in windows]:
        yield f"Trends used windows of {'; '.join(described)}."
