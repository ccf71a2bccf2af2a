"""From the ECG to the curves, and the screening's verdicts, against labelled beats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from acquisition.source import Block, Channel, Intervals, Kind, Samples, SourceInfo
from benchmarks.accuracy import _mitdb, _scoring
from benchmarks.accuracy._mitdb import Record
from benchmarks.harness import data, show
from kernels.arrays import Floats, Integers, Mask
from monitor import analyze, sliding_curves
from monitor.model.values import Values

SINUS = list("NLR")  # Bundle branch block changes a beat's shape, not where it starts.
ECTOPIC = list("AaJSVrF")
MAINLY_SINUS = 0.9
LAGS = np.array([1, 5, 10])
MOST_MEDIAN_ERROR, MOST_HIGH_ERROR = 0.02, 0.10


@dataclass
class OneBlock:
    info: SourceInfo
    block: Block

    def blocks(self) -> Iterator[Block]:
        yield self.block


def from_ecg(record: Record) -> Values:
    info = SourceInfo((Channel("ECG", Kind.ECG, "mV", record.rate_hz),))
    return analyze(OneBlock(info, Samples("ECG", record.samples))).series["rr"].values


def from_timing(record: Record) -> Values:
    """Screen the labelled beats' intervals, as if they came from a chest strap."""
    info = SourceInfo((Channel("RR", Kind.RR, "s"),), start_s=record.beat_s[0])
    return analyze(OneBlock(info, Intervals("RR", np.diff(record.beat_s)))).series["rr"].values


def nights() -> list[Record]:
    """Return slpdb's labelled beats, which come without their ECG."""

    def load(path: Path) -> Record:
        seconds, symbol = np.loadtxt(path, str, skiprows=1, usecols=(2, 3), unpack=True)
        return Record(path.stem, 250, np.empty(0), seconds.astype(float).cumsum(), symbol, (), ())

    return [load(path) for path in sorted(data("slpdb").glob("*.rr"))]


def normal_intervals(record: Record) -> Mask:
    sinus = np.isin(record.symbol, SINUS)
    return sinus[1:] & sinus[:-1]


def is_mainly_sinus(record: Record) -> bool:
    return np.isin(record.symbol, SINUS).mean() >= MAINLY_SINUS


def errors(record: Record, found: Values, *, blocked_too: bool = True) -> Floats:
    """Return the relative errors of SD1 and SD2, shaped (windows, 2, lags). NaN counts as 100%.

    The pause after a blocked premature P wave lies between two normal beats, and so counts as a
    normal interval if `blocked_too`.
    """
    normal = normal_intervals(record)
    if not blocked_too:
        normal &= np.diff(np.searchsorted(record.blocked_s, record.beat_s)) == 0
    ours = sliding_curves(
        found.time, found.value, accepted=found.accepted, gap_before=found.gap_before
    )
    intervals_ms = 1000 * np.diff(record.beat_s)
    truth = sliding_curves(record.beat_s[1:], intervals_ms, accepted=normal, stop=ours.time[-1])
    measured, true = (np.stack([c.sd1, c.sd2], axis=1)[..., LAGS - 1] for c in (ours, truth))
    return np.nan_to_num(np.abs(measured / true - 1), nan=1.0)[np.isfinite(true).all(axis=(1, 2))]


def pooled_errors(
    records: Sequence[Record], found: Sequence[Values], *, blocked_too: bool = True
) -> Floats:
    """Return the median and the 90th percentile over all windows, shaped (2, 2, lags)."""
    parts = [errors(*pair, blocked_too=blocked_too) for pair in zip(records, found, strict=True)]
    return np.percentile(np.concatenate(parts), (50, 90), axis=0)


def counts(record: Record, found: Values) -> Integers:
    """Return ectopic beats kept out, ectopic beats, normal intervals kept, normal intervals."""
    labels, matched = _scoring.match(record.beat_s, found.time, _mitdb.TOLERANCE_S)
    kept = np.zeros(len(record.beat_s), bool)
    kept[labels] = found.accepted[matched]
    ectopic, normal = np.isin(record.symbol, ECTOPIC), normal_intervals(record)
    return np.array([(ectopic & ~kept).sum(), ectopic.sum(), kept[1:][normal].sum(), normal.sum()])


def shares(records: Sequence[Record], found: Sequence[Values]) -> tuple[float, float]:
    """Return the pooled sensitivity for ectopic beats, and the specificity."""
    caught, ectopic, kept, normal = sum(map(counts, records, found))
    return caught / ectopic if ectopic else np.nan, kept / normal


def _shown(records: Sequence[Record], found: Sequence[Values]) -> str:
    return "{:.3f} / {:.3f}".format(*shares(records, found))


def _show_errors(medians: Floats, highs: Floats) -> None:
    target = f"{MOST_MEDIAN_ERROR:.0%}, {MOST_HIGH_ERROR:.0%}"
    for (row, column), median in np.ndenumerate(medians):
        what, high = f"  SD{row + 1} at lag {LAGS[column]}", highs[row, column]
        met = median <= MOST_MEDIAN_ERROR and high <= MOST_HIGH_ERROR
        show(what, f"{median:.2%}, {high:.2%}", target, met)


def run() -> None:
    records = [record for record in _mitdb.load_all() if normal_intervals(record).any()]
    found = {record: from_ecg(record) for record in records}
    timed = {record: from_timing(record) for record in records}
    print("  record  sinus  median    90th   irregular   sensitivity / specificity   timing alone")
    for record, values in found.items():
        error = errors(record, values)
        median, high = np.percentile(error, (50, 90)) if len(error) else (np.nan, np.nan)
        print(
            f"  {record.name:>6}  {'yes' if is_mainly_sinus(record) else 'no':>5} {median:7.1%} "
            f"{high:7.1%} {values.irregular.mean():11.0%} {_shown([record], [values]):>27} "
            f"{_shown([record], [timed[record]]):>14}"
        )
    sinus = list(filter(is_mainly_sinus, records))
    print(f"  Median error and 90th percentile, over the windows of {len(sinus)} sinus records")
    _show_errors(*pooled_errors(sinus, [found[each] for each in sinus]))
    print("  The same, if the pause after a blocked P wave is not a normal interval")
    _show_errors(*pooled_errors(sinus, [found[each] for each in sinus], blocked_too=False))
    print("  Sensitivity for ectopic beats / specificity")
    for source, table in (("the ECG", found), ("timing alone", timed)):
        for name, chosen in (("sinus records", sinus), ("all records", records)):
            show(f"  from {source}, {name}", _shown(chosen, [table[each] for each in chosen]))
    asleep = nights()
    show("  from timing alone, slpdb", _shown(asleep, list(map(from_timing, asleep))))
