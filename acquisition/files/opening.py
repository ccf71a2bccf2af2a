"""Choosing a file's reader by its content."""

import re
from functools import partial
from os import PathLike
from pathlib import Path

from acquisition.errors import UserError
from acquisition.files import labels, overrides, sheets
from acquisition.files.formats import (
    acqknowledge,
    bids,
    biopac,
    edf,
    empatica,
    fit,
    ibutton,
    ishne,
    labchart,
    labelled_beats,
    matlab,
    opensignals,
    polar,
    vital,
    wfdb_record,
    workbook,
)
from acquisition.files.streams import FileSource
from acquisition.files.tabular import delimited
from acquisition.files.text import TextFile
from acquisition.options import ReadOptions
from acquisition.source import Source

# Each has `matches(path, head)` and `read(path, options)`. The first that matches reads the file.
_FILE_FORMATS = (edf, ishne, fit, vital, wfdb_record, biopac, matlab, bids)
# Each has `matches(text)` and `read(text, options)`. What none of them claims is a plain table.
_TEXT_FORMATS = (opensignals, acqknowledge, polar, labchart, ibutton, labelled_beats, empatica)
_HEAD_BYTES = 1 << 14


def open_file(path: str | PathLike[str], options: ReadOptions | None = None) -> Source:
    """Open a recording in any format that we read, or raise `UserError` with the reason.

    `path` may also be a WFDB record's bare name, or an Empatica session's folder. `options` says
    which channels and times to take, and what the file does not tell.
    """
    options = options or ReadOptions()
    if re.match(r"[a-z][a-z0-9+]+:/", str(path)) and not Path(path).exists():
        raise UserError(f"{path} is an address; download the file, and give its path")
    path = Path(path)
    try:
        source = _read(path, options)
    except OSError as error:
        raise UserError(f"{error.filename or path}: {error.strerror or error}") from error
    if options.annotated_beats and not source.info.format.startswith("WFDB"):
        raise UserError(f"{path} is not a WFDB record; drop --annotated-beats")
    return overrides.apply(source.with_info(name=source.info.name or path.absolute().name), options)


def _read(path: Path, options: ReadOptions) -> FileSource:
    if not path.is_file():
        return _read_other(path, options)
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if sheets.is_workbook(path, head):
        return workbook.read(path, options, partial(_read_text, path))
    if options.sheet is not None:
        raise UserError(f"{path} is not a workbook; drop --sheet")
    if head.startswith(sheets.ZIP_SIGNATURE) and (session := empatica.read_archive(path, options)):
        return session
    if format_ := next((each for each in _FILE_FORMATS if each.matches(path, head)), None):
        source: FileSource = format_.read(path, options)
        return source
    return _read_text(path, TextFile.open(path), options)


def _read_other(path: Path, options: ReadOptions) -> FileSource:
    header = Path(f"{path}.hea")
    if header.is_file():
        return wfdb_record.read_record(header, path, options)
    if path.is_dir():
        if session := empatica.read_folder(path, options):
            return session
        raise UserError(f"{path} is a folder, and not an Empatica session; name a file in it")
    if path.exists():
        raise UserError(f"{path} is a pipe or a device; save the data to a file first")
    raise UserError(f"{path}: no such file")


def _read_text(path: Path, text: TextFile, options: ReadOptions) -> FileSource:
    if labels.is_stage_list(text):
        raise UserError(f"{path} holds labels only; open the beats (.rr) that go with it")
    reader = next((reader for reader in _TEXT_FORMATS if reader.matches(text)), delimited)
    source: FileSource = reader.read(text, options).measured(text.size)
    stages = Path(str(path).removesuffix(".gz")).with_suffix(".an")
    if reader is labelled_beats and options.labels is None and stages.is_file():
        stretches = tuple(labels.read_stages(TextFile.open(stages)))
        return source.with_info(stretches=stretches).assuming(
            f"Sleep stages come from {stages.name}."
        )
    return source
