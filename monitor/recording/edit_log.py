"""A person's edits to the beats of any file, as a log beside it that only ever grows."""

import getpass
import json
import math
import os
import zlib
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path

from acquisition.errors import UserError
from monitor.model.edits import Action, Edit
from monitor.recording import plain
from monitor.recording.header import FORMAT_VERSION, LONGEST_S
from monitor.recording.reader import Recording, is_recording
from monitor.support import private

SUFFIX = ".edits.jsonl"
_LARGEST_BYTES = 32 << 20
EDITOR_VARIABLE = "BEDSIDE_EDITOR"


def editor() -> str:
    """Return the name that edits are saved under: `BEDSIDE_EDITOR`, or else the login name."""
    try:
        return os.environ.get(EDITOR_VARIABLE) or getpass.getuser()
    except (OSError, KeyError, ImportError):  # An account need not have a name.
        return ""


class EditLog:
    """The edits of one file. Each is on disk before it counts, and so is each undo."""

    def __init__(self, path: str | PathLike[str]) -> None:
        owner, self._recording_id = _owner(Path(path))
        self.path = Path(f"{owner}{SUFFIX}")
        self.edits: tuple[Edit, ...] = ()
        """Those that have not been undone, oldest first."""
        self.warning = ""
        """Says so if its last line is cut short."""
        self._parsed = b""
        self._read()

    def add(self, edit: Edit) -> None:
        """Save an `edit` or raise `UserError`. Unless it names its maker, that is `editor()`."""
        self._append({"edit": _checked(replace(edit, by=edit.by or editor()))})

    def undo(self) -> Edit | None:
        """Take back the newest edit, and return it. None if there is none."""
        self._read()
        if not self.edits:
            return None
        edit = self.edits[-1]
        self._append({"undo": True, "by": editor()})
        return edit

    def _append(self, entry: dict[str, object]) -> None:
        at = datetime.now().astimezone().replace(microsecond=0)
        head = {"version": FORMAT_VERSION, "at": at, "recording": self._recording_id}
        fields = json.loads(plain.dumps(head | entry))
        line = plain.dumps(fields | {"crc32": _checksum(fields)}).encode() + b"\n"
        whole, is_torn = self._read()
        if len(whole) + len(line) > _LARGEST_BYTES:
            raise UserError(
                f"{self.path} is full, at {_LARGEST_BYTES >> 20} MB; the edit is not saved"
            )
        try:
            with open(self.path, "ab", opener=private.opener) as file:
                if is_torn:
                    file.truncate(len(whole))
                file.write(line if whole.endswith(b"\n") or not whole else b"\n" + line)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise UserError(
                f"cannot save the edit to {self.path}: {error.strerror}; "
                "copy the recording to a folder that you can write to"
            ) from None
        self._read()

    def _read(self) -> tuple[bytes, bool]:
        """Load the edits. Return the log's whole lines, and whether a crash tore one more."""
        content, is_torn = self._content(), False
        # Lines are only ever added, so those that were read before need not be parsed again.
        known = self._parsed if content.startswith(self._parsed) else b""
        edits = list(self.edits) if known else []
        lines = content[len(known) :].splitlines(keepends=True)
        for number, line in enumerate(lines, 1 + len(known.splitlines())):
            try:
                if line.strip():
                    self._apply(json.loads(line), edits)
            except plain.MALFORMED as error:
                if _is_torn(line, error):
                    content, is_torn = content[: -len(line)], True
                    continue
                cause = error if isinstance(error, UserError) else "this is not an edit"
                raise UserError(f"{self.path}, line {number}: {cause}; mend or delete it") from None
        self.edits, self._parsed = tuple(edits), content if content.endswith(b"\n") else b""
        self.warning = (
            f"The last line of {self.path.name} is cut short, so one edit is lost." * is_torn
        )
        return content, is_torn

    def _apply(self, entry: dict[str, object], edits: list[Edit]) -> None:
        version = plain.build(int, entry["version"])
        if "crc32" in entry and entry.pop("crc32") != _checksum(entry):
            raise UserError("it fails its checksum, so it is damaged or was changed")
        if version > FORMAT_VERSION:
            raise UserError("it was written by a newer bedside-monitor")
        if entry.get("recording") not in (None, self._recording_id):
            return  # It is of an earlier recording that had this name.
        if "undo" in entry:
            del edits[-1:]
        else:
            edits.append(_checked(plain.build(Edit, entry["edit"])))

    def _content(self) -> bytes:
        if not os.path.isfile(self.path):  # noqa: PTH113 - unlike Path's, it never raises.
            return b""
        try:
            if self.path.stat().st_size > _LARGEST_BYTES:
                raise UserError(f"{self.path} is too large for a log of edits; move it away")
            return self.path.read_bytes()
        except OSError as error:
            raise UserError(f"{self.path}: {error.strerror}") from None


def _checksum(entry: dict[str, object]) -> int:
    return zlib.crc32(plain.dumps(entry).encode())


def _is_torn(line: bytes, error: Exception) -> bool:
    """A whole entry with something after it was not cut by a crash: its line feed is damaged."""
    is_unfinished = isinstance(error, json.JSONDecodeError) and error.msg != "Extra data"
    return is_unfinished and not line.endswith(b"\n")


def _checked(edit: Edit) -> Edit:
    if edit.action in (Action.MOVE, Action.EXCLUDE) and edit.to_s is None:
        raise UserError(f"to {edit.action} needs a second time")
    if len(edit.more_to_s) != (0 if edit.to_s is None else len(edit.more_s)):
        raise UserError("each of an edit's stretches needs a start and an end")
    if not math.isfinite(sum((edit.time, edit.to_s or 0.0, *edit.more_s, *edit.more_to_s))):
        raise UserError("an edit's times must be numbers")
    if edit.mark and not abs(edit.mark.time) + abs(edit.mark.duration_s) <= LONGEST_S:
        raise UserError("a mark's time must lie within the recording")
    return edit


def _owner(path: Path) -> tuple[Path, str | None]:
    """Return one name for all the names that open the same data, and a recording's id."""
    if is_recording(path):
        recording = Recording(path)
        return recording.path, recording.id
    headers = [Path(f"{path}.hea")]
    if path.suffix in (".dat", ".atr", ".mat"):
        headers.append(path.with_suffix(".hea"))
    return next(filter(os.path.isfile, headers), path if path.name else path.absolute()), None
