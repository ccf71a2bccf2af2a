"""The methods paragraph, from the settings that were really used."""

from collections import Counter
from collections.abc import Iterator, Sequence

from kernels.emd.sifting import SIFTINGS
from kernels.screening.readings import amplitude_ratio
from monitor.analysis.results import Results
from monitor.lags.curves import CURVATURE_LAGS
from monitor.model.edits import Edit
from monitor.model.measures import MEASURES
from monitor.model.series import SERIES
from monitor.model.settings import STRICTNESS, Settings
from monitor.model.signals import SIGNALS
from monitor.model.text import duration
from monitor.presets.notes import lag_seconds, lag_time
from monitor.presets.preset import Preset
from monitor.presets.windows import LEAST_COVERED
from monitor.studies.study import Study
from monitor.support.version import __version__

_BANDS = (
    "Confidence intervals came from Bartlett's formula, for an autoregression with any steady "
    "tones that was fitted to the series.",
    "Curves were compared by their largest standardised difference in ln SD1, ln SD2 or "
    "ln(SD2/SD1) over all lags.",
)
_SCREENINGS = {"auto": "automatic", "labels": "by beat labels alone, if any", "off": "off"}
_GAP_RULES = {"break": "rejected values keep their place", "join": "accepted values are joined"}


def methods(results: Results, study: Study | None, edits: Sequence[Edit]) -> list[str]:
    """Return the sentences that describe how a recording was analysed."""
    settings = results.settings
    edited = {each.channel.name for each in results.channels if each.events is not None}
    return [
        f"The recording was analysed with bedside-monitor {__version__}.",
        *_signals(results),
        *screening_methods(settings, tuple(results.series)),
        *_edits([edit for edit in edits if edit.channel in edited]),
        *lag_methods(settings),
        *_BANDS,
        *evidence_methods(settings, [each.unit for each in results.series.values()]),
        *_trends(results),
        *(preset_methods(study.preset, settings) if study else ()),
    ]


def screening_in_short(settings: Settings) -> str:
    """Name the screening and the gap rule, for the top of a page."""
    screening = settings.screening_in_words.replace(
        settings.screening, _SCREENINGS[settings.screening]
    )
    return f"{screening}; {_GAP_RULES[settings.gaps]}"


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
        rules, tolerance = dict.fromkeys(["missing values"]), STRICTNESS[settings.strictness]
        for row in (SERIES[name] for name in series if SERIES[name].rejects):
            low, high = row.limits
            rules[row.rejects.format(low=low, high=high, ratio=amplitude_ratio(tolerance))] = None
        yield f"Screening was automatic, and rejected {'; '.join(rules)}."
        if tolerance != 1:
            yield (
                f"It was {settings.strictness}: a heartbeat's timing could stray {tolerance:g} "
                "times as far as by default."
            )
    if settings.gaps == "join":
        yield "Rejected values were removed and the rest joined, also across gaps."
    else:
        yield "A rejected value kept its place but joined no pair, and no pair spanned a gap."


def lag_methods(settings: Settings) -> Iterator[str]:
    """Define the measures."""
    yield f"For each lag k from 1 to {settings.max_lag}, every value x[i] was paired with x[i+k]."
    yield from (
        measure.method for measure in MEASURES.values() if measure.method and not measure.of_values
    )


def evidence_methods(settings: Settings, units: Sequence[str]) -> Iterator[str]:
    """Define the HRV measures that suit series in these `units`, and what counts as doubtful."""
    rows = (row for row in MEASURES.values() if row.of_values and any(map(row.suits, units)))
    yield from (row.method for row in rows if row.method)
    if "ms" in units:
        yield "VLF, LF and HF had the edges {:g}, {:g}, {:g} and {:g} Hz.".format(
            *settings.bands_hz
        )
    yield (
        f"Figures were marked as doubtful with fewer than {settings.least_pairs} pairs, over "
        f"{100 * settings.most_rejected:g}% of the values rejected, under "
        f"{100 * settings.least_covered:g}% of the time covered, or over "
        f"{100 * settings.most_irregular:g}% of the beats irregular or paced."
    )


def preset_methods(preset: Preset, settings: Settings) -> Iterator[str]:
    """Describe what a preset adds."""
    select, series = preset.select, SERIES[preset.series]
    source = f", after {preset.source.rstrip('.')}" * bool(preset.source)
    yield f"The preset was '{preset.name}'{source}."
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
            f"A window counted as like {threshold.above} if "
            f"{MEASURES[threshold.measure].title} at lag {threshold.lag} was above "
            f"{threshold.published:g} (the published threshold) or above "
            f"{threshold.own_factor:g} times the recording's median (its own threshold)."
        )


def _detrending(count: int, z_score: bool) -> str:
    modes = {0: "", 1: " and the slowest mode"}.get(count, f" and the {count} slowest modes")
    return (
        "The values were split by empirical mode decomposition (natural cubic splines, "
        f"{SIFTINGS} siftings a mode), with rejected ones interpolated for that step alone. The "
        f"trend, taken as the residue{modes}, was subtracted"
        + (", and the rest was z-scored." if z_score else ".")
    )


def _signals(results: Results) -> Iterator[str]:
    for channel in (each.channel for each in results.channels if each.events is not None):
        yield SIGNALS[channel.kind].method.format(
            channel=f"channel {channel.name}, {channel.rate_hz or 0:g} Hz",
            lag=lag_time(lag_seconds(channel, results.settings) or 0.0),
            longest_interval_s=results.settings.longest_interval_s,
        )
        if leads := [
            each.channel.name for each in results.channels if each.supports == channel.name
        ]:
            yield f"Each beat was put to a vote with {', '.join(leads)}, by signal quality."


def _edits(edits: Sequence[Edit]) -> Iterator[str]:
    if counts := Counter(edit.action for edit in edits for _ in edit.places):
        listed = ", ".join(f"{count:,} to {action}" for action, count in counts.items())
        yield f"Saved beat edits were applied: {listed}."


def _trends(results: Results) -> Iterator[str]:
    windows = [w for name in results.series for w in results.settings.windows_of(name)[:1]]
    if described := [f"{w} stepped by {w.step_s:g} s ({SERIES[w.series].title})" for w in windows]:
        yield f"Trends used windows of {'; '.join(described)}."
