"""Cohorts: from a manifest of recordings to each subject's curves, and statistics over them."""

from monitor.analysis.python_terms import for_python
from monitor.cohort import measuring
from monitor.cohort.comparing import compare
from monitor.cohort.manifest import read_manifest

__all__ = ["compare", "measure_cohort", "read_manifest"]

measure_cohort = for_python(measuring.measure_cohort)
