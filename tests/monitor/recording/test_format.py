"""Every format version must open for ever. Never remake a sample once it has been released."""

import contextlib
import dataclasses
import hashlib
import json
import re
import shutil
import sqlite3
import zlib
from pathlib import Path

import numpy as np
import pytest

from acquisition.source import Condition, Intervals, Kind, MarkRole, Samples, Tick
from acquisition.timing.timeline import ChannelClocks
from monitor import open_source
from monitor.detectors.events import Quality
from monitor.model.alarm import Change, Priority
from monitor.model.edits import Action
from monitor.model.settings import Settings
from monitor.recording import chunk, plain
from monitor.recording.header import FORMAT_VERSION, Header
from monitor.recording.reader import Recording
from tests.monitor.recording import sample
from tests.monitor.recording.runs import eventful_log, record

DOC = Path(__file__).parents[3] / "docs" / "recording.md"


@pytest.fixture
def first(tmp_path):
    """Return a copy of the sample of version 1."""
    return shutil.copytree(sample.FOLDER, tmp_path / "copy") / "version-1.bedside"


def values_of(recording, channel):
    blocks = (b for b in recording.blocks() if isinstance(b, Samples | Intervals))
    return np.concatenate([block.values for block in blocks if block.channel == channel])


def stored_json(path):
    """Return the header, the alarms, the log's other entries and the changes of quality."""
    with contextlib.closing(sqlite3.connect(path)) as database:
        [(header,)] = database.execute("SELECT json FROM header")
        [(alarms, data)] = database.execute("SELECT alarms, data FROM chunks")
    index = json.loads(zlib.decompress(data).partition(b"\n")[0])
    entries = [entry[1] for entry in index["log"] if entry[0] not in ("samples", "intervals")]
    return [json.loads(header), json.loads(alarms), entries, index["events"][0][1]]


def names_in(value):
    if isinstance(value, dict):
        return set(value) | names_in(list(value.values()))
    return set().union(*map(names_in, value)) if isinstance(value, list) else set()


def cut_to(today, stored):
    """Return today's JSON without the fields that were added since."""
    if isinstance(stored, dict):
        return {name: cut_to(today[name], each) for name, each in stored.items()}
    if isinstance(stored, list):
        return [cut_to(*pair) for pair in zip(today, stored, strict=True)]
    return today


def test_there_is_a_sample_of_every_version():
    found = {path.name for path in sample.FOLDER.glob("*.bedside")}
    assert found == {f"version-{number + 1}.bedside" for number in range(FORMAT_VERSION)}


def test_version_1_gives_its_samples_bit_for_bit(first):
    recording, seconds = Recording(first), np.arange(1, 21)
    assert (recording.closed, recording.info.assumptions) == (True, ("Made up.",))
    assert recording.info.end_s == pytest.approx(10 + 2560 / 256.25 + 0.5)
    ecg = values_of(recording, "ECG").astype("<f8")
    assert hashlib.sha256(ecg.tobytes()).hexdigest()[:16] == "8a8d45928a60f65a"
    assert values_of(recording, "strap").tolist() == (990.0 + seconds).tolist()
    floats = np.column_stack((seconds / 7, np.full(20, -0.0)))
    assert values_of(recording, "floats").tobytes() == floats.tobytes()
    wide = np.where(np.arange(4, 84) == 38, np.nan, np.arange(4, 84) ** 2 * 1000)
    np.testing.assert_array_equal(values_of(recording, "wide"), wide)
    labels = [b.normal for b in recording.blocks() if isinstance(b, Intervals)]
    assert [each.tolist() for each in labels if each is not None] == [[False]]


def test_version_1_gives_every_field_that_it_stores(first):
    recording = Recording(first)
    others = [item for item in recording.inputs() if not isinstance(item, Samples | Intervals)]
    read = [recording._header, recording.alarms(), others, recording.events()["ECG"].quality]
    stored = stored_json(first)
    assert cut_to(json.loads(plain.dumps(read)), stored) == stored
    assert [item for item in others if not isinstance(item, Tick)] == [*sample.SCRIPT.values()]
    assert (recording.label, recording.settings) == (sample.LABEL, sample.SETTINGS)
    assert (recording.version, recording.info.started_at) == ("0.1.0", sample.STARTED_AT)


def test_version_1_gives_its_events_and_edits(first):
    events = Recording(first).events()["ECG"]
    assert (len(events), events.time[1], events.amplitude[1]) == (
        22,
        1.3072348072548385,
        1.113798535209237,
    )
    assert (events.gap_before.nonzero()[0].tolist(), events.odd_shape.any()) == ([15, 18], False)
    assert open_source(first).edits == sample.EDITS


