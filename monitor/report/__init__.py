"""Reports: one self-contained page, with its figures and tables as files beside it."""

from monitor.analysis.python_terms import for_python
from monitor.report import cohort, document, recording

__all__ = ["check_report", "write_cohort_report", "write_report"]

check_report = for_python(document.check_report)
write_cohort_report = for_python(cohort.write_cohort_report)
write_report = for_python(recording.write_report)
