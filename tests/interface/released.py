"""The public interface as data. `python -m tests.interface.released` records what is new.

The record only grows: an entry that is there already is never changed or removed.
"""

import argparse
import dataclasses
import enum
import importlib
import inspect
import json
import pkgutil
from pathlib import Path

RECORD = Path(__file__).with_name("released.jsonl")

# What the manual names, and the types that those take and return, besides all of `monitor`.
PUBLIC = {
    "acquisition.devices": "DeviceChoice DeviceFeed builtin_profiles list_ports load_profile",
    "acquisition.errors": "UserError",
    "acquisition.files": "ReadOptions open_file",
    "acquisition.kinds": "Kind",
    "acquisition.paced": "PacedFeed",
    "acquisition.selection": "select",
    "acquisition.simulator": "SimulatedPatient",
    "acquisition.source": "Channel Condition Feed Gap Intervals Kind Mark Notice RateCorrection "
    "Samples Scale Source SourceInfo Status Stretch Tick",
    "monitor.alarms.review": "review",
    "monitor.alarms.rules": "default_rules_text read_rules",
    "monitor.alarms.state": "Alarm AlarmEvent Change Priority",
    "monitor.cohort": "compare measure_cohort read_manifest",
    "monitor.dashboard.app": "run",
    "monitor.detectors.events": "Events Quality QualityChange",
    "monitor.edits": "Action Edit",
    "monitor.engine.snapshot": "ChannelState Figure Points SeriesState WindowState",
    "monitor.engine.update": "ChannelUpdate SeriesUpdate Steps Update",
    "monitor.engine.values": "Values Verdict",
    "monitor.inputs": "Acknowledge ChangeSettings Fault Pause",
    "monitor.lags.curves": "Companions",
    "monitor.opening": "OpenedSource",
    "monitor.recording.reader": "Recording",
    "monitor.report": "write_cohort_report write_report",
    "monitor.results": "ChannelResult Results SeriesResult",
    "monitor.sessions.live": "LiveSession",
    "monitor.sessions.view": "View",
    "monitor.studies": "load_preset preset_names run_study",
    "monitor.studies.presets": "Preset",
    "monitor.studies.study": "Study",
}


def public_objects():
    """Yield each public name as `pkgutil.resolve_name` reads it, and the object."""
    listed = {"monitor": " ".join(importlib.import_module("monitor").__all__), **PUBLIC}
    for module, names in listed.items():
        for name in (f"{module}:{name}" for name in names.split()):
            yield name, (thing := pkgutil.resolve_name(name))
            if inspect.isclass(thing):
                yield from ((f"{name}.{each}", getattr(thing, each)) for each in _members(thing))


def _members(kind):
    if issubclass(kind, enum.Enum):
        return list(kind.__members__)
    own = [base for base in kind.__mro__ if base.__module__.startswith(("monitor", "acquisition"))]
    return sorted({name for base in own for name in vars(base) if not name.startswith("_")})


def parameters(thing):
    """Return how a function or class is called: each parameter's name, kind and plain default."""
    is_class = inspect.isclass(thing) and not issubclass(thing, enum.Enum | Exception)
    if not (inspect.isroutine(thing) or (is_class and not getattr(thing, "_is_protocol", False))):
        return None
    return [
        [each.name, each.kind.name, _default(each.default)]
        for each in inspect.signature(thing).parameters.values()
        if each.name != "self"
    ]


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    is_plain = value is None or isinstance(value, bool | int | float | str)
    return repr(value) if is_plain and not dataclasses.is_dataclass(value) else "optional"


def flags():
    """Yield each command's flags, as they are typed."""
    from monitor.cli import COMMANDS

    def of(parser, command):
        for action in parser._actions:
            yield from (f"{command} {flag}" for flag in action.option_strings)
            if isinstance(action, argparse._SubParsersAction):
                for name, inner in action.choices.items():
                    yield from of(inner, f"{command} {name}")

    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"monitor.cli.{name}").add_arguments(parser)
        yield from of(parser, f"bedside {name}")


def json_keys(value, path="analyze --json: "):
    """Yield the path of each key in parsed JSON. The reasons for rejection depend on the data."""
    if isinstance(value, list):
        for each in value:
            yield from json_keys(each, path)
    elif isinstance(value, dict) and not path.endswith(("rejected.", "unusable_s.")):
        for key, each in value.items():
            yield path + key
            yield from json_keys(each, f"{path}{key}.")


def analyze_keys(folder):
    """Return the keys that `analyze` gives for a list of intervals, with labels and a study."""
    import contextlib
    import io

    from monitor.cli import main

    (folder / "rr.txt").write_text("".join(f"{800 + n * 7 % 40}\n" for n in range(5000)))
    (folder / "labels.csv").write_text("start,end,label\n0,2000,NREM\n2000,4000,REM\n")
    words = ["analyze", folder / "rr.txt", "--labels", folder / "labels.csv", "--by-label"]
    with contextlib.redirect_stdout(io.StringIO()) as out:
        main([*map(str, words), "--preset", "sleep", "--json"])
    return set(json_keys(json.loads(out.getvalue())))


def recorded():
    """Return the record: for each name, flag or key, its parameters if it has any."""
    return dict(map(json.loads, RECORD.read_text("utf-8").splitlines()))


if __name__ == "__main__":
    import tempfile

    RECORD.touch()
    with tempfile.TemporaryDirectory() as scratch:
        present = dict.fromkeys([*flags(), *analyze_keys(Path(scratch))])
    present |= {name: parameters(thing) for name, thing in public_objects()}
    rows = sorted((present | recorded()).items())
    RECORD.write_text("".join(f"{json.dumps(row)}\n" for row in rows), "utf-8")
