"""`bedside cohort`: statistics over the recordings that a manifest names."""

import argparse
import json
import sys
from pathlib import Path

from acquisition.errors import UserError
from monitor.cli.file_options import add_file_options, read_options
from monitor.cli.progress import announce_compiling, progress_bar
from monitor.cli.settings_options import add_settings_options, read_settings
from monitor.model.series import SERIES

MOST_JOBS = 61  # What Windows can wait for.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add = parser.add_argument
    add(
        "manifest",
        type=Path,
        metavar="MANIFEST.csv",
        help="a table with the columns file, subject and group, and optionally condition, "
        "stretch, follow_up, event and any covariates",
    )
    add("--data", type=Path, metavar="FOLDER", help="where the files are (default: beside it)")
    add("--series", choices=SERIES, help="without a preset (default: the first file's first)")
    add("--by-label", action="store_true", help="make a condition of each label in the recordings")
    add(
        "--primary",
        metavar="MEASURE",
        help="the measure that the study was planned to test, such as rmssd, or sd1@5 for SD1 at "
        "lag 5; the rest is then exploratory",
    )
    add(
        "--hrv",
        action=argparse.BooleanOptionalAction,
        help="also test the spectrum, DFA, entropy and the like (default: if there is no preset)",
    )
    add("--log", action="store_true", help="test logarithms, and give ratios for differences")
    add(
        "--reference",
        action="append",
        default=[],
        metavar="NAME",
        help="the group or condition that others are compared with (default: the first)",
    )
    add(
        "--covariate",
        action="append",
        metavar="COLUMN",
        help="correlate with and adjust for this column; may be repeated (default: all)",
    )
    add(
        "--correction",
        choices=("holm", "fdr"),
        default="holm",
        help="how p-values are corrected across lags (default holm)",
    )
    add("--json", action="store_true", help="print one JSON object")
    report = parser.add_mutually_exclusive_group().add_argument
    report(
        "--report",
        nargs="?",
        metavar="HTML",
        help="the page to write, with its figures and tables in a folder beside it "
        "(default: the manifest's name with -report.html, in this folder)",
    )
    report("--no-report", action="store_true", help="only print")
    add("--overwrite", action="store_true", help="replace an existing report")
    add("--no-edits", action="store_true", help="leave saved beat edits out")
    add("--anonymise", action="store_true", help="give subjects and files numbers for their names")
    add("--jobs", type=int, metavar="N", help="files at a time (default: one for each core)")
    add_settings_options(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> None:
    """Measure each recording, compare the subjects, and print and write the results."""
    if args.jobs is not None and not 1 <= args.jobs <= MOST_JOBS:
        raise UserError(f"--jobs must be from 1 to {MOST_JOBS}, not {args.jobs}")

    from monitor.cohort import compare, read_manifest, summary
    from monitor.cohort.comparing import require_libraries
    from monitor.cohort.measuring import measure_cohort, with_preset
    from monitor.cohort.variables import families_of, find_variable
    from monitor.model.measures import Group, measures_in
    from monitor.model.text import printable
    from monitor.presets.preset import parse_preset
    from monitor.report.cohort import write_cohort_report
    from monitor.report.document import check_report
    from monitor.support import cores

    manifest = read_manifest(args.manifest, folder=args.data, covariates=args.covariate)
    settings, options = read_settings(args), read_options(args)
    require_libraries()
    if args.primary:  # A slip of the hand should not cost the whole analysis.
        preset = parse_preset(with_preset(settings, args.series, manifest, options).preset or "")
        unit = SERIES[preset.series].unit or ""
        lead = find_variable(families_of(preset, settings.max_lag, unit, True), args.primary)
        args.hrv = lead.measure in measures_in(Group.VARIABILITY) or args.hrv
    page = Path(
        args.report or f"{'anonymous' if args.anonymise else args.manifest.stem}-report.html"
    )
    if not args.no_report:
        check_report(page, overwrite=args.overwrite)

    announce_compiling()
    with progress_bar("analysing", 0, 1) as progress:
        cohort = measure_cohort(
            manifest,
            settings,
            options,
            series=args.series,
            by_label=args.by_label,
            references=args.reference,
            edits=not args.no_edits,
            jobs=args.jobs or min(len(cores.usable()), MOST_JOBS),
            progress=progress,
            hrv=args.hrv,
        )
    if args.anonymise:
        from monitor.cohort.anonymous import anonymised

        withheld = [*cohort.warnings, *(f"{f.entry.file}: {f.reason}" for f in cohort.failures)]
        cohort, subjects = anonymised(cohort)
        for text in (*withheld, *(f"{new} is '{old}'" for new, old in subjects.items())):
            print(f"bedside: {printable(text)}", file=sys.stderr)
    with progress_bar("comparing", 0, 1) as progress:
        statistics = compare(
            cohort,
            correction=args.correction,
            primary=args.primary,
            log=args.log,
            progress=progress,
        )
    # The page comes first, so that it is there even if a reader of the output stops early.
    if not args.no_report:
        write_cohort_report(page, cohort, statistics, overwrite=args.overwrite)
    if args.json:
        print(json.dumps(summary.as_json(cohort, statistics), allow_nan=False), flush=True)
    else:
        print("\n".join(summary.as_lines(cohort, statistics)), flush=True)
    if cohort.failures:
        total = len(cohort.failures) + len(cohort.observations)
        print(f"bedside: {len(cohort.failures):,} of {total:,} were left out", file=sys.stderr)
    if not args.no_report:
        print(f"bedside: wrote {page}", file=sys.stderr)
