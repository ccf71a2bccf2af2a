"""BIDS physiological recordings: a table with no header, and JSON files that describe it."""

import json
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from acquisition.errors import UserError
from acquisition.files import sampling, shapes
from acquisition.files.names import arrange, kind_of, sampled_channel, words
from acquisition.files.streams import FileSource, Floats
from acquisition.files.tabular.dialect import Dialect
from acquisition.files.tabular.rows import RowReader
from acquisition.files.text import TextFile
from acquisition.options import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, ReadOptions
from acquisition.source import Channel, Guess, Kind, Mark, MarkRole, SourceInfo

_TABLE = re.compile(r"(.*)\.tsv(\.gz)?", re.IGNORECASE)
_STANDARD_NAME = re.compile(r"sub-.*_physio\.tsv\.gz")
_LARGEST_JSON_BYTES = 1 << 20
# From a data type's folder up: the session's, the subject's and the data set's.
_LEVELS = 4


def matches(path: Path, head: bytes) -> bool:
    """Whether a file is named as BIDS prescribes, or is a TSV whose JSON names its columns."""
    if _STANDARD_NAME.fullmatch(path.name) or path.name.endswith("_physio.json"):
        return True
    return any(b'"Columns"' in _content(sidecar) for sidecar in _sidecars(path))


def read(path: Path, options: ReadOptions) -> FileSource:
    """Open a table, given itself or its JSON."""
    if path.suffix == ".json":
        path = path.with_suffix(".tsv.gz")
    text, facts = TextFile.open(path), _facts(path)
    names, rate_hz = facts.get("Columns"), facts.get("SamplingFrequency", options.rate_hz or 0)
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise UserError(f"{path}: its JSON must list the names of its Columns")
    if not (_is_number(rate_hz) and LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ):
        raise UserError(f"{path}: its JSON must give SamplingFrequency as a number of hertz")
    dialect = Dialect("\t")
    cells = dialect.split(next(filter(str.strip, text.head), ""))
    if len(cells) != len(names):
        raise UserError(
            f"{text.at(1)}: {len(cells)} columns, but the JSON names {len(names)}; "
            "check that the two files belong together"
        )
    # The standard forbids a header, but some converters write one.
    first_line = 2 if cells == names else 1
    reader = RowReader(text, dialect, len(names), range(len(names)))
    first = next(replace(reader).batches(first_line), None) or reader.everything(first_line)
    found = [
        _channel(name, facts.get(name), float(rate_hz), values, options)
        for name, values in zip(names, first.values.T, strict=True)
    ]
    info = SourceInfo(arrange(channel for channel, _ in found), format="BIDS physio")
    source = sampling.row_source(info, reader, first_line).measured(text.size)
    source = source.assuming(*(said for _, said in found if said))
    start_s: Any = facts.get("StartTime")
    if not (_is_number(start_s) and start_s):
        return source
    source = source.assuming(
        f"Times count from the first sample, which is at {start_s:g} s on the scan's clock."
    )
    return source.with_marks([Mark(-start_s, "scan starts", role=MarkRole.NOTE)] * (start_s < 0))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e9


def _sidecars(path: Path) -> list[Path]:
    """Return the JSON files that apply, from the most general to the table's own."""
    if not (named := _TABLE.fullmatch(path.name)):
        return []
    found, parts = [], set(named[1].split("_"))
    if named[1].endswith("_physio"):
        for folder in islice(path.absolute().parents, _LEVELS):
            fitting = (p for p in folder.glob("*physio.json") if set(p.stem.split("_")) <= parts)
            found += sorted(fitting, key=lambda sidecar: -len(sidecar.name))
            if (folder / "dataset_description.json").is_file():
                break
        else:  # Outside a data set, nothing is inherited.
            found = []
    own = path.absolute().with_name(f"{named[1]}.json")
    return [each for each in dict.fromkeys([*reversed(found), own]) if each.is_file()]


def _content(sidecar: Path) -> bytes:
    with sidecar.open("rb") as file:
        return file.read(_LARGEST_JSON_BYTES + 1)


def _facts(path: Path) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    if not (sidecars := _sidecars(path)):
        name = path.name.partition(".")[0]
        raise UserError(f"{path}: its rate and columns are in {name}.json; put that beside it")
    for sidecar in sidecars:
        if len(content := _content(sidecar)) > _LARGEST_JSON_BYTES:
            raise UserError(f"{sidecar} is too large: it may have {_LARGEST_JSON_BYTES >> 20} MB")
        try:
            facts |= json.loads(content)
        except (ValueError, TypeError, RecursionError) as error:
            line = getattr(error, "lineno", 1)
            raise UserError(f"{sidecar}, line {line}: not a JSON object; mend it") from None
    return facts


def _channel(
    name: str, about: Any, rate_hz: float, values: Floats, options: ReadOptions
) -> tuple[Channel, str]:
    """Return a column's channel, and what was assumed of it."""
    about = about if isinstance(about, dict) else {}
    channel = sampled_channel(name, str(about.get("Units") or ""), rate_hz)
    if re.search(r"\b(co2|o2)\b", words(name)):  # A gas, as in `respiratory_CO2`.
        return replace(channel, kind=Kind.OTHER), ""
    if words(name) != "cardiac":
        return channel, ""
    # The standard calls it a pulse, but scanners put their ECG there too.
    stated = kind_of(str(about.get("Description")))
    if stated in (Kind.ECG, Kind.PPG):
        return replace(channel, kind=stated), ""
    if options.signal in (Kind.ECG, Kind.PPG, Kind.PRESSURE):
        return replace(channel, kind=Kind(options.signal)), ""
    kind, said = shapes.waveform_kind(values, rate_hz), ""
    if kind is not Kind.PPG and not options.channels:
        reason = "an ECG, as it has QRS complexes" if kind else "a pulse, by its name alone"
        said = Guess(f"'{name}' is taken for {reason}; --signal says otherwise.")
    return replace(channel, kind=kind or Kind.PPG), said
