"""Where alarms go. Each output only delivers; its outbox does the ordering and the retrying."""

from typing import Protocol


class UnreachableError(Exception):
    """The message may get through later. The text is logged, so it holds no secret."""


class RejectedError(Exception):
    """This message will never get through, and must not hold up those behind it."""


class Output(Protocol):
    """Something that takes alarm messages."""

    name: str
    """It names the output's outbox, so it stays the same from one start to the next."""
    threads: int
    """How many beds' messages may be under way at once."""

    def deliver(self, bed: str, text: str) -> None:
        """Return once the message has been taken, or raise one of the two errors."""
