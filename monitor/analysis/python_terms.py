"""Messages name the command line's flags. A script or a notebook is told of keywords instead."""

import dataclasses
import functools
import re
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from acquisition.errors import UserError
from acquisition.options import ReadOptions
from monitor.model.settings import Settings

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

READING = tuple(field.name for field in dataclasses.fields(ReadOptions))
SETTINGS = tuple(field.name for field in dataclasses.fields(Settings))
NUMBERS = (
    "rate_hz", "max_lag", "longest_interval_s", "temperature_every_s",
    "least_pairs", "most_rejected", "least_covered", "most_irregular",
)  # fmt: skip
# The flags that are not their keyword with hyphens.
_KEYWORDS = {
    "rate": "rate_hz",
    "from": "from_s",
    "to": "to_s",
    "channel": "channels",
    "longest-interval": "longest_interval_s",
}
# After a flag, these words go on with the sentence, and any other is the flag's value.
_FLAG = re.compile(
    r"(?<![\w-])--([a-z][a-z-]*)"
    r"(?: (?!(?:and|or|if|is|with|to|for|picks|says|replaces|does|only|must|one|before|after|the"
    r"|in|as|of|that|which|has|gives|needs|was)\b)([\w°%]+(?:[.=]\w+)?)"
    r"((?:, \w+_\w+)* or (?:s|ms|F|kPa|series|times)\b)?)?"
)


def in_pythons_terms(text: str) -> str:
    """Return a message with the keywords in the place of its flags.

    >>> in_pythons_terms("pass --rate, or --signal rr if it holds intervals")
    'pass rate_hz, or signal="rr" if it holds intervals'
    >>> in_pythons_terms("pass --unit C or F")
    'pass unit="C" or "F"'
    """

    def keyword(flag: re.Match[str]) -> str:
        name = _KEYWORDS.get(flag[1], flag[1].replace("-", "_"))
        if name == "overwrite":
            return flag[0].replace("--overwrite", "overwrite=True")
        if name not in (*READING, *SETTINGS):
            return flag[0]
        if flag[2] is None:
            return name
        others = re.sub(r"\b(?!or\b)\w+", r'"\g<0>"', flag[3] or "")
        return f"{name}={flag[2]}" if name in NUMBERS else f'{name}="{flag[2]}"{others}'

    return _FLAG.sub(keyword, text)


def for_python(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Return a function whose errors name keywords. The commands call the bare one."""

    @functools.wraps(function)
    def called(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        try:
            return function(*arguments, **keywords)
        except UserError as error:
            error.args = (in_pythons_terms(str(error)),)
            raise

    return called
