"""An export keeps off its input, leaves nothing behind, and names nobody if it is asked not to."""

import re
import shutil
import signal
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest

from acquisition.simulator import SimulatedPatient
from acquisition.source import Channel, Kind, Mark, Samples, SourceInfo, Stretch
from monitor import Engine, Settings, analyze, open_source
from monitor.model.edits import Action, Edit
from monitor.recording.edit_log import EditLog
from monitor.recording.writer import Recorder
from monitor.sessions.bed import Bed
from tests import needs
from tests.waiting import until

SECRETS = ("Zorro", "2031", "17.05", "17-MAY", "05-17", "17/05", "03.04.05", "03:04:05")


@pytest.fixture
def named(tmp_path):
    """A recording with a name wherever one can go."""
    ecg = SimulatedPatient("healthy").signal(Kind.ECG, 200)
    channels = (
        Channel("Zorro II", Kind.ECG, "mV", 256),
        Channel("Zorro V", Kind.ECG, "Zorro", 256, supporting=True),
    )
    info = SourceInfo(
        channels,
        name="Zorro",
        started_at=datetime(2031, 5, 17, 3, 4, 5),
        stretches=(Stretch(0, 100, "Zorro rests"), Stretch(100, 200, "Zorro stands")),
        assumptions=("Zorro is assumed.",),
    )
    path = tmp_path / "Zorro.bedside"
    bed = Bed(Engine(info), Recorder(path, info, Settings(), label="Zorro"))
    bed.push([*(Samples(each.name, ecg) for each in channels), Mark(50.0, "Zorro coughs")])
    bed.close()
    EditLog(path).add(Edit(Action.EXCLUDE, "Zorro II", 20, 25))
    (tmp_path / "out").mkdir()
    return path


def secrets_in(folder):
    files = [each for each in folder.rglob("*") if each.is_file() and each.suffix != ".png"]
    assert files
    text = " ".join(f"{each.relative_to(folder)} {each.read_text('latin-1')}" for each in files)
    # Numbers and the paths of drawings hold any digits.
    text = re.sub(r'base64,[^"]*| d="[^"]*"|\d*\.\d{4,}|"-?\d+\.\d+"', "", text)
    return [secret for secret in SECRETS if secret in text]


@pytest.mark.parametrize("out", ["a.edf", "a.hea", "a.csv"])
def test_an_anonymous_export_has_no_name_or_date_and_the_same_beats(bedside, named, out):
    folder = named.with_name("out")
    assert bedside("export", named, folder / out).status == 0
    assert "Zorro" in secrets_in(folder)
    outcome = bedside("export", named, folder / out, "--anonymise", "--overwrite")
    assert secrets_in(folder) == []
    assert "label 2 is 'Zorro coughs'" in outcome.err
    if out != "a.csv":
        ours, theirs = (analyze(open_source(each), edits=()) for each in (named, folder / out))
        np.testing.assert_allclose(
            theirs.channels[0].events.time, ours.channels[0].events.time, atol=1e-3
        )


def test_an_anonymous_report_has_no_name_or_date_and_still_tells_of_edits(
    bedside, named, monkeypatch
):
    monkeypatch.chdir(folder := named.with_name("out"))
    flags = "--by-label", "--preset", "cirrhosis", "--anonymise"
    outcome = bedside("analyze", named, *flags, "--json", "--report")
    (folder / "out.json").write_text(outcome.out + bedside("analyze", named, *flags).out)
    assert secrets_in(folder) == []
    assert "Saved beat edits were applied" in (folder / "anonymous-report.html").read_text("utf-8")


def test_an_anonymous_cohort_names_no_subject_or_file(bedside, tmp_path, monkeypatch):
    rows = ["file,subject,group", "Zorro-absent.txt,Zorro 9,a"]
    for n in range(6):
        intervals = np.random.default_rng(n).normal(800, 20, 200)
        intervals[100] *= 1 + 50 * (n == 0)
        np.savetxt(tmp_path / f"Zorro-{n}.txt", intervals, "%d")
        rows.append(f"Zorro-{n}.txt,Zorro {n},{'ab'[n % 2]}")
    (tmp_path / "Zorro.csv").write_text("\n".join(rows))
    (folder := tmp_path / "out").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr("monitor.report.canvas.PNG_DPI", 30)
    outcome = bedside(
        "cohort", tmp_path / "Zorro.csv", "--anonymise", "--jobs", "1", "--json", "--no-hrv"
    )
    (folder / "out.json").write_text(outcome.out)
    assert "Zorro" not in secrets_in(folder)
    assert "file 2: Doubtful" in outcome.out
    assert "subject 2 is 'Zorro 0'" in outcome.err


def test_an_export_never_replaces_the_signal_file_that_it_reads(bedside, tmp_path):
    shutil.copy(needs.data("mitdb/101.dat"), tmp_path / "out.dat")
    header = needs.data("mitdb/101.hea").read_text().replace("101.dat", "out.dat")
    (tmp_path / "101.hea").write_text(header)
    outcome = bedside(
        "export", tmp_path / "101.hea", tmp_path / "out.hea", "--overwrite", "--to", "20"
    )
    assert outcome.status == 2
    assert "out.dat belongs to the recording that is being read" in outcome.err
    assert (tmp_path / "out.dat").read_bytes() == needs.data("mitdb/101.dat").read_bytes()
    assert sorted(each.name for each in tmp_path.iterdir()) == ["101.hea", "out.dat"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal")
def test_a_stopped_export_leaves_nothing(tmp_path):
    day = needs.data("rr_cohorts/nsr001_rr_secs.txt")
    command = [
        sys.executable,
        "-m",
        "monitor",
        "export",
        day,
        tmp_path / "a.csv",
        "--format",
        "curves",
    ]
    with subprocess.Popen(command) as process:
        until(lambda: list(tmp_path.glob(".export-*/a.csv")), 200)
        process.terminate()
    assert process.returncode == -signal.SIGTERM
    assert list(tmp_path.iterdir()) == []


def test_an_earlier_exports_further_record_is_named(bedside, named):
    named.with_name("a_2.hea").write_text("a_2 0")
    assert (
        "no part of this export: a_2.hea" in bedside("export", named, named.with_name("a.hea")).err
    )
