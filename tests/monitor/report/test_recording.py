import csv
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from acquisition.errors import UserError
from acquisition.simulator import SimulatedPatient
from acquisition.source import Kind, Stretch
from monitor import Settings, analyze, lag_curves
from monitor.model.edits import Action, Edit
from monitor.presets.preset import load_preset
from monitor.recording.edit_log import EditLog
from monitor.report import write_report
from monitor.report.document import Document
from monitor.report.methods import methods
from monitor.studies.run import run_study
from tests.monitor.report.pages import Page
from tests.monitor.studies.sources import intervals, temperatures, wavy

STAGES = [Stretch(0, 400, "N2"), Stretch(400, 700, "REM")]


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def simulated(kind):
    return SimulatedPatient("healthy", duration_s=260, kinds=(kind,), block_s=130)


def test_the_page_stands_alone_and_its_figures_and_tables_are_files(bedside, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, values = "<b>rr&.txt", wavy(300)
    np.savetxt(name, values)
    (tmp_path / "labels.csv").write_text("start,end,label\n0,99,<script>$a$\n99,200,=1+1\n")
    outcome = bedside("analyze", name, "--labels", "labels.csv", "--by-label", "--report")
    assert outcome.status == 0, outcome.err

    page, folder = Page(tmp_path / "<b>rr&-report.html"), tmp_path / "<b>rr&-report-files"
    page.assert_is_self_contained()
    for words in (name, "<script>$a$", "=1+1", "return maps", "over time", "Data quality"):
        assert words in page.text
    assert len(list(folder.glob("*.svg"))) == page.tags["img"] == 5
    for drawing in folder.glob("*.svg"):
        assert np.array(Image.open(drawing.with_suffix(".png")).convert("L")).std() > 10
    by_label = ElementTree.parse(next(folder.glob("*by-label.svg"))).getroot()
    assert " <script>$a$" in by_label.itertext()
    lags = table(next(folder.glob("table-*-rr-lags.csv")))
    np.testing.assert_allclose([float(row["sd2"]) for row in lags], lag_curves(values).sd2)
    assert "'=1+1" in {row["label"] for row in table(folder / "data-rr-lags-by-label.csv")}


@pytest.mark.parametrize(
    ("name", "source", "words"),
    [
        ("cirrhosis", intervals(wavy(800)), ["cleanest stretch", "MELD", "The 8 min with"]),
        ("heart-failure", intervals(wavy(120)), ["Series length", "Hour by hour", "joined"]),
        ("sleep", intervals(wavy(900), stretches=STAGES), ["Balanced accuracy", "REM 4.06"]),
        (
            "temperature",
            temperatures(wavy(99) / 25, 600),
            ["cannot be compared", "Minutes", "150 °C"],
        ),
        ("diabetes", simulated(Kind.PPG), ["0.50 ± 0.16", "z-scored", "are simulated"]),
        ("asthma", simulated(Kind.RESPIRATION), ["shorter than the protocol", "inspiration"]),
        ("sleep", intervals([]), ["no values to analyse"]),
        ("heart-failure", intervals([800] * 60), ["Series length"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_preset_has_its_own_parts(tmp_path, monkeypatch, name, source, words):
    monkeypatch.setattr("monitor.report.canvas.PNG_DPI", 30)
    preset = load_preset(name)
    results = analyze(source, preset.apply(Settings()))
    files = write_report(tmp_path / "r.html", results, run_study(results, preset))
    text = Page(files[0]).text
    assert [each for each in words if each not in text] == []
    assert "nan" not in text.split()


def test_the_methods_are_made_from_the_settings_really_used():
    preset = load_preset("cirrhosis")
    results = analyze(intervals(wavy(800)), Settings(max_lag=7, screening="off", gaps="join"))
    text = " ".join(methods(results, run_study(results, preset), ()))
    for words in ("from 1 to 7", "Screening was off", "the rest joined", "windows of 2 min"):
        assert words in text


def test_saved_edits_are_named_unless_they_were_left_out(bedside, tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.report.recording.add_series", lambda *_: None)
    np.savetxt(path := tmp_path / "rr.txt", wavy(60))
    EditLog(path).add(Edit(Action.ADD, "RR", 10.3))
    for flags, is_named in (([], True), (["--no-edits"], False)):
        bedside("analyze", path, "--report", tmp_path / "r.html", "--overwrite", *flags)
        assert ("edits were applied: 1 to add" in Page(tmp_path / "r.html").text) == is_named


def test_a_report_replaces_only_when_told_and_then_only_its_own_files(tmp_path):
    first = Document(tmp_path / "r.html", "first")
    first.data("old", ["a"], [[1]])
    first.write()
    (first.folder / "notes.csv").write_text("mine")
    with pytest.raises(UserError, match="--overwrite"):
        Document(tmp_path / "r.html", "second")
    Document(tmp_path / "r.html", "second", overwrite=True).write()
    assert [file.name for file in first.folder.iterdir()] == ["notes.csv"]


def test_the_recording_itself_is_never_taken_for_the_page(bedside, tmp_path):
    np.savetxt(path := tmp_path / "rr.txt", wavy(60))
    before = path.read_text()
    assert bedside("analyze", path, "--report", path, "--overwrite").status == 2
    assert path.read_text() == before


def test_without_matplotlib_the_extra_is_named(bedside, tmp_path, monkeypatch):
    np.savetxt(path := tmp_path / "rr.txt", wavy(60))
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    outcome = bedside("analyze", path, "--report", tmp_path / "r.html")
    assert (outcome.status, outcome.out) == (2, "")
    assert "'studies' extra" in outcome.err


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("sleep", wavy(900), "Like REM, own thresholdall windows"),
        ("sleep", wavy(900), "SD2/SD1selected stretch"),
        (
            "heart-failure",
            [*wavy(60), 2500, *wavy(60)],
            "rejects values of 2000 ms or more",
        ),
    ],
    ids=["shares", "stretch", "exclusions"],
)
def test_results_of_different_values_say_so(bedside, tmp_path, monkeypatch, name, values, words):
    monkeypatch.setattr("monitor.report.document.render", lambda figure: (b"", b""))
    np.savetxt(path := tmp_path / "rr.txt", values)
    outcome = bedside("analyze", path, "--preset", name, "--report", tmp_path / "r.html")
    assert words in Page(tmp_path / "r.html").text
    assert words[-11:] in outcome.out
