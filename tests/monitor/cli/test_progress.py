import contextlib

from monitor.cli import progress


def test_a_log_shows_how_far_the_work_came(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_S", 0)
    with contextlib.suppress(OSError), progress.progress_bar("reading", 10, 12) as show:
        show(11)
        raise OSError
    last = capsys.readouterr().err.split("\r")[-1]
    assert last.startswith("reading  50%")


def test_quick_work_leaves_no_line(capsys):
    with progress.progress_bar("reading", 0, 2) as show:
        show(1)
    assert capsys.readouterr().err == ""
