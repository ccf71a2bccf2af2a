"""Studies as data: a preset composes building blocks, which run live and on a recording."""

from typing import TYPE_CHECKING

from monitor.presets.preset import load_preset, preset_names

if TYPE_CHECKING:
    from monitor.studies.run import run_study

__all__ = ["load_preset", "preset_names", "run_study"]


def __getattr__(name: str) -> object:
    # The engine reads presets, and running a study needs the engine.
    if name == "run_study":
        from monitor.studies.run import run_study

        return run_study
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
