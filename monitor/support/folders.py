"""Where the user's files go. BEDSIDE_HOME moves all of them into one folder."""

import os
from pathlib import Path

import platformdirs

_APPLICATION = "bedside-monitor"


def recordings_folder() -> Path:
    """Return the folder for recordings that were given no path."""
    return _folder("recordings", Path.home() / "bedside-recordings")


def cache_folder() -> Path:
    """Return the folder for what can be deleted and made again."""
    return _folder("cache", platformdirs.user_cache_path(_APPLICATION))


def config_folder() -> Path:
    """Return the folder for what the display remembers."""
    return _folder("config", platformdirs.user_config_path(_APPLICATION))


def _folder(name: str, usual: Path) -> Path:
    home = os.environ.get("BEDSIDE_HOME")
    return Path(home, name) if home else usual
