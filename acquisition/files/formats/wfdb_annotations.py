"""A WFDB record's annotations: labelled beats, rhythms and comments."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import UserError
from acquisition.files.intervals import BEAT_LABELS, NORMAL_LABELS, interval_source
from acquisition.files.libraries import FormatError, decoding
from acquisition.files.streams import FileSource
from acquisition.source import Mark, MarkRole, SourceInfo, Stretch

# Reviewed annotations come before a detector's.
_ANNOTATORS = (".atr", ".ecg", ".qrs")
_NOT_ANNOTATIONS = ("", ".hea", ".dat", ".mat")
_RHYTHM_CHANGE = "+"
# A change of signal quality with both these bits in its subtype begins an unreadable stretch.
_QUALITY_CHANGE, _UNREADABLE = "~", 0x30
# A note is a byte of length, a byte from 0xfc up, and its text.
_DEFINITION = re.compile(rb"(?=(.)[\xfc-\xff](## .{0,252}))", re.DOTALL)
_LARGEST_BYTES = 64 << 20
_COMMENT = '"'
ROLE_SUBTYPES = {MarkRole.NOTE: ord("M"), MarkRole.PHASE: ord("P")}
"""Our exports state a mark's role in the subtype of its comment."""


@dataclass(frozen=True, slots=True, eq=False)
class Annotations:
    """One annotation file."""

    file: str
    beats_s: NDArray[np.float64]
    normal: NDArray[np.bool_]
    marks: list[Mark]
    rhythms: list[Mark]
    fault: str = ""
    unreadable: Sequence[tuple[int, float]] = ()
    """For each unreadable stretch, how many beats come before it, and when it ends."""

    def intervals(self, info: SourceInfo) -> FileSource:
        """Return the beats as ready-made intervals."""
        steps_s = np.diff(self.beats_s)
        kept, breaks = np.ones(len(steps_s), np.bool_), np.zeros(len(steps_s), np.bool_)
        for beats, end_s in self.unreadable:
            if 0 < beats <= len(steps_s):
                breaks[beats - 1] = True
                # A stretch that is over by the time of the beat before it hides no other beat.
                kept[beats - 1] &= end_s <= self.beats_s[beats - 1] < self.beats_s[beats]
        if not kept.any():
            raise UserError(f"{self.file} marks all the time between its beats as unreadable")
        lost_s = np.diff(np.where(kept, 0.0, steps_s).cumsum()[kept], prepend=0.0)
        after_break = np.diff(breaks.cumsum()[kept], prepend=0) > 0
        source = interval_source(
            replace(info, format="WFDB annotations"),
            steps_s[kept] * 1000,
            "ms",
            normal=(self.normal[1:] & self.normal[:-1])[kept],
            first_beat_s=float(self.beats_s[0]),
            lost_s=np.where(after_break, lost_s, np.nan),
        )
        return self._noted(source).assuming(f"Beats and their labels come from {self.file}.")

    def beside(self, source: FileSource) -> FileSource:
        """Return the record's signals, with the comments and rhythms."""
        if len(self.beats_s) > 1:
            source = source.assuming(
                f"Beats are detected in the signal; --annotated-beats takes them from {self.file}."
            )
        return self._noted(source)

    def _noted(self, source: FileSource) -> FileSource:
        ends_s = [rhythm.time for rhythm in self.rhythms[1:]] + [source.info.end_s or 0.0]
        stretches = tuple(
            Stretch(rhythm.time, end_s, rhythm.text)
            for rhythm, end_s in zip(self.rhythms, ends_s, strict=False)
            if end_s > rhythm.time
        )
        source = source.with_info(stretches=stretches)
        return source.with_marks(self.marks).assuming(*filter(None, [self.fault]))


def read(record: Path, given: Path, rate_hz: float) -> Annotations | None:
    """Read the annotation file that the user named, or else the best one beside the header."""
    named = given.is_file() and given.suffix.lower() not in _NOT_ANNOTATIONS
    for suffix in (given.suffix,) if named else _ANNOTATORS:
        path = Path(f"{record}{suffix}")
        if path.is_file():
            try:
                return _read(record, path, rate_hz)
            except UserError as error:
                if named:
                    raise
                # The signals are of use without it.
                return Annotations(path.name, np.empty(0), np.empty(0, bool), [], [], f"{error}.")
    return None


def _has_sound_definitions(content: bytes) -> bool:
    """wfdb never returns from a note that starts with `## ` unless it is one that it expects."""
    notes = b"".join(text[: length[0]] for length, text in _DEFINITION.findall(content))
    rate = rb"(## time resolution: \d[^#]*)?"
    labels = rb"(## annotation type definitions## end of definitions)?"
    return re.fullmatch(rate + labels + rb"|" + labels + rate, notes) is not None


def _read(record: Path, path: Path, rate_hz: float) -> Annotations:
    import wfdb

    if path.stat().st_size > _LARGEST_BYTES:
        raise UserError(f"{path}: an annotation file may have {_LARGEST_BYTES >> 20} MB")
    content = path.read_bytes()
    with decoding(path, "the annotation file"):
        if not _has_sound_definitions(content):
            raise FormatError("a note that starts with '## ' is not a definition")
        found = wfdb.rdann(str(record), path.suffix[1:])
        times_s = found.sample / float(found.fs or rate_hz)
        if (np.diff(times_s, prepend=0.0) < 0).any():
            raise ValueError("its times run backwards")
        if len(found.aux_note) != len(times_s):
            raise ValueError("an annotation has several notes")
    symbols = np.array(found.symbol, dtype=str)
    is_beat = np.isin(symbols, BEAT_LABELS)
    marks, rhythms = [], []
    roles = {(_COMMENT, subtype): role for role, subtype in ROLE_SUBTYPES.items()}
    columns = times_s.tolist(), found.symbol, found.subtype.tolist(), found.aux_note
    for time, symbol, subtype, note in zip(*columns, strict=True):
        role = roles.get((symbol, subtype), MarkRole.UNSTATED)
        if (text := note.strip("\0 ")) or role is MarkRole.PHASE:
            if symbol == _RHYTHM_CHANGE:
                rhythms.append(Mark(time, text.lstrip("(")))
                text = f"rhythm {text.lstrip('(')}"
            marks.append(Mark(time, text, role=role))
    fault = ""
    if not content.endswith(b"\0\0"):
        fault = f"{path.name} is cut short; the annotations that are whole were read."
    normal = np.isin(symbols[is_beat], NORMAL_LABELS)
    changes = symbols == _QUALITY_CHANGE
    onsets = np.flatnonzero(changes & (found.subtype & _UNREADABLE == _UNREADABLE))
    # Some databases mark only the middle of a stretch, which then ends at the next beat.
    ends = np.flatnonzero(changes | is_beat)
    ends_s = np.append(times_s[ends], np.inf)[ends.searchsorted(onsets, side="right")]
    unreadable = list(zip(is_beat.cumsum()[onsets].tolist(), ends_s.tolist(), strict=True))
    return Annotations(path.name, times_s[is_beat], normal, marks, rhythms, fault, unreadable)
