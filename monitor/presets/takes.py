"""What a figure's `take` makes of a window's steps, live and over a finished recording alike."""

from collections.abc import Callable, Mapping
from typing import Protocol


class StepValues(Protocol):
    """One measure at many steps. Steps at which it is undefined do not count."""

    def mean(self) -> float:
        """Return their mean."""

    def sd(self) -> float:
        """Return their sample standard deviation."""

    def share_above(self, level: float) -> float:
        """Return the share of them that lies above a level, from 0 to 1."""


OVER_STEPS: dict[str, Callable[[StepValues, Mapping[str, float]], float]] = {
    "mean": lambda steps, _: steps.mean(),
    "sd": lambda steps, _: steps.sd(),
    "share_above": lambda steps, levels: 100 * steps.share_above(levels["published"]),
    "share_below": lambda steps, levels: 100 * (1 - steps.share_above(levels["published"])),
    "own_share_above": lambda steps, levels: 100 * steps.share_above(levels["own"]),
    "own_share_below": lambda steps, levels: 100 * (1 - steps.share_above(levels["own"])),
    "own_threshold": lambda _, levels: levels["own"],
}
"""Each is given the steps, and the "published" and the patient's "own" level of the threshold."""

OF_ONE_WINDOW = ("value", "curvature")
OF_THE_STRETCH = ("mean", "sd")
OF_THE_THRESHOLD = tuple(take for take in OVER_STEPS if take not in OF_THE_STRETCH)
TAKES = (*OF_ONE_WINDOW, *OVER_STEPS)
