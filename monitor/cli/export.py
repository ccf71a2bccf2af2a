"""`bedside export`: write a recording as EDF+, WFDB or CSV."""

import argparse
import sys
from pathlib import Path

from acquisition.errors import UserError
from monitor.cli.file_options import add_file_options, read_options
from monitor.cli.progress import announce_compiling, progress_bar
from monitor.cli.settings_options import add_settings_options, read_settings

_SUFFIXES = {"edf": ".edf", "wfdb": ".hea", "beats": ".csv", "curves": ".csv"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording, ours or another's")
    parser.add_argument("out", type=Path, metavar="OUT", help="NAME.edf, NAME.hea or NAME.csv")
    parser.add_argument(
        "--format",
        choices=_SUFFIXES,
        help="by default as OUT's ending says. A CSV holds beats, or with 'curves' the windows",
    )
    parser.add_argument(
        "--measure",
        action="append",
        default=[],
        metavar="NAME",
        help="with 'curves', add a column for a measure of each window, such as rmssd or lf_hf; "
        "repeat it for several, or pass 'all'",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace existing files")
    parser.add_argument("--no-edits", action="store_true", help="leave saved beat edits out")
    parser.add_argument(
        "--anonymise", action="store_true", help="leave out labels, names, dates and free text"
    )
    add_settings_options(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> None:
    """Write the files, and print their names."""
    ending = args.out.suffix.lower()
    kind = args.format or next((k for k, suffix in _SUFFIXES.items() if suffix == ending), None)
    if kind is None or not args.out.name:
        raise UserError(f"{args.out}: end the name in .edf, .hea or .csv, or pass --format")
    out = args.out if ending == _SUFFIXES[kind] else Path(f"{args.out}{_SUFFIXES[kind]}")

    if args.measure and kind != "curves":
        raise UserError("--measure adds to the windows' table; pass --format curves too")

    from monitor.export.files import export
    from monitor.export.inputs import files_of
    from monitor.export.tables import further_measures
    from monitor.model.text import printable
    from monitor.recording.opening import open_source

    measures = further_measures(args.measure)
    source = open_source(args.file, read_options(args))
    settings = read_settings(args, source.settings)
    edits = () if args.no_edits else source.edits
    announce_compiling()
    with progress_bar("exporting", source.info.start_s, source.info.end_s) as progress:
        written, remarks = export(
            source,
            out,
            kind,
            settings,
            edits=edits,
            overwrite=args.overwrite,
            inputs=[*files_of(args.file), *filter(None, [args.labels])],
            anonymise=args.anonymise,
            progress=progress,
            measures=measures,
        )
    for remark in remarks:
        print(f"bedside: {printable(remark)}", file=sys.stderr)
    print(*written, sep="\n")
