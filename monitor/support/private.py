"""Make files and folders that hold patients' data, with no rights for other users."""

import os
from pathlib import Path


def _folder_mode() -> int:
    """A group may be all users, as on macOS. So it counts only if the umask shuts others out."""
    os.umask(umask := os.umask(0o077))
    return 0o770 if umask & 0o007 == 0o007 else 0o700


_FOLDER_MODE = _folder_mode()
_FILE_MODE = _FOLDER_MODE & 0o666


def make_folder(folder: Path) -> None:
    """Make a folder and those above it. Any that exist stay as they are."""
    for each in reversed([folder, *folder.parents]):
        if not each.is_dir():
            each.mkdir(_FOLDER_MODE, exist_ok=True)


def make_file(path: Path) -> None:
    """Make an empty file, or raise `FileExistsError`."""
    path.touch(_FILE_MODE, exist_ok=False)


def opener(path: str, flags: int) -> int:
    """Open a file, as the `opener` of `open`."""
    return os.open(path, flags, _FILE_MODE)
