"""The recipes of docs/architecture.md: one row each, and it is found everywhere."""

import dataclasses
import json
import re
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import monitor
from acquisition.kinds import Form, Kind, Traits, add_kind
from monitor.model.measures import MEASURES, add_measure
from monitor.model.series import SERIES, Need, Series
from monitor.model.signals import Signal
from tests import tables
from tests.test_manual import CHECKOUT, run_examples

RULE = """
[rules.swinging]
measure = "sd_sum"
series = "glucose"
above = 15
"""
METER = """
version = 1
description = "Meter"
transport = "growing-file"
rate_hz = 10

[[channel]]
name = "Glucose"
kind = "glucose"
unit = "mg/dL"
input = 0
"""


@pytest.fixture(autouse=True)
def recipes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("monitor.report.canvas.PNG_DPI", 30)
    with tables.restored():
        run_examples("architecture.md")
        yield


def sensor_file(name="sensor.csv", spread=10, seed=0):
    """Write half an hour of readings, and return their SD1 + SD2 at lag 1."""
    readings = np.random.default_rng(seed).normal(97, spread, 360).round(1)
    rows = [f"{5 * n},{reading}" for n, reading in enumerate(readings)]
    Path(name).write_text("\n".join(["time (s),Glucose (mg/dL)", *rows]))
    earlier, later = readings[:-1], readings[1:]
    return (np.std(later - earlier, ddof=1) + np.std(later + earlier, ddof=1)) / np.sqrt(2)


def test_the_snapshot_and_a_rule_have_them():
    expected = sensor_file()
    source = monitor.open_source("sensor.csv")
    windows = monitor.Window("glucose", seconds=600), monitor.Window("glucose", count=360)
    engine = monitor.Engine(source.info, monitor.Settings(rules=RULE).with_windows(*windows))
    for block in source.blocks():
        engine.push(block)
    snapshot = engine.snapshot()
    (channel,) = snapshot.channels
    last = float(Path("sensor.csv").read_text().rpartition(",")[2])
    assert (channel.channel.kind, channel.reading) == ("glucose", last)
    whole = snapshot.series_named("glucose").windows[1]
    assert whole.measure("sd_sum")[0] == pytest.approx(expected)
    assert [alarm.rule for alarm in snapshot.alarms] == ["swinging"]


def test_the_json_and_the_report_have_them(bedside):
    expected = sensor_file()
    outcome = bedside("analyze", "sensor.csv", "--json", "--report", "page.html")
    (series,) = json.loads(outcome.out)["series"]
    assert (series["name"], series["unit"]) == ("glucose", "mg/dL")
    assert series["curves"]["sd_sum"][0] == pytest.approx(expected)
    page = re.sub(r"<[^>]*>", "", Path("page.html").read_text("utf-8"))
    for words in (
        "Blood glucose",
        "SD1+SD2 (mg/dL)",
        "read every 5 s",
        "outside 20 to 600",
        "sum of",
    ):
        assert words in page
    assert "°C" not in page


def test_a_cohort_has_them(bedside):
    expected = [sensor_file(f"{n}.csv", spread=5 + 10 * (n % 2), seed=n) for n in range(6)]
    rows = [f"{n}.csv,s{n},{'ab'[n % 2]}" for n in range(6)]
    Path("cohort.csv").write_text("\n".join(["file,subject,group", *rows]))
    Path("own.toml").write_text('name = "own"\nseries = "glucose"\nmeasures = ["sd_sum"]')
    flags = "--preset", "own.toml", "--json", "--no-report", "--jobs", 1
    found = json.loads(bedside("cohort", "cohort.csv", *flags).out)
    means = [m["mean"] for m in found["means"] if (m["measure"], m["lag"]) == ("sd_sum", 1)]
    assert means == pytest.approx([np.mean(expected[::2]), np.mean(expected[1::2])])


def test_a_row_that_another_table_lacks_is_refused():
    kind = add_kind("flow", Traits(Form.WAVEFORM, ("flow",)))
    with pytest.raises(ValueError, match="table of signals has no row for flow"):
        Series(name="flow", title="Flow", unit="", needs=(Need((kind,)),))
    words = dict.fromkeys(("described", "title", "short_title", "unit", "method"), "")
    with pytest.raises(ValueError, match="needs a detector"):
        Signal(kind=kind, colours=("", ""), **words)


def test_a_kind_with_no_signal_is_an_error_at_import():
    code = (
        "from acquisition.kinds import *; add_kind('flow', Traits(Form.READING, ()));"
        "import monitor.model.signals"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=CHECKOUT, capture_output=True, text=True
    )
    assert "the table of signals has no row for flow" in done.stderr


def test_the_recipes_run_in_a_fresh_interpreter():
    page = (CHECKOUT / "docs" / "architecture.md").read_text("utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    done = subprocess.run([sys.executable, "-c", code], cwd=CHECKOUT, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_device_is_read_through_the_transport(bedside):
    Path("meter.toml").write_text(METER)
    is_over = threading.Event()

    def send(file):  # What a device sends before the first poll is dropped, so it must go on.
        while not is_over.wait(0.1):
            file.write(bytes([97]))

    with Path("bytes").open("wb", buffering=0) as file:
        (meter := threading.Thread(target=send, args=(file,))).start()
        outcome = bedside("devices", "probe", "meter.toml", "--port", "bytes", "--seconds", 1)
        is_over.set()
        meter.join()
    assert "good; 97 mg/dL" in outcome.out


def test_an_added_kind_with_no_series_is_refused_and_not_skipped(bedside):
    sensor_file()
    del SERIES["glucose"]
    assert "no series draws on glucose" in bedside("analyze", "sensor.csv").err


def test_a_row_that_would_mislead_is_refused():
    with pytest.raises(ValueError, match="column 'lag' already"):
        add_measure(dataclasses.replace(MEASURES["sd_sum"], name="lag"))
    with pytest.raises(ValueError, match="glucose: give `window_s`"):
        dataclasses.replace(SERIES["glucose"], window_s=None)


def test_few_files_name_a_kind():
    member = re.compile(rf"\bKind\.({'|'.join(Kind.__members__)})\b")
    sources = [*CHECKOUT.glob("acquisition/**/*.py"), *CHECKOUT.glob("monitor/**/*.py")]
    exempt = CHECKOUT / "acquisition" / "files", CHECKOUT / "acquisition" / "simulator"
    naming = [
        path
        for path in sources
        if not any(map(path.is_relative_to, exempt)) and member.search(path.read_text("utf-8"))
    ]
    assert 0 < len(naming) <= 10, naming
