"""`bedside analyze`: the curves of one recording."""

import argparse
import dataclasses
import json
import sys
from pathlib import Path

from acquisition.errors import UserError
from monitor.cli.file_options import add_file_options, read_options
from monitor.cli.progress import announce_compiling, progress_bar
from monitor.cli.settings_options import add_settings_options, read_settings
from monitor.cli.time_options import length_s
from monitor.model.text import jsonable, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording, ours or another's")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--by-label", action="store_true", help="also give curves for each label")
    parser.add_argument(
        "--every",
        type=length_s,
        metavar="TIME",
        help="also give a row for each segment, such as 5min",
    )
    parser.add_argument(
        "--measure",
        action="append",
        metavar="NAME[@LAG]",
        help="a column for segments and phases, such as lf_hf or sd1@5; may be repeated "
        "(default: the preset's measures, or r, sd1, sd2 and sd1_sd2)",
    )
    parser.add_argument(
        "--report",
        nargs="?",
        const="",
        metavar="HTML",
        help="write a page, with its figures and tables in a folder beside it "
        "(default: FILE's name with -report.html, in this folder)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing report")
    parser.add_argument("--no-edits", action="store_true", help="leave saved beat edits out")
    parser.add_argument(
        "--anonymise", action="store_true", help="leave out labels, names, dates and free text"
    )
    add_settings_options(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> None:
    """Analyse the file, and print or write the results."""
    from monitor.recording.opening import open_source

    source = open_source(args.file, read_options(args))
    settings = read_settings(args, source.settings)

    from monitor.analysis import parts, summary
    from monitor.analysis.results import analyze

    parts.chosen_measures(args.measure, settings)  # A slip should not cost the whole analysis.
    if args.every is not None:
        parts.check_segment_length(args.every, (source.info.end_s or 0.0) - source.info.start_s)
    stem = "anonymous" if args.anonymise else args.file.absolute().stem
    page = Path(args.report or f"{stem}-report.html")
    if args.report is not None:
        from monitor.report.document import check_report

        check_report(page, overwrite=args.overwrite)
    announce_compiling()
    edits = () if args.no_edits else source.edits
    with progress_bar("analysing", source.info.start_s, source.info.end_s) as progress:
        results = analyze(source, settings, edits=edits, progress=progress)
    if not results.series:
        names = ", ".join(f"'{channel.name}'" for channel in results.info.channels[:12])
        raise UserError(
            f"{args.file}: nothing to analyse, as no name or shape tells of a signal that is "
            f"analysed ({names}); if there is one, pass --signal KIND and --channel NAME"
        )
    if args.by_label and not results.labels():
        raise UserError(
            f"{args.file} has no labelled stretches and no phases; add some with bedside edit, or "
            "pass --labels with a CSV of start,end,label"
        )
    study = None
    if settings.preset is not None:
        from monitor.presets.preset import parse_preset
        from monitor.studies.run import run_study

        study = run_study(results, parse_preset(settings.preset))
    if args.anonymise:
        from monitor.analysis.anonymous import anonymised, renamed_edits

        named, (results, labels) = results, anonymised(results)
        edits = tuple(renamed_edits(edits, named, results))
        if study and study.unit:
            study = dataclasses.replace(study, unit=results.series[study.preset.series].unit)
        for text in (*named.assumptions, *(f"{new} is '{old}'" for new, old in labels.items())):
            print(f"bedside: {printable(text)}", file=sys.stderr)
    segments = None if args.every is None else results.segments(args.every, args.measure)
    phases = results.phases(args.measure)
    if args.measure and segments is None and not phases:
        raise UserError("--measure chooses columns for segments or phases; add --every")
    if args.report is not None:
        from monitor.report.recording import write_report

        write_report(
            page,
            results,
            study,
            edits=edits,
            by_label=args.by_label,
            overwrite=args.overwrite,
            segments=segments,
            phases=phases,
        )
        print(f"bedside: wrote {page}", file=sys.stderr)
    if args.json:
        found = summary.as_json(results, args.by_label, segments, phases)
        found |= {"study": jsonable(study.to_dict())} if study else {}
        print(json.dumps(found, allow_nan=False))
        return
    print("\n".join(summary.as_lines(results, args.by_label, segments, phases)))
    if study:
        series, lines = results.series[study.preset.series], study.lines()
        if difference := study.difference_from(series.companions(), series.unit):
            lines.append(f"  {difference}")
        print("", *map(printable, lines), sep="\n")
