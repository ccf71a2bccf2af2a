"""What a manifest says about its subjects: covariates, and follow-up with its event."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from acquisition.errors import UserError
from acquisition.files.tabular.dialect import is_missing, is_number
from acquisition.files.text import TextRow
from acquisition.text.toml import suggestion

MOST_COVARIATES = 50
# A column with two words in it is a covariate such as sex if it is this full, and else remarks.
_FILLED_SHARE = 0.8
# Each list is in order of preference.
_EVENT_TITLES = ("event", r"event_\w+|\w+_event", "died|death|dead|deceased|mortality", "status")
_FOLLOW_UP_TITLES = (
    r"follow_?up\w*",
    r"survival\w*|time_to_\w+",
    r"(time|duration)(_(days?|weeks?|months?|years?|[dy]))?|days|months|years",
)
_HAPPENED = ("yes", "y", "true", "dead", "died", "death", "deceased", "event")
_CENSORED = ("no", "n", "false", "alive", "censored", "survived")


class Outcome(NamedTuple):
    """A subject's follow-up: its `time`, in the manifest's unit, and whether `event` ended it."""

    time: float
    event: bool


@dataclass(frozen=True, slots=True)
class Clinical:
    """One row's facts about its subject. `outcome` is None if it is not known."""

    covariates: tuple[float, ...]
    """In the order of `Columns.names`. NaN where one is missing."""
    outcome: Outcome | None


class Columns:
    """Works out what a manifest's further columns hold, and reads them."""

    def __init__(
        self, rows: Sequence[TextRow], taken: Collection[str], chosen: Sequence[str] | None
    ) -> None:
        self.assumptions: list[str] = []
        self.words: dict[str, str] = {}
        titles = [title for title in rows[0].cells if title not in taken]
        wanted = None if chosen is None else [_title(name, titles) for name in chosen]
        self.follow_up, self._event = _outcome_titles(
            [title for title in titles if title not in (wanted or ())], rows[0].place
        )
        if self.follow_up and (self.follow_up, self._event) != ("follow_up", "event"):
            self.assumptions.append(
                f"'{self.follow_up}' is the follow-up time, and '{self._event}' its event."
            )
        self._readers: dict[str, Callable[[TextRow], float]] = {}
        for title in titles if wanted is None else wanted:
            if title not in (self.follow_up, self._event):
                self._add(title, rows, is_wanted=wanted is not None)
        self.names = tuple(self._readers)
        if len(self.names) > MOST_COVARIATES:
            raise UserError(
                f"there are {len(self.names):,} covariates; "
                f"name at most {MOST_COVARIATES} as the covariates to use"
            )

    def read(self, row: TextRow) -> Clinical:
        """Return a row's covariates and outcome, or raise `UserError`."""
        return Clinical(tuple(read(row) for read in self._readers.values()), self._outcome(row))

    def _add(self, title: str, rows: Sequence[TextRow], is_wanted: bool) -> None:
        cells = [row.cells[title] for row in rows if not is_missing(row.cells[title])]
        words = sorted({cell.casefold() for cell in cells})
        if 2 * sum(map(is_number, cells)) > len(cells):
            self._readers[title] = lambda row: _finite(row, title)
        elif len(words) == 2 and (is_wanted or len(cells) >= _FILLED_SHARE * len(rows)):
            self.words[title] = words[1]
            codes = {words[0]: 0.0, words[1]: 1.0}
            self._readers[title] = lambda row: codes.get(row.cells[title].casefold(), math.nan)
            self.assumptions.append(
                f"In '{title}', '{words[0]}' counts as 0 and '{words[1]}' as 1."
            )
        elif is_wanted:
            raise UserError(
                f"the covariate '{title}' holds neither numbers nor two kinds of text; "
                "give each kind but one its own column of 0 and 1"
            )
        elif cells:
            self.assumptions.append(f"The column '{title}' holds text, and was not used.")

    def _outcome(self, row: TextRow) -> Outcome | None:
        if not self.follow_up:
            return None
        time, word = _finite(row, self.follow_up), row.cells[self._event].casefold()
        if math.isnan(time) or is_missing(word):
            return None
        if time < 0:
            raise UserError(f"{row.place}: '{self.follow_up}' is {time:g}; it cannot be negative")
        if word in _HAPPENED + _CENSORED:
            return Outcome(time, word in _HAPPENED)
        if not is_number(word) or row.number(self._event) not in (0, 1):
            raise UserError(
                f"{row.place}: '{self._event}' is '{word}'; "
                "write 1 if the event happened, and 0 if follow-up ended without it"
            )
        return Outcome(time, row.number(self._event) == 1)


def _title(name: str, titles: Sequence[str]) -> str:
    title = "_".join(re.findall(r"[^\W_]+", name.lower()))
    if title not in titles:
        advice = suggestion(title, titles) if titles else "add it"
        raise UserError(f"the manifest has no covariate '{name}'; {advice}")
    return title


def _outcome_titles(titles: Sequence[str], place: str) -> tuple[str, str]:
    """Return the titles of follow-up time and event, or two empty ones."""

    def first(patterns: Sequence[str], among: Sequence[str]) -> str:
        return next((t for each in patterns for t in among if re.fullmatch(each, t)), "")

    time = first(_FOLLOW_UP_TITLES, titles)
    event = first(_EVENT_TITLES, [title for title in titles if title != time])
    if time and event:
        return time, event
    if event == "event" or re.fullmatch(_FOLLOW_UP_TITLES[0], time):
        raise UserError(
            f"{place.rpartition(', line')[0]} has the column '{event or time}' alone; "
            "survival needs both 'follow_up' and 'event'"
        )
    return "", ""


def _finite(row: TextRow, title: str) -> float:
    if math.isinf(value := row.number(title)) or abs(value) > 1e100:
        raise UserError(f"{row.place}, column '{title}': '{row.cells[title]}' is too large")
    return value
