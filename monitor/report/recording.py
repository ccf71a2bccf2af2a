"""The report of one recording."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from monitor.analysis import summary
from monitor.analysis.parts import Parts
from monitor.analysis.results import Results
from monitor.model.edits import Edit
from monitor.model.series import SERIES
from monitor.model.text import clock, duration
from monitor.presets.notes import lag_seconds
from monitor.report.canvas import house_style
from monitor.report.document import Document
from monitor.report.methods import methods, screening_in_short
from monitor.report.quality_section import add_quality
from monitor.report.series_section import add_series
from monitor.report.study_section import add_study
from monitor.report.timeline_section import add_parts
from monitor.studies.study import Study


def write_report(
    path: str | PathLike[str],
    results: Results,
    study: Study | None = None,
    *,
    edits: Sequence[Edit] = (),
    by_label: bool = False,
    overwrite: bool = False,
    segments: Parts | None = None,
    phases: Parts | None = None,
) -> list[Path]:
    """Write one recording's report, and return its files, the page first.

    - `path`: the page, whose name ends in .html. Figures and tables go into a folder beside it.
    - `results`: from `analyze`.
    - `study`: from `run_study`, for a section on a preset's results.
    - `edits`: the beat edits that the results were made with, for the methods to name.
    - `by_label`: whether to give curves for each label too.
    - `overwrite`: whether an earlier report there may be replaced.
    - `segments`: from `results.segments`, for a section on them.
    - `phases`: from `results.phases`, to show other measures than its default ones.
    """
    name = results.info.name or "Recording"
    document = Document(Path(path), name, "Lagged Poincaré analysis", overwrite=overwrite)
    analysed = [each.channel for each in results.channels if each.events is not None]
    phases = phases or results.phases()
    bad = results.bad_stretches()
    with house_style():
        document.facts(_facts(results, study))
        document.warnings(_warnings(results, study))
        if study:
            add_study(document, results, study)
        add_parts(document, results, phases, "Phases")
        for series in results.series.values():
            channel = SERIES[series.name].channel_among(analysed)
            add_series(
                document,
                series,
                lag_seconds(channel, results.settings) if channel else None,
                study if study and study.preset.series == series.name else None,
                results.labels() if by_label else {},
                phases.stretches,
                [(each.start_s, each.end_s) for each in bad if each.series == series.name],
            )
        if segments:
            add_parts(document, results, segments, "Segments")
        add_quality(document, results, bad)
        document.section("Methods")
        document.paragraph(*methods(results, study, edits))
    return document.write()


def _facts(results: Results, study: Study | None) -> dict[str, str]:
    info, settings = results.info, results.settings
    length = duration(results.end_s - info.start_s)
    first, last = (
        results.timekeeper().cells(time_s)[-1] for time_s in (info.start_s, results.end_s)
    )
    return {
        "Format": info.format,
        "Recorded": info.started_at.isoformat(" ", "seconds") if info.started_at else "",
        "Analysed": f"{clock(info.start_s)} to {clock(results.end_s)} ({length})",
        "By the clock": f"{first} to {last}" if info.started_at else "",
        "Preset": study.preset.name if study else "",
        "Screening": screening_in_short(settings),
    }


def _warnings(results: Results, study: Study | None) -> list[str]:
    simulated = ["These signals are simulated."] if results.info.simulated else []
    own = list(study.warnings) if study else []
    general = [f"{text[0].upper()}{text[1:]}." for text in summary.warnings(results)]
    if any("oximeters" in text for text in own):
        general = [text for text in general if "oximeters" not in text]
    return [*simulated, *own, *general]
