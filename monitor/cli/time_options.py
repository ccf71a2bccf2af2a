"""The types of the flags that take a time, so that all of them read the same spellings."""

import argparse

from acquisition import times
from acquisition.errors import UserError


def length_s(text: str) -> float:
    """Return the seconds in a length of time."""
    try:
        return times.seconds(text)
    except UserError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def moment(text: str) -> times.Moment:
    """Return a moment in a recording, which may be a clock time."""
    try:
        return times.moment(text)
    except UserError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
