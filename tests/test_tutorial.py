"""The tutorial, followed block by block. What it shows as output is what comes out."""

import os
import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

CHECKOUT = Path(__file__).parents[1]
# These make a command end by itself, or sooner. None changes what the page shows.
QUICKER = {
    "live": ["--terminal", "--seconds", "2"],
    "cohort": ["--jobs", "1", "--max-lag", "1", "--no-hrv"],
}


def words(text):
    return " ".join(text.split())


@pytest.fixture
def typed_g(monkeypatch):
    """A terminal at which someone begins the first phase, and then types no more."""
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"g\n\x04")
    with os.fdopen(terminal) as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        yield
    os.close(keyboard)


@pytest.mark.usefixtures("typed_g")
def test_the_tutorial_runs_and_gives_what_it_shows(bedside, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("monitor.report.canvas.PNG_DPI", 30)
    plt.switch_backend("agg")
    shutil.copytree(CHECKOUT / "examples", "examples")

    def shell(line):
        program, *given = shlex.split(line)
        if program == "python":
            runpy.run_path(*given, run_name="__main__")
            return capsys.readouterr().out
        outcome = bedside(*given, *QUICKER.get(given[0], ()))
        assert outcome.status == 0, outcome.err
        return outcome.out

    page, names, printed = (CHECKOUT / "docs" / "tutorial.md").read_text("utf-8"), {}, ""
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if kind == "sh":
            printed = "".join(map(shell, block.splitlines()))
        elif kind == "python":
            exec(block, names)
            printed = capsys.readouterr().out
        elif kind == "text":
            assert words(block) in words(printed)
        elif kind == "csv":
            assert Path("tilt-study/tilt.csv").read_text().startswith(block)
        else:
            assert "pip install" in block
    plt.close("all")

    assert names["results"].series["rr"].rejections() == {}
    assert names["table"].lag.tolist() == list(range(1, 21))
    assert names["ax"].lines[0].get_ydata().tolist() == names["table"].sd1.tolist()
    for file in (
        "C1-report.html",
        "tilt-report.html",
        "tilt-report-files",
        "tilt-study/figure.png",
    ):
        assert Path(file).exists()
