"""The third of each set of recordings that is set aside, by patient, and never tuned on."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from benchmarks.harness import data

T = TypeVar("T")

# In the Challenge's set, records with neighbouring numbers can be one patient.
_NEIGHBOURS = 25


def is_set_aside(folder: str, name: str) -> bool:
    """Return whether a record belongs to the third. In the other sets it is every third patient."""
    if folder == "cinc2015":
        return int(name[1:4]) // _NEIGHBOURS % 3 == 2
    files = (*data(folder).glob("*.hea"), *data(folder).glob("*.mat"))
    return sorted(file.stem for file in files).index(name) % 3 == 2


def parts(
    folder: str, items: Iterable[T], name_of: Callable[[T], str]
) -> Iterator[tuple[str, list[T]]]:
    """Yield a title and the items, for the tuning part, the part set aside, and both together."""
    every = list(items)
    for title, aside in (("tuning", False), ("set aside", True)):
        yield title, [each for each in every if is_set_aside(folder, name_of(each)) == aside]
    yield "all", every
