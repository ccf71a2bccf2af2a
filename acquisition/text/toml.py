"""Checked reading of the TOML that users write: profiles, rules, presets and configs."""

import difflib
import math
import tomllib
import unicodedata
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from acquisition.errors import UserError
from acquisition.text.encoding import find_encoding

T = TypeVar("T")
Number = TypeVar("Number", int, float)

LARGEST_FILE_BYTES = 4_000_000
_REQUIRED: Any = object()


def is_one_line(text: str) -> bool:
    """Return whether `text` has only visible characters and spaces, of which some do not break."""
    return all(letter.isprintable() or unicodedata.category(letter) == "Zs" for letter in text)


class TomlTable:
    """A TOML table. A value that is missing, unknown or wrong is refused with its place and key."""

    def __init__(self, values: Mapping[str, Any], place: str) -> None:
        self.values = values
        self.place = place

    @classmethod
    def parse(cls, text: str, place: str) -> "TomlTable":
        """Read TOML text that came from `place`."""
        try:
            return cls(tomllib.loads(text), place)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            is_escape = any(word in str(error) for word in ("hex value", "Unescaped", "Unicode"))
            advice = "; put a path with \\ in 'single quotes'" * is_escape
            raise UserError(f"{place} is not valid TOML: {error}{advice}") from None

    @classmethod
    def read(cls, path: Path) -> "TomlTable":
        """Read a TOML file."""
        return cls.parse(read_toml_text(path), str(path))

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def refuse(self, key: str, problem: str) -> NoReturn:
        """Raise the error for a key, as "place: 'key' problem"."""
        raise UserError(f"{self.place}: '{key}' {problem}")

    def allow(self, *keys: str) -> None:
        """Refuse any other key, so that a misspelling is never ignored."""
        for key in self.values:
            if key not in keys:
                self.refuse(key, f"is not a known key; {suggestion(key, keys)}")

    def check_version(self, newest: int) -> None:
        """Refuse a file written for a later release. One without a version counts as version 1."""
        if (version := self.integer("version", 1, least=1)) > newest:
            self.refuse("version", f"is {version}, and this release reads up to {newest}; upgrade")

    def text(self, key: str, default: T = _REQUIRED, *, choices: Collection[str] = ()) -> str | T:
        """Return a string, which is one of `choices` if there are any."""
        value: str = self._get(key, default, (str,), "text in quotes")
        if choices and key in self and value not in choices:
            self.refuse(key, f"cannot be {value!r}; {suggestion(value, choices)}")
        return value

    def number(
        self, key: str, default: T = _REQUIRED, *, least: float = -1e300, most: float = 1e300
    ) -> float | T:
        """Return a finite number within bounds."""
        value: float = self._get(key, default, (int, float), "a number")
        return float(self._bounded(key, value, least, most)) if key in self else value

    def integer(
        self, key: str, default: T = _REQUIRED, *, least: float = -1e18, most: float = 1e18
    ) -> int | T:
        """Return a whole number within bounds."""
        value: int = self._get(key, default, (int,), "a whole number")
        return self._bounded(key, value, least, most) if key in self else value

    def flag(self, key: str, default: bool) -> bool:
        """Return true or false."""
        return bool(self._get(key, default, (bool,), "true or false"))

    def items(self, key: str, kind: type[T]) -> tuple[T, ...]:
        """Return a list of text, whole numbers or numbers; none if the key is absent."""
        name = {str: "text in quotes", int: "whole numbers", float: "numbers"}[kind]
        values = self._get(key, [], (list,), f"a list of {name}")
        if kind is float:
            values = [float(value) if type(value) is int else value for value in values]
        if any(type(value) is not kind for value in values):
            self.refuse(key, f"must be a list of {name}")
        return tuple(values)

    def table(self, key: str) -> "TomlTable":
        """Return the table [key], which is empty if it is absent."""
        return TomlTable(
            self._get(key, {}, (dict,), f"a table, as [{key}]"), f"{self.place}, [{key}]"
        )

    def tables(self, key: str) -> list["TomlTable"]:
        """Return each table [[key]]."""
        values = self._get(key, [], (list,), f"a list of tables, as [[{key}]]")
        if any(type(value) is not dict for value in values):
            self.refuse(key, f"must be a list of tables, as [[{key}]]")
        return [
            TomlTable(value, f"{self.place}, [[{key}]] {n}") for n, value in enumerate(values, 1)
        ]

    def _get(self, key: str, default: Any, kinds: tuple[type, ...], name: str) -> Any:
        if key not in self.values:
            if default is _REQUIRED:
                self.refuse(key, f"is missing; add it as {name}")
            return default
        if type(self.values[key]) not in kinds:
            # The value is not shown, because it may be a password.
            self.refuse(key, f"must be {name}")
        return self.values[key]

    def _bounded(self, key: str, value: Number, least: float, most: float) -> Number:
        if isinstance(value, float) and not math.isfinite(value):
            self.refuse(key, f"must be a finite number, not {value}")
        if value < least:
            self.refuse(key, f"must be at least {least:g}, not {value}")
        if value > most:
            self.refuse(key, f"must be at most {most:g}, not {value}")
        return value


def read_toml_text(path: Path) -> str:
    """Return a file's text, however an editor saved it: with a BOM, as UTF-16 or as Latin-1."""
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > LARGEST_FILE_BYTES:
        raise UserError(f"{path} is over {LARGEST_FILE_BYTES:,} bytes, too large for a TOML file")
    return raw.decode(find_encoding(raw, path))


def suggestion(word: str, choices: Collection[str]) -> str:
    """Return advice for a word that is none of the choices."""
    if close := difflib.get_close_matches(word.lower(), list(choices), n=1):
        return f"did you mean '{close[0]}'?"
    return f"use one of {', '.join(choices)}"
