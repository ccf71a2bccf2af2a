"""What the default alarm rules raise on real recordings, and whether they catch real pauses."""

import time
from collections import Counter
from collections.abc import Iterable

import numpy as np

from acquisition.files import open_file
from acquisition.source import Source
from benchmarks.accuracy import _mitdb
from benchmarks.accuracy._alarms import spans
from benchmarks.accuracy.leads import as_source
from benchmarks.harness import data, show
from kernels.arrays import Floats

PAUSE_S = 6.0
PAUSE_EVERY_S = 120.0
DEADLINE_S = 10.0
_ALWAYS_SHOWN = ("asystole", "ventricular-fibrillation", "ventricular-tachycardia")


def with_pauses(record: _mitdb.Record) -> tuple[Floats, list[float]]:
    """Return the record with a pause every two minutes, and the time of the beat before each.

    A pause is made of the record's own baseline: the stretches between T and P waves of the beats
    that follow, joined end to end. So it keeps that patient's noise, hum and atrial waves.
    """
    rate_hz, samples, beat_s = record.rate_hz, record.samples, record.beat_s
    interval_s = np.diff(beat_s)
    # The T wave is over by 0.5 √RR, and the P wave begins at most 0.25 s before the next beat.
    starts = np.round((beat_s[:-1] + 0.5 * np.sqrt(interval_s)) * rate_hz).astype(int)
    stops = np.round((beat_s[1:] - 0.25) * rate_hz).astype(int)
    # A fast heart has no quiet stretch, so the end of its T wave has to do.
    starts = np.minimum(starts, stops - round(0.04 * rate_hz))
    usable = np.flatnonzero((interval_s > 0.6) & (interval_s < 2.0))
    parts, onsets_s, done, added = [], [], 0, 0
    for due_s in np.arange(PAUSE_EVERY_S / 2, beat_s[-1] - 30, PAUSE_EVERY_S):
        place = int(beat_s[usable].searchsorted(due_s))
        if place == len(usable) or beat_s[usable[place]] > due_s + 30:
            continue
        beat = usable[place]
        length = round((PAUSE_S - interval_s[beat]) * rate_hz)
        donors = np.resize(np.roll(usable, -place), 200)
        quiet = np.concatenate([_levelled(samples[starts[i] : stops[i]]) for i in donors])
        cut = stops[beat]
        parts += [samples[done:cut], samples[cut - 4 : cut + 4].mean() + quiet[:length]]
        onsets_s.append(beat_s[beat] + added / rate_hz)
        done, added = cut, added + length
    return np.concatenate([*parts, samples[done:]]), onsets_s


def missed_pauses(record: _mitdb.Record, noise: str | None = None) -> tuple[list[float], int]:
    """Return the onsets of the pauses that gave no asystole in time, and how many were cut in.

    With `noise`, there is a second lead that shows nothing else.
    """
    samples, onsets_s = with_pauses(record)
    loose = [np.resize(_mitdb.noise(noise), len(samples))] if noise else []
    source = as_source(record.rate_hz, samples, *loose)
    alarms_s = [span.start_s for span in spans(source)[0] if span.rule == "asystole"]
    missed = [s for s in onsets_s if not any(0 < at_s - s <= DEADLINE_S for at_s in alarms_s)]
    return missed, len(onsets_s)


def _levelled(piece: Floats) -> Floats:
    """Remove the straight line, so that pieces join without steps."""
    index = np.arange(len(piece))
    return piece - np.polyval(np.polyfit(index, piece, 1), index)


def _show_rates(title: str, sources: Iterable[Source]) -> None:
    counts: Counter[str] = Counter()
    records: Counter[str] = Counter()
    total, days, started = 0, 0.0, time.process_time()
    for source in sources:
        alarms, seconds = spans(source)
        counts.update(alarm.rule for alarm in alarms)
        records.update({alarm.rule for alarm in alarms})
        total, days = total + 1, days + seconds / 86_400
    print(f"  {title}: {total} records, {days:.1f} days")
    for rule in dict.fromkeys((*_ALWAYS_SHOWN, *sorted(counts))):
        show(f"  {rule}, in {records[rule]} records", f"{counts[rule] / days:.2f} a day")
    show("  the whole engine, for a day", f"{(time.process_time() - started) / days:.2f} s")


def run() -> None:
    records = _mitdb.load_all()
    _show_rates("mitdb, both leads", (open_file(data("mitdb") / each.name) for each in records))
    _show_rates("mitdb, first lead", (as_source(each.rate_hz, each.samples) for each in records))
    _show_rates("bidmc", map(open_file, sorted(data("bidmc").glob("*[0-9].hea"))))
    _show_rates("normal RR cohort", map(open_file, sorted(data("rr_cohorts").glob("nsr*"))))

    for title, noise in (("6 s pauses in mitdb that are caught", None), ("  beside noise", "em")):
        outcomes = [missed_pauses(record, noise) for record in records]
        missed, cut = sum(len(each) for each, _ in outcomes), sum(count for _, count in outcomes)
        show(title, f"{cut - missed} of {cut}", "all", missed == 0)

    false = sum(a.rule == "asystole" for a in spans(open_file(data("icu_alarms") / "a103l"))[0])
    show("asystole alarms on a103l", str(false), "none", false == 0)
