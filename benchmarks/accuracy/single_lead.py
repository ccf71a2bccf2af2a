"""One lead of ECG at its hardest: short noisy clips, noise alone, pacemakers, and a late start."""

from collections.abc import Iterable, Sequence

import numpy as np

from acquisition.source import Channel, Kind, Samples, SourceInfo
from benchmarks.accuracy import _mitdb, _scoring, _split
from benchmarks.accuracy._mitdb import Record
from benchmarks.accuracy.rpeaks import OURS
from benchmarks.accuracy.screening import OneBlock
from benchmarks.harness import show
from kernels.arrays import Floats, Integers
from monitor import analyze
from monitor.analysis.results import Results
from monitor.model.edits import Action, Edit
from monitor.model.values import Values

CLIP_S, CLIP_SCORED_FROM_S, CLIP_TOLERANCE_S = 10, 0.5, 0.075
FORGOTTEN_S = 600
LATE_START_S, EXCLUDED_S = 1.0, (60.0, 90.0)
# Two runs have found the same beat if they time it this closely.
SAME_TIME_S = 0.001

LEAST_CLIP_F1 = 0.96
MOST_ACCEPTED_IN_NOISE = 19


def analysed(
    samples: Floats, rate_hz: float, start_s: float = 0.0, edits: Sequence[Edit] = ()
) -> Results:
    """Run one lead through the engine, from `start_s` on."""
    info = SourceInfo((Channel("ECG", Kind.ECG, "mV", rate_hz),), start_s=start_s)
    return analyze(OneBlock(info, Samples("ECG", samples[round(start_s * rate_hz) :])), edits=edits)


def clip_score(records: Iterable[Record], kind: str) -> _scoring.Score:
    """Cut the noisy records into clips, and give each to a new detector."""
    total = _scoring.Score()
    for record in (each.with_noise(kind) for each in records):
        for number, clip in enumerate(record.samples.reshape(-1, round(CLIP_S * record.rate_hz))):
            found_s = number * CLIP_S + OURS(clip, record.rate_hz)
            first_s, last_s = number * CLIP_S + CLIP_SCORED_FROM_S, (number + 1) * CLIP_S
            true_s = record.beat_s[(record.beat_s >= first_s) & (record.beat_s < last_s)]
            found_s = found_s[(found_s >= first_s) & record.scored(found_s)]
            total += _scoring.score(true_s, found_s, CLIP_TOLERANCE_S)
    return total


def accepted_in_noise(kind: str, channel: int = 0, part: int = 0) -> int:
    """Count the intervals that are accepted in one ten-minute `part` of noise with no ECG."""
    samples = _mitdb.noise(kind, channel)[360 * _mitdb.NOISY_S * part :][: 360 * _mitdb.NOISY_S]
    return int(analysed(samples, 360).series["rr"].values.accepted.sum())


def paced_counts(record: Record) -> Integers:
    """Count paced beats: labelled so, kept out of the curves, all. Then others: labelled, all."""
    results = analysed(record.samples, record.rate_hz)
    events, values = results.channels[0].events, results.series["rr"].values

    def labels_among(time_s: Floats) -> Integers:
        return _scoring.match(record.beat_s, time_s, _mitdb.TOLERANCE_S)[0]

    paced, own = record.symbol == "/", ~np.isin(record.symbol, list("/fQ"))
    called, kept = (
        labels_among(events.time[events.paced]),
        labels_among(values.time[values.accepted]),
    )
    kept_out = paced.sum() - paced[kept].sum()
    return np.array([paced[called].sum(), kept_out, paced.sum(), own[called].sum(), own.sum()])


def differences(one: Values, other: Values, since_s: float) -> int:
    """Count the intervals after `since_s` that only one run has, or that they judge differently."""
    one, other = one.between(since_s, np.inf), other.between(since_s, np.inf)
    ours, theirs = _scoring.match(one.time, other.time, SAME_TIME_S)
    same = one.verdict[ours] == other.verdict[theirs]
    same &= one.irregular[ours] == other.irregular[theirs]
    return max(len(one), len(other)) - int(same.sum())


def remembered(record: Record) -> Integers:
    """Count the differences ten minutes after a late start and an exclusion, and all intervals."""

    def intervals(start_s: float = 0.0, edits: Sequence[Edit] = ()) -> Values:
        return analysed(record.samples, record.rate_hz, start_s, edits).series["rr"].values

    whole, exclusion = intervals(), Edit(Action.EXCLUDE, "ECG", *EXCLUDED_S)
    late = differences(whole, intervals(LATE_START_S), LATE_START_S + FORGOTTEN_S)
    edited = differences(whole, intervals(edits=[exclusion]), EXCLUDED_S[1] + FORGOTTEN_S)
    return np.array([late, edited, (whole.time > FORGOTTEN_S).sum()])


def run() -> None:
    every = _mitdb.load_all()
    paced = {record: paced_counts(record) for record in every}
    memory = {record: remembered(record) for record in every}
    for title, records in _split.parts("mitdb", every, lambda record: record.name):
        print(f"  mitdb, {title}")
        for kind in ("em", "ma"):
            f1, target = clip_score(records, kind).f1, f"at least {LEAST_CLIP_F1}"
            show(f"  F1 on clips with {kind} noise", f"{f1:.4f}", target, f1 >= LEAST_CLIP_F1)
        called, kept_out, count, wrongly, others = sum(paced[record] for record in records)
        show("  paced beats labelled, and kept out", f"{called}, {kept_out} of {count}")
        show("  other beats labelled paced", f"{wrongly} of {others}")
        late, edited, count = sum(memory[record] for record in records)
        show("  verdicts that a late start changes", f"{late} of {count}", "none", late == 0)
        show("  verdicts that an exclusion changes", f"{edited} of {count}", "none", edited == 0)
    print("  Changed by a late start:", *(f"{r.name} ({n[0]})" for r, n in memory.items() if n[0]))
    for kind in ("em", "ma", "bw"):
        counts = [accepted_in_noise(kind, channel, part) for channel in (0, 1) for part in range(3)]
        target, met = f"at most {MOST_ACCEPTED_IN_NOISE}", max(counts) <= MOST_ACCEPTED_IN_NOISE
        show(
            f"accepted in each ten minutes of {kind} alone", " ".join(map(str, counts)), target, met
        )
