"""Keeps the import paths of release 0.1.0 working, for the types that public functions use."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "monitor.alarms.review": "monitor.analysis.review",
    "monitor.alarms.state": "monitor.model.alarm",
    "monitor.bed": "monitor.sessions.bed",
    "monitor.edits": "monitor.model.edits",
    "monitor.engine.snapshot": "monitor.model.snapshot",
    "monitor.engine.update": "monitor.model.update",
    "monitor.engine.values": "monitor.model.values",
    "monitor.inputs": "monitor.model.inputs",
    "monitor.opening": "monitor.recording.opening",
    "monitor.results": "monitor.analysis.results",
    "monitor.series": "monitor.model.series",
    "monitor.settings": "monitor.model.settings",
    "monitor.studies.presets": "monitor.presets.preset",
    "monitor.version": "monitor.support.version",
}


class MovedModules:
    """A finder and loader for `sys.meta_path`, which serves a module under its earlier name."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Claim the names that have moved."""
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make a module, which is then replaced."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the module from its present home in this one's place."""
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
