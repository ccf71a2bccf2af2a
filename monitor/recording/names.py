"""The names of recordings, and of the parts of one that rolls over by day."""

import glob
import itertools
import os
import re
import unicodedata
from datetime import datetime
from pathlib import Path

from monitor.support import folders

SUFFIX = ".bedside"
_PART = re.compile(r"\.day(\d{3,5})(?=(\.[^.]*)?$)")
_LONGEST_LABEL = 40


def default_path(label: str, folder: Path | None = None) -> Path:
    """Return a name that no file has yet, from the time and what is harmless in the label."""
    folder = Path(folder or folders.recordings_folder())
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", label))
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{'-'.join(words)[:_LONGEST_LABEL]}".rstrip("_-")
    return unused(folder / f"{stem}{SUFFIX}")


def unused(path: Path) -> Path:
    """Return this name if no file has it, or else night_2.bedside, night_3.bedside and so on."""
    numbered = (path.with_stem(f"{path.stem}_{number}") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not os.path.lexists(each))


def first_part(path: Path) -> Path:
    """Return the name of a recording's first part, given that of any part."""
    return path.with_name(_PART.sub("", path.name))


def part_path(first: Path, number: int) -> Path:
    """Return the name of a part: night.bedside, night.day002.bedside, and so on."""
    return first if number == 1 else first.with_name(f"{first.stem}.day{number:03}{first.suffix}")


def parts_beside(path: Path) -> list[Path]:
    """Return the files that are named like parts of the same recording, this one included."""
    first = first_part(path)
    alike = glob.glob(f"{glob.escape(first.stem)}*", root_dir=path.parent)  # noqa: PTH207
    return sorted({path, *(p for n in alike if first_part(p := path.with_name(n)) == first)})


def companion(path: Path, ending: str) -> Path:
    """Return one of the files that SQLite keeps beside a database that is open."""
    return Path(f"{os.path.realpath(path)}-{ending}")
