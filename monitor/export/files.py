"""Make an export's files aside, and move them into place only when all is well."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from acquisition.errors import UserError
from acquisition.selection import Stream
from acquisition.source import Source
from monitor.analysis.results import analyze
from monitor.export.channels import ExportedChannel, collecting
from monitor.export.tables import write_beats, write_curves
from monitor.model.edits import Edit
from monitor.model.measures import Measure
from monitor.model.settings import Settings


def export(
    source: Source,
    path: Path,
    kind: str,
    settings: Settings,
    *,
    edits: Sequence[Edit] = (),
    overwrite: bool = False,
    progress: Callable[[float], None] | None = None,
    measures: Sequence[Measure] = (),
) -> tuple[list[Path], list[str]]:
    """Write "edf", "wfdb", "beats" or "curves". Return the files, and remarks on them.

    The curves gain a column for each of the `measures`.
    """
    if not path.parent.is_dir():
        raise UserError(f"there is no folder {path.parent}; make it first")
    _check_free([path], overwrite)
    sampled = source.info.channels if kind in ("edf", "wfdb") else ()
    kept = {c.name: ExportedChannel(c, source.info.start_s) for c in sampled if c.rate_hz}
    stream = Stream(source.info, lambda: collecting(source, kept))
    results = analyze(stream, settings, edits=edits, progress=progress)
    channels = [each for each in kept.values() if np.isfinite(each.values()).any()]
    remarks = list(results.assumptions)
    with tempfile.TemporaryDirectory(prefix=".export-", dir=path.parent) as aside:
        draft = Path(aside, path.name)
        if kind == "edf":
            from monitor.export.edf import write_edf

            remarks += write_edf(draft, results, channels)
            if edits:
                remarks.append(
                    "the edits show in the annotations, but analysing the EDF detects beats afresh"
                )
        elif kind == "wfdb":
            from monitor.export.wfdb_record import write_wfdb

            remarks += write_wfdb(draft, results, channels)
        elif kind == "beats":
            write_beats(draft, results)
        else:
            remarks += write_curves(draft, results, measures)
        drafts = sorted(Path(aside).iterdir())
        _check_free([path.with_name(each.name) for each in drafts], overwrite)
        return [each.replace(path.with_name(each.name)) for each in drafts], remarks


def _check_free(paths: list[Path], overwrite: bool) -> None:
    for path in paths:
        if path.exists() and not overwrite:
            raise UserError(f"{path} exists; choose another name, or pass --overwrite")
