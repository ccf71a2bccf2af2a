"""The default rules on real intensive-care alarms, and on ventricular fibrillation."""

from dataclasses import dataclass

import numpy as np
import wfdb

from acquisition.files import open_file
from benchmarks.accuracy import _cinc, _split
from benchmarks.accuracy._alarms import spans
from benchmarks.harness import data, show

WITHIN_S = 10.0
_FIBRILLATION = ("VF", "VFIB", "VFL")


@dataclass(frozen=True)
class Episodes:
    """A record's episodes of fibrillation or flutter, and our alarms that were far from any."""

    name: str
    count: int
    missed_s: tuple[float, ...]
    false_s: tuple[float, ...]
    hours: float


def episodes(name: str) -> Episodes:
    """Run the default rules over a record of vfdb."""
    path = data("vfdb") / name
    found, end_s = spans(open_file(path))
    labels = wfdb.rdann(str(path), "atr")
    edges = np.append(labels.sample / labels.fs, end_s).tolist()
    rhythms = list(zip((n.strip("(\0") for n in labels.aux_note), edges, edges[1:], strict=False))
    onsets = [a for rhythm, a, b in rhythms if rhythm in _FIBRILLATION and b - a >= WITHIN_S]
    ours = [span for span in found if span.rule.startswith("ventricular") and span.is_high]
    missed = [
        s for s in onsets if not any(o.start_s <= s + WITHIN_S and o.end_s >= s for o in ours)
    ]
    excused = [(a, b) for rhythm, a, b in rhythms if rhythm in (*_FIBRILLATION, "VT", "ASYS")]
    false = [
        span.start_s
        for span in ours
        if span.rule == "ventricular-fibrillation"
        and not any(a - WITHIN_S <= span.start_s <= b + WITHIN_S for a, b in excused)
    ]
    return Episodes(name, len(onsets), tuple(missed), tuple(false), end_s / 3600)


def vfdb_names() -> list[str]:
    return sorted(header.stem for header in data("vfdb").glob("*.hea"))


def run() -> None:
    cases = [_cinc.case(name) for name in _cinc.names()]
    for part, some in _split.parts("cinc2015", cases, lambda case: case.name):
        score, true = _cinc.score(some), sum(case.is_true for case in some)
        silent = sum(case.is_silent for case in some)
        show(f"cinc2015, {part}: score on {len(some)} alarms", f"{score:.1f}", "82", score >= 82)
        show("  silent in true alarms", f"{silent} of {true}", "5%", silent <= 0.05 * true)
    for alarm in _cinc.RULES:
        true, false = ([c for c in cases if (c.alarm, c.is_true) == (alarm, t)] for t in (1, 0))
        sounded = [f"{sum(case.sounds for case in each)} of {len(each)}" for each in (true, false)]
        show(f"  {alarm}: sounds in true, and in false", "; ".join(sounded))
    print("  missed:", *(case.name for case in cases if case.is_true and not case.sounds))

    for part, records in _split.parts("vfdb", map(episodes, vfdb_names()), lambda each: each.name):
        count = sum(each.count for each in records)
        caught = count - sum(len(each.missed_s) for each in records)
        false = sum(len(each.false_s) for each in records) / sum(each.hours for each in records)
        within = f"vfdb, {part}: episodes caught within 10 s"
        show(within, f"{caught} of {count}", "90%", caught >= 0.9 * count)
        show("  false alarms of fibrillation an hour", f"{false:.2f}", "under 1", false < 1)
