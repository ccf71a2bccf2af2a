"""What a recorder says of itself."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True)
class RecordingState:
    """Whether the raw data is being kept."""

    path: Path | None = None
    """None if nothing is recorded."""
    problem: str = ""
    """Why recording has stopped; empty while it works."""


NOT_RECORDED = RecordingState()
