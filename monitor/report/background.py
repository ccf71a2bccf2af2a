"""Write a recording's report in a process of its own, so that no monitor waits for it.

It takes a pickled `ReportRequest` from its parent on standard input, and prints why it failed.
"""

import contextlib
import os
import pickle
import sys
import time

from acquisition.errors import UserError
from monitor.analysis.results import analyze
from monitor.presets.preset import parse_preset
from monitor.recording.opening import open_source
from monitor.report import check_report, write_report
from monitor.sessions.reporting import ReportRequest
from monitor.studies.run import run_study

# A live recording is saved once a second.
_SAVED_WITHIN_S = 5.0


def write(request: ReportRequest) -> None:
    """Analyse a file as `bedside analyze --by-label --report` does, with a session's settings."""
    check_report(request.page)
    source, deadline = (
        open_source(request.path, request.options),
        time.monotonic() + _SAVED_WITHIN_S,
    )
    while (source.info.end_s or 0.0) < request.until_s and time.monotonic() < deadline:
        time.sleep(0.25)
        source = open_source(request.path, request.options)
    settings = request.settings
    results = analyze(source, settings)
    study = run_study(results, parse_preset(settings.preset)) if settings.preset else None
    write_report(request.page, results, study, edits=source.edits, by_label=bool(results.labels()))


if __name__ == "__main__":
    with contextlib.suppress(AttributeError, OSError):  # Windows has no `nice`.
        os.nice(5)
    try:
        write(pickle.load(sys.stdin.buffer))
    except (UserError, OSError) as error:
        sys.exit(str(error))