def test_version_1_can_be_analysed_replayed_and_exported(first, bedside):
    ecg = json.loads(bedside("analyze", first, "--json").out)["channels"][0]
    assert (ecg["count"], ecg["mean"]) == (5120, pytest.approx(0.10774560546875))
    played = bedside("replay", first, "--terminal", "--speed", "inf")
    assert (played.status, "0:00:20" in played.out) == (0, True)
    assert not re.search("failed|stop", played.out)
    assert bedside("export", first, first.with_suffix(".edf")).status == 0


@pytest.mark.parametrize("version", range(2, FORMAT_VERSION + 1))
def test_each_later_version_gives_its_entries_and_edits(first, version):
    path = first.with_name(f"version-{version}.bedside")
    recording = Recording(path)
    others = [item for item in recording.inputs() if not isinstance(item, Samples | Intervals)]
    read = [recording._header, recording.alarms(), others, recording.events()["ECG"].quality]
    assert cut_to(json.loads(plain.dumps(read)), stored_json(path)) == stored_json(path)
    script = sample.SCRIPT | (sample.SINCE_3 if version >= 3 else {})
    assert [item for item in others if not isinstance(item, Tick)] == [
        script[second] for second in sorted(script)
    ]
    assert open_source(path).edits == sample.EDITS + sample.EDITS_SINCE_3 * (version >= 3)


def test_version_3_gives_its_lists(first):
    recording = Recording(first.with_name("version-3.bedside"))
    assert recording.info.channels[-4:] == sample.LISTS_SINCE_3
    blocks = [each for each in recording.inputs() if isinstance(each, Samples | Intervals)]
    sums = [
        sum(b.values.sum() for b in blocks if b.channel == c.name) for c in sample.LISTS_SINCE_3
    ]
    assert sums == [20, 20_000, 26.25, 8210]


def test_a_new_choice_or_type_of_entry_needs_a_new_version():
    """An older reader would take it for damage, and lose the chunk."""
    choices = [Kind, Condition, Quality, Priority, Change, Action, MarkRole, chunk._TYPES]
    assert (FORMAT_VERSION, [", ".join(sorted(each)) for each in choices]) == (
        3,
        [
            "breath_interval, ecg, other, ppg, pressure, pulse_amplitude, pulse_interval, "
            "respiration, rr, series, spo2, temperature",
            "disconnected, lead off, ok",
            "clipped, flat, good, lead off, no data, noise, railed, too fast",
            "high, low, medium",
            "acknowledged, cleared, latched, raised",
            "accept, add, exclude, mark, move, reject, remove",
            "note, phase, unstated",
            "acknowledge, baseline, fault, gap, mark, notice, pause, rate, restore, settings, "
            "status, tick",
        ],
    )


def test_a_field_that_is_added_later_gets_its_default_and_older_readers_pass_it_over(first):
    later = dataclasses.make_dataclass(
        "Later", [("notch_hz", float, 50.0)], bases=(Settings,), frozen=True
    )
    header = stored_json(first)[0]
    settings = plain.build(later, header["settings"])
    assert (settings.notch_hz, settings.max_lag) == (50.0, 6)
    header["settings"] = json.loads(plain.dumps(settings))
    assert plain.build(Header, header).settings == sample.SETTINGS


def test_the_page_names_every_field_that_is_written_today(tmp_path):
    sample.make(tmp_path / "a.bedside")
    page = DOC.read_text("utf-8")
    words = set(re.findall(r"\w+", page[page.index("## Format") : page.rindex("```python")]))
    assert names_in(stored_json(tmp_path / "a.bedside")) - words == set()


@pytest.mark.parametrize("which", ["sample", "eventful"])
def test_the_pages_own_reader_agrees_with_ours(first, which):
    path, page = first, {}
    if which == "eventful":
        record(path := first.with_name("new.bedside"), *eventful_log(poll_s=0.5))
    exec(re.findall(r"```python\n(.*?)```", DOC.read_text("utf-8"), re.DOTALL)[-1], page)
    recording, ours = Recording(path), []
    timeline = ChannelClocks(recording.info)
    for block in recording.blocks():
        if isinstance(block, Samples | Intervals):
            ours.append((block.channel, timeline.tracks[block.channel].position_s, block.values))
        timeline.advance(block)
    theirs = sorted(page["runs"](path), key=lambda run: run[:2])
    for one, other in zip(sorted(ours, key=lambda run: run[:2]), theirs, strict=True):
        assert (one[0], one[2].tobytes()) == (other[0], other[2].tobytes())
        assert one[1] == pytest.approx(other[1], abs=1e-9)
