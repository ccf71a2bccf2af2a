"""Whether the figures of a window, a stretch or a whole recording can be trusted, and why not."""

import enum
import operator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kernels.arrays import Floats, Integers, Mask
from kernels.screening import verdicts
from monitor.model.settings import Settings
from monitor.support.notebook import Tabular, frame

if TYPE_CHECKING:
    from pandas import DataFrame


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
_BITS = [*map(int, Doubt)]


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
        covered_s = self.covered_ticks / verdicts.TICKS_A_SECOND * (1 + 2 / _not_zero(self.values))
        return covered_s / _not_zero(span_s, 1e-9)

    def doubts(self, pairs: Any, span_s: Floats | float, settings: Settings) -> Any:
        """Return the `Doubt` bits of windows with these numbers of `pairs` at lag 1."""
        most_odd = settings.most_irregular * self.values
        holding = (
            pairs < settings.least_pairs,
            self.rejected > settings.most_rejected * self.values,
            self.covered(span_s) < settings.least_covered,
            self.irregular > most_odd,
            self.paced > most_odd,
        )
        return sum(map(operator.mul, holding, _BITS))


def _not_zero(amount: Any, least: float = 1) -> Any:
    """As `np.maximum` for what is not negative, which takes long on a single number."""
    return amount + (amount < least) * (least - amount)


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
            "doubts": self.doubts.keys if self.doubts else [],
            "reasons": list(self.reasons),
            "doubtful_lags": [
                lag for lag, is_so in enumerate(self.doubtful_lags.tolist(), 1) if is_so
            ],
        }


def judge(tally: Tally, pairs: Integers, span_s: float, settings: Settings) -> WindowVerdict:
    """Return the verdict on one window, which has these `pairs` at each lag and lasts `span_s`."""
    if not (bits := tally.doubts(int(pairs[0]), span_s, settings)):
        return WindowVerdict(NO_DOUBT, (), pairs < settings.least_pairs)
    doubts = Doubt(int(bits))
    reasons = tuple(_reason(doubt, tally, int(pairs[0]), span_s) for doubt in doubts)
    return WindowVerdict(doubts, reasons, np.ones(len(pairs), np.bool_))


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
