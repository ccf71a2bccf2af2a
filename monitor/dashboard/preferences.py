"""What the display remembers from one run to the next. Its files' names may name patients."""

import contextlib
import json
from collections.abc import Container

from PySide6.QtCore import QByteArray

from monitor.support import private
from monitor.support.folders import config_folder


class Preferences:
    """A small file of named texts. If it is damaged or cannot be written, defaults serve."""

    def __init__(self, name: str = "display") -> None:
        self._path = config_folder() / f"{name}.json"
        try:
            stored = json.loads(self._path.read_text("utf-8"))
        except (OSError, ValueError, RecursionError):
            stored = {}
        found = stored.items() if isinstance(stored, dict) else ()
        self._texts = {key: value for key, value in found if isinstance(value, str)}

    def text(self, key: str, default: str = "", choices: Container[str] | None = None) -> str:
        """Return a text, if there is one that is among the choices."""
        value = self._texts.get(key, default)
        return value if choices is None or value in choices else default

    def state(self, key: str) -> QByteArray:
        """Return one of Qt's saved states. Qt ignores one that is empty or damaged."""
        return QByteArray.fromBase64(self.text(key).encode("ascii", "ignore"))

    def keep(self, **values: str | QByteArray) -> None:
        """Remember texts and states."""
        for key, value in values.items():
            self._texts[key] = value if isinstance(value, str) else value.toBase64().toStdString()
        with contextlib.suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.unlink(missing_ok=True)  # An earlier release's was for all to read.
            with open(self._path, "w", encoding="utf-8", opener=private.opener) as file:
                json.dump(self._texts, file, indent=1)
