"""The spectrum of a whole series, and its other measures of variability."""

import math

from monitor.analysis.results import SeriesResult
from monitor.drawing.panels import draw_spectrum
from monitor.model.measures import MEASURES, variability_by_name
from monitor.model.series import SERIES
from monitor.report.canvas import Chart
from monitor.report.document import Document


def add_variability(document: Document, series: SeriesResult) -> None:
    """Add what the series is long enough for."""
    hrv, verdict = series.hrv(), series.verdict()
    found = variability_by_name(hrv, series.unit)
    what = f"{SERIES[series.name].title} over the whole recording"
    spectra = {"Welch": hrv.spectrum, "Lomb–Scargle": hrv.lomb_spectrum}
    if known := {name: each for name, each in spectra.items() if each.known}:
        chart = Chart(2.1, 2, 2, sharey=True)
        for axes, (name, spectrum) in zip(chart.panels, spectra.items(), strict=True):
            draw_spectrum(
                axes, spectrum.frequency_hz, spectrum.density, spectrum.bands, verdict.doubtful
            )
            axes.set_title(name, pad=12)
        chart.panels[1].set_ylabel("")
        document.figure(
            f"{series.name} spectrum",
            chart,
            f"{what}: spectrum. The top of VLF may be cut off. {verdict.sentence}",
        )
        densities = {name: each.density for name, each in known.items()}
        document.columns(
            f"{series.name} spectrum", {"frequency_hz": hrv.spectrum.frequency_hz, **densities}
        )
    rows = [(MEASURES[name], value) for name, value in found.items()]
    if shown := [(row, value) for row, value in rows if not math.isnan(value)]:
        doubts = " ".join(verdict.doubts.keys)
        left_out = "What is not listed needs a longer or less broken series. " * (shown != rows)
        document.table(
            f"{series.name} variability",
            ["Measure", "Value", "Unit"],
            [[row.title, value, row.unit_for(series.unit)] for row, value in shown],
            f"{what}: variability. {left_out}{verdict.sentence}",
            saved=(
                ("measure", "value", "unit", "doubts"),
                [[row.name, value, row.unit_for(series.unit), doubts] for row, value in rows],
            ),
        )
