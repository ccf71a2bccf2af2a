import contextlib

import pytest

from monitor.cli import progress


@pytest.mark.parametrize(("fails", "last"), [(False, "reading done"), (True, " 50%")])
def test_a_log_says_done_only_of_work_that_ended_well(monkeypatch, capsys, fails, last):
    monkeypatch.setattr(progress, "_QUIET_S", 0)
    with contextlib.suppress(OSError), progress.ProgressBar("reading", 0, 2) as bar:
        bar(1)
        if fails:
            raise OSError
    assert capsys.readouterr().err.endswith(f"{last}\n")


def test_quick_work_leaves_no_line(capsys):
    with progress.ProgressBar("reading", 0, 2) as bar:
        bar(1)
    assert capsys.readouterr().err == ""
