"""Running a preset on a finished recording."""

from monitor.presets.preset import load_preset, preset_names
from monitor.studies.run import run_study

__all__ = ["load_preset", "preset_names", "run_study"]
