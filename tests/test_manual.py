import re
from pathlib import Path

import edfio
import numpy as np
import pytest

from acquisition.kinds import Kind
from acquisition.simulator import SimulatedPatient
from monitor import Engine, Settings
from monitor.alarms.rules import default_rules_text
from monitor.recording.writer import Recorder
from monitor.sessions.bed import Bed

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def run_examples(page):
    text = (CHECKOUT / "docs" / page).read_text("utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    return names


@pytest.fixture
def night(tmp_path, monkeypatch):
    """The files that the examples name: 70 minutes of a simulated patient, and a small cohort."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("monitor.report.canvas.PNG_DPI", 30)
    patient = SimulatedPatient("healthy", kinds=[Kind.ECG], duration_s=4200, block_s=60)
    ecg = edfio.EdfSignal(patient.signal(Kind.ECG, 4200), 256, label="ECG", physical_dimension="mV")
    edfio.Edf([ecg]).write("night.edf")
    return patient


def test_the_api_pages_examples_run(capsys):
    run_examples("api.md")
    assert "raised Asystole" in capsys.readouterr().out


def test_the_example_of_files_runs(night):
    source = run_examples("files.md")["source"]
    assert (source.info.start_s, source.info.end_s) == (3600, 4200)


def test_the_example_of_studies_runs(night):
    study = run_examples("studies.md")["study"]
    assert study.selection.seconds == pytest.approx(480)
    assert "SD2 at lag 5" in Path("night.html").read_text("utf-8")


def test_the_example_of_recordings_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    patient = SimulatedPatient("asystole", kinds=[Kind.ECG], duration_s=100, block_s=1)
    settings = Settings(rules=default_rules_text())
    bed = Bed(
        Engine(patient.info, settings), Recorder(Path("night.bedside"), patient.info, settings)
    )
    bed.push(patient.blocks())
    bed.close()
    names = run_examples("recording.md")
    assert names["beats"].time.tolist() == names["results"].channels[0].events.time.tolist()
    assert "asystole" in {event.alarm.rule for event in names["alarms"]}


def test_the_example_of_cohorts_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("monitor.report.canvas.PNG_DPI", 30)
    rows = ["file,subject,group"]
    for n in range(6):
        intervals = np.random.default_rng(n).normal(800, 10 + 20 * (n % 2), 700)
        np.savetxt(f"{n}.txt", intervals, "%.0f")
        rows.append(f"{n}.txt,s{n},{'ab'[n % 2]}")
    Path("liver.csv").write_text("\n".join(rows))
    names = run_examples("cohorts.md")
    assert not names["cohort"].failures
    assert any(test.p_corrected < 0.05 for test in names["statistics"].tests)
    assert Path("liver.html").exists()
