"""Running a preset on a finished recording."""

from monitor.analysis.python_terms import for_python
from monitor.presets.preset import load_preset, preset_names
from monitor.studies import run

run_study = for_python(run.run_study)

__all__ = ["load_preset", "preset_names", "run_study"]
