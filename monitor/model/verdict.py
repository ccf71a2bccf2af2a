"""Whether the figures of a window, a stretch or a whole recording can be trusted, and why not."""

import enum
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kernels.arrays import Floats, Integers, Mask
from kernels.screening import verdicts
from monitor.model.settings import Settings
from monitor.model.values import Values
from monitor.support.notebook import Tabular, frame

if TYPE_CHECKING:
    from pandas import DataFrame

_TICKS_A_SECOND = 1e6  # Sums of whole numbers do not depend on where they begin.


class Doubt(enum.IntFlag):
    """A reason not to trust a window's figures. In JSON and CSV, each is its name in lower case."""

    TOO_FEW_PAIRS = 1
    TOO_MUCH_REJECTED = 2
    TOO_LITTLE_COVERED = 4
    IRREGULAR_RHYTHM = 8
    PACED_RHYTHM = 16

    @property
    def keys(self) -> list[str]:
        """The name of each doubt, for programs."""
        return [str(each.name).lower() for each in self]

    @property
    def words(self) -> str:
        """The same for people."""
        return ", ".join(self.keys).replace("_", " ")


NO_DOUBT, ANY_DOUBT = Doubt(0), Doubt(sum(Doubt))
_BITS = np.array([*Doubt], np.int64)


def doubt_keys(doubts: Integers | int, pairs: Integers, least_pairs: int) -> np.ndarray:
    """Return the doubts about each lag of one window or of many, as the cells of a table.

    `doubts` are the windows' bits. A high lag may have fewer `pairs` than `least_pairs` by itself.
    """
    cells = np.array([" ".join(Doubt(code).keys) for code in range(ANY_DOUBT + 1)], object)
    keys: np.ndarray = cells[np.asarray(doubts)[..., None] | (pairs < least_pairs) * _BITS[0]]
    return keys


class Tally(NamedTuple):
    """Sums over a window's values, or over those of each of many windows."""

    values: Any
    rejected: Any
    irregular: Any
    paced: Any
    covered_ticks: Any

    def covered(self, span_s: Floats | float) -> Any:
        """Return the share of a span that the values cover. One may be cut off at either end."""
        covered_s = self.covered_ticks / _TICKS_A_SECOND * (1 + 2 / np.maximum(self.values, 1))
        return covered_s / np.maximum(span_s, 1e-9)

    def doubts(self, pairs: Any, span_s: Floats | float, settings: Settings) -> Any:
        """Return the `Doubt` bits of windows with these numbers of `pairs` at lag 1."""
        most_odd = settings.most_irregular * self.values
        return _BITS @ (
            pairs < settings.least_pairs,
            self.rejected > settings.most_rejected * self.values,
            self.covered(span_s) < settings.least_covered,
            self.irregular > most_odd,
            self.paced > most_odd,
        )


def tallied(values: Values) -> Integers:
    """Return what each value adds to a `Tally`, as a row for each of its fields.

    A value covers the time since the one before, unless that was a gap or it is no reading at all.
    """
    code, rows = values.verdict, np.ones((len(Tally._fields), len(values)), np.int64)
    rows[1], rows[2], rows[3] = code != verdicts.ACCEPTED, values.irregular, code == verdicts.PACED
    rows[4, :1], rows[4, 1:] = 0, (values.time[1:] - values.time[:-1]) * _TICKS_A_SECOND
    rows[4, values.gap_before | (code == verdicts.INVALID) | (code == verdicts.OUT_OF_RANGE)] = 0
    return rows


@dataclass(frozen=True, slots=True, eq=False)
class WindowVerdict(Tabular):
    """What speaks against the figures of a window, a stretch or a whole recording.

    - `doubts`: the reasons, as flags.
    - `reasons`: the same as phrases, with their numbers.
    - `doubtful_lags`: true at each lag if there is any doubt, and else at those with too few pairs.
    """

    doubts: Doubt
    reasons: tuple[str, ...]
    doubtful_lags: Mask

    @property
    def doubtful(self) -> bool:
        """Whether there is any doubt."""
        return bool(self.doubts)

    @property
    def summary(self) -> str:
        """The doubts in a few words; empty if there are none."""
        return self.doubts.words

    @property
    def sentence(self) -> str:
        """The reasons as a sentence; empty if there are none."""
        return f"Doubtful: {'; '.join(self.reasons)}." if self.doubts else ""

    def to_frame(self) -> "DataFrame":
        """Return a row for each doubt, with its reason."""
        return frame({"doubt": self.doubts.keys, "reason": list(self.reasons)})

    def _summary(self) -> list[str]:
        return [self.sentence or "Nothing speaks against these figures."]

    def to_dict(self) -> dict[str, Any]:
        """Return the verdict in JSON's types."""
        return {
            "doubtful": self.doubtful,
            "doubts": self.doubts.keys,
            "reasons": list(self.reasons),
            "doubtful_lags": (np.flatnonzero(self.doubtful_lags) + 1).tolist(),
        }


def judge(tally: Tally, pairs: Integers, span_s: float, settings: Settings) -> WindowVerdict:
    """Return the verdict on one window, which has these `pairs` at each lag and lasts `span_s`."""
    doubts = Doubt(int(tally.doubts(pairs[0], span_s, settings)))
    reasons = tuple(_reason(doubt, tally, int(pairs[0]), span_s) for doubt in doubts)
    return WindowVerdict(doubts, reasons, (pairs < settings.least_pairs) | bool(doubts))


def _reason(doubt: Doubt, tally: Tally, pairs: int, span_s: float) -> str:
    count = max(tally.values, 1)
    return {
        Doubt.TOO_FEW_PAIRS: f"only {pairs} pair{'s' * (pairs != 1)}" if pairs else "no pairs",
        Doubt.TOO_MUCH_REJECTED: f"{tally.rejected / count:.0%} of the values are rejected",
        Doubt.TOO_LITTLE_COVERED: f"{1 - tally.covered(span_s):.0%} of the time is missing",
        Doubt.IRREGULAR_RHYTHM: (
            "the rhythm is irregular, as in atrial fibrillation, "
            f"for {tally.irregular / count:.0%} of the beats"
        ),
        Doubt.PACED_RHYTHM: f"{tally.paced / count:.0%} of the beats are paced",
    }[doubt]
