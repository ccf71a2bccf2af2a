"""Make an export's files aside, and move them into place only when all is well."""

import contextlib
import errno
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from acquisition.errors import UserError
from acquisition.selection import Stream
from acquisition.source import Source
from monitor.analysis.anonymous import anonymised
from monitor.analysis.results import Results, analyze
from monitor.export.channels import ExportedChannel, collecting
from monitor.export.edf import write_edf
from monitor.export.tables import write_beats, write_curves
from monitor.export.wfdb_record import check_name, write_wfdb
from monitor.model.edits import Edit
from monitor.model.measures import Measure
from monitor.model.settings import Settings
from monitor.support.scratch import draft_folder, nameless_file


def export(
    source: Source,
    path: Path,
    kind: str,
    settings: Settings,
    *,
    edits: Sequence[Edit] = (),
    overwrite: bool = False,
    inputs: Sequence[Path] = (),
    anonymise: bool = False,
    progress: Callable[[float], None] | None = None,
    measures: Sequence[Measure] = (),
) -> tuple[list[Path], list[str]]:
    """Write "edf", "wfdb", "beats" or "curves". Return the files, and remarks on them.

    The curves gain a column for each of the `measures`.
    `inputs` are never replaced. With `anonymise`, the remarks say what each label was called.
    """
    if not path.parent.is_dir():
        raise UserError(f"there is no folder {path.parent}; make it first")
    if kind == "wfdb":
        check_name(path)
    _check_free([path], overwrite, inputs)
    sampled = source.info.channels if kind in ("edf", "wfdb") else ()
    with _told_as(path), nameless_file(path.parent) as scratch:
        start_s = source.info.start_s
        kept = {c.name: ExportedChannel(c, start_s, scratch) for c in sampled if c.rate_hz}
        stream = Stream(source.info, lambda: collecting(source, kept))
        results = analyze(stream, settings, edits=edits, progress=progress)
        remarks = list(results.assumptions)
        if anonymise:
            results, labels = anonymised(results)
            remarks += [f"{new} is '{old}'" for new, old in labels.items()]
            for old, new in zip(source.info.channels, results.info.channels, strict=True):
                if old.name in kept:
                    kept[old.name].source = new
        channels = [each.on_even_grid() for each in kept.values() if each.known]
        for channel, counted in zip(channels, (c for c in kept.values() if c.known), strict=True):
            if lost := counted.known - channel.known:
                remarks.append(
                    f"{lost:,} readings of {channel.source.name} came faster than its usual "
                    f"{channel.rate_hz:g} a second, and are left out"
                )
        with draft_folder(path.parent, ".export-") as aside:
            remarks += _write(aside / path.name, kind, results, channels, measures)
            drafts = sorted(aside.iterdir())
            _check_free([path.with_name(each.name) for each in drafts], overwrite, inputs)
            written = [each.replace(path.with_name(each.name)) for each in drafts]
    further = (path.with_stem(f"{path.stem}_{n}") for n in range(2, 65) if kind == "wfdb")
    if stale := [each.name for each in further if each.exists() and each not in written]:
        remarks.append(f"left as they were, and no part of this export: {', '.join(stale)}")
    if edits and kind == "edf":
        remarks.append(
            "the edits show in the annotations, but analysing the EDF detects beats afresh"
        )
    return written, remarks


def _write(
    path: Path,
    kind: str,
    results: Results,
    channels: list[ExportedChannel],
    measures: Sequence[Measure],
) -> list[str]:
    if kind == "beats":
        write_beats(path, results)
        return []
    if kind == "curves":
        return write_curves(path, results, measures)
    return (write_edf if kind == "edf" else write_wfdb)(path, results, channels)


@contextlib.contextmanager
def _told_as(path: Path) -> Iterator[None]:
    """Name the export, and not a draft of it, when its disk is full or refuses."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES):
            raise
        raise UserError(f"cannot write {path}: {error.strerror}; choose another place") from None


def _check_free(paths: list[Path], overwrite: bool, inputs: Sequence[Path]) -> None:
    for path in filter(Path.exists, paths):
        if any(map(path.samefile, filter(Path.exists, inputs))):
            raise UserError(
                f"{path} belongs to the recording that is being read; choose another name"
            )
        if not overwrite:
            raise UserError(f"{path} exists; choose another name, or pass --overwrite")
