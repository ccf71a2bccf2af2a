"""What real signals are taken for when they are saved as one column with no title."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb

from acquisition.errors import UserError
from acquisition.files import ReadOptions, open_file
from acquisition.kinds import Kind
from acquisition.source import Intervals
from benchmarks.harness import data, show
from kernels.arrays import Floats

ASKED = "asked"
_NOT_ECG = {"PLETH": Kind.PPG, "RESP": Kind.RESPIRATION, "ABP": None, "ART": None, "CVP": None}


def taken_for(path: Path, rate_hz: float | None = None) -> str:
    """Return the kind that is analysed, or `ASKED`."""
    try:
        (channel,) = open_file(path, ReadOptions(rate_hz=rate_hz)).info.channels
    except UserError:
        return ASKED
    return channel.kind if channel.analysed else ASKED


def save(path: Path, values: Floats) -> Path:
    """Write one value a line."""
    distinct, places = np.unique(values, return_inverse=True)
    lines = np.array([f"{value:.7g}\n" for value in distinct], dtype=object)
    path.write_text("".join(lines[places]))
    return path


def outcomes(
    header: Path, path: Path, seconds: float | None = None
) -> Iterator[tuple[Kind, str, bool, str]]:
    """Yield each channel's kind and name, whether the rate was given, and what it was taken for."""
    name = str(header.with_suffix(""))
    length = seconds and round(seconds * wfdb.rdheader(name).fs)
    record = wfdb.rdrecord(name, sampto=length, physical=False)
    for values in (record.dac(), record.d_signal):
        for title, column in zip(record.sig_name, values.T, strict=True):
            if kind := _NOT_ECG.get(title.strip(", "), Kind.ECG):
                save(path, column)
                for rate_hz in (None, record.fs):
                    yield kind, f"{header.stem} {title}", bool(rate_hz), taken_for(path, rate_hz)


def interval_lists(step: int = 1) -> Iterator[tuple[str, Floats]]:
    """Yield every list of RR intervals in the public recordings, or one in `step`."""
    for path in sorted(data("rr_cohorts").rglob("*_rr_secs.txt"))[::step]:
        yield path.name, np.loadtxt(path)
    opened = [
        *(data("slpdb").glob("*.rr")),
        *(p for pattern in ("*.hrm", "*rr_*", "*/IBI.csv") for p in data("exports").glob(pattern)),
        *(
            p
            for pattern in ("*_rr.csv", "rr_*.csv", "rr_*.txt")
            for p in data("field").glob(pattern)
        ),
        *data("mitdb").glob("*.hea"),
        *data("tilt").glob("*.wqrs"),
    ]
    for path in sorted(opened)[::step]:
        source = open_file(path, ReadOptions(annotated_beats=path.suffix in (".hea", ".wqrs")))
        blocks = [block.values for block in source.blocks() if isinstance(block, Intervals)]
        yield path.name, np.concatenate(blocks)


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "column.txt")
        for name in ("mitdb", "bidmc", "cinc2015"):
            headers = sorted(h for h in data(name).glob("*.hea") if not h.stem.endswith("n"))
            found = [each for header in headers for each in outcomes(header, path)]
            for kind, rated in sorted({(kind, rated) for kind, _, rated, _ in found}):
                own = [(c, taken) for k, c, r, taken in found if (k, r) == (kind, rated)]
                counts = Counter(taken for _, taken in own)
                wrong = [f"{c} as {taken}" for c, taken in own if taken not in (kind, ASKED)]
                show(
                    f"{name}, {kind}, {'with' if rated else 'no'} --rate: right, asked, wrong",
                    f"{counts[kind]}, {counts[ASKED]}, {len(wrong)}",
                    "none wrong",
                    not wrong,
                )
                if wrong:
                    print("    " + "; ".join(wrong))
        kinds = [taken_for(save(path, values)) for _, values in interval_lists()]
        right = kinds.count(Kind.RR)
        show("RR lists taken for one", f"{right} of {len(kinds)}", "all", right == len(kinds))
