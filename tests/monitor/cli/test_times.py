"""Every flag that takes a time reads the same spellings."""

import argparse
import importlib
import json
from datetime import datetime, time, timedelta

import numpy as np
import pytest

import monitor
from acquisition import times
from acquisition.errors import UserError
from monitor.cli import COMMANDS, time_options
from monitor.model.settings import parse_windows


@pytest.mark.parametrize(
    "text",
    [
        "90",
        "9e1",
        "90s",
        "90 sec",
        "1.5min",
        "1.5 MIN",
        "1m30s",
        "1:30",
        "0:01:30",
        "90000ms",
        "0.025h",
    ],
)
def test_the_spellings_of_a_length(text):
    assert times.seconds(text) == times.moment(text).elapsed_s == pytest.approx(90)
    assert parse_windows([text])[0].seconds == pytest.approx(90)


@pytest.mark.parametrize(
    "text", ["", "soon", "5 mins later", "1:75", "5min 3", "-4", "nan", "@25:00", "13pm"]
)
def test_what_is_no_time_is_refused(text):
    with pytest.raises(UserError, match="not a time such as"):
        times.moment(text)


def actions(parser):
    for action in parser._actions:
        yield action
        if isinstance(action, argparse._SubParsersAction):
            for each in action.choices.values():
                yield from actions(each)


@pytest.mark.parametrize("command", COMMANDS)
def test_no_flag_reads_a_time_its_own_way(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"monitor.cli.{command}").add_arguments(parser)
    for action in actions(parser):
        if action.metavar in ("S", "SECONDS", "TIME") or action.dest == "seconds":
            assert action.type in (time_options.length_s, time_options.moment), action.dest


@pytest.fixture
def night(tmp_path):
    """Beats a second apart, for four hours from 22:00."""
    stamps = np.datetime64("2025-03-04T22:00:00") + np.arange(4 * 3600)
    path = tmp_path / "night.csv"
    path.write_text("timestamp,rr_ms\n" + "".join(f"{stamp},1000\n" for stamp in stamps))
    return path


@pytest.mark.parametrize(
    ("first", "last", "span_h", "said"),
    [
        ("@23:00", "1am", (1, 3), ""),
        ("2025-03-05T00:30", "3h", (2.5, 3), ""),
        (datetime(2025, 3, 4, 22, 30), time(0, 0), (0.5, 2), ""),
        ("9pm", timedelta(hours=1), (0, 1), ""),
        ("23:00", "01:00", (1, 3), "read as clock time"),
        ("23:00:00", None, (1, 4), "read as clock time"),
        ("1:00:00", "1:30:00", (1, 1.5), "read as time since the start; @1:00:00"),
        ("12:00", "15:00", (0.2, 0.25), ""),
    ],
)
def test_a_clip_by_the_clock(night, first, last, span_h, said):
    from acquisition.files import ReadOptions

    info = monitor.open_source(night, ReadOptions(from_s=first, to_s=last)).info
    assert (info.start_s / 3600, info.end_s / 3600) == pytest.approx(span_h)
    assert [text for text in info.assumptions if "read as" in text] == [
        text for text in info.assumptions if said and said in text
    ]
    assert said in " ".join(info.assumptions)


def test_the_commands_take_them(bedside, night):
    done = bedside(
        "analyze", night, "--json", "--from", "@23:00", "--to", "11:10pm", "--step", "5min"
    )
    found = json.loads(done.out)
    assert (found["source"]["start_s"], found["source"]["end_s"]) == (3600, 4200)
    assert found["settings"]["windows"][0]["step_s"] == 300
    listed = bedside("edit", night, "--exclude", "@22:01", "2min", "--mark", "12:30am", "x").out
    assert "60.000 s to 120.000 s" in listed
    assert "'x' at 9000.000 s" in listed


def test_a_clock_time_that_cannot_be_placed_is_refused(bedside, night):
    assert (
        "runs from 2025-03-04 22:00:00 until" in bedside("analyze", night, "--from", "@05:00").err
    )
    night.write_text("800\n810\n790\n")
    assert "does not say when it began" in bedside("analyze", night, "--from", "@05:00").err
