"""The intensive-care alarms of the PhysioNet/CinC Challenge 2015, and its score."""

from collections.abc import Iterable
from dataclasses import dataclass

from acquisition.files import open_file
from benchmarks.accuracy._alarms import Span, spans
from benchmarks.harness import data

LAST_S = 16.0
_VENTRICULAR = ("ventricular-tachycardia", "ventricular-fibrillation")
RULES = {
    "Asystole": ("asystole", "no-pulse"),
    "Bradycardia": ("bradycardia", "asystole"),
    "Tachycardia": ("tachycardia", "ventricular-tachycardia"),
    "Ventricular_Tachycardia": _VENTRICULAR,
    "Ventricular_Flutter_Fib": _VENTRICULAR,
}


@dataclass(frozen=True)
class Case:
    """One of the hospital's alarms, and ours that were active in the record's last seconds."""

    name: str
    alarm: str
    is_true: bool
    active: tuple[Span, ...]

    @property
    def sounds(self) -> bool:
        """Whether one of the rules that count for this kind of alarm was active."""
        return any(span.rule in RULES[self.alarm] for span in self.active)

    @property
    def is_silent(self) -> bool:
        """Whether it was true, and no alarm of high priority was active."""
        return self.is_true and not any(span.is_high for span in self.active)


def names() -> list[str]:
    return sorted(header.stem for header in data("cinc2015").glob("*.hea"))


def case(name: str) -> Case:
    """Run the default rules over a record."""
    header = (data("cinc2015") / f"{name}.hea").read_text("utf-8").splitlines()
    alarm, verdict = [line.strip("# ") for line in header if line.startswith("#")][:2]
    found, end_s = spans(open_file(data("cinc2015") / name))
    active = tuple(span for span in found if span.end_s >= end_s - LAST_S)
    return Case(name, alarm, verdict.startswith("True"), active)


def score(cases: Iterable[Case]) -> float:
    """Return the Challenge's score, in which a missed alarm weighs five false ones."""
    right = wrong = 0
    for each in cases:
        right += each.sounds == each.is_true
        wrong += (each.sounds != each.is_true) * (5 if each.is_true else 1)
    return 100 * right / (right + wrong)
