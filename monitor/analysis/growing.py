"""Collect a long recording's arrays in no more memory than they fill."""

import dataclasses
from typing import Any, Generic, TypeVar

import numpy as np

from monitor.detectors.events import Events
from monitor.model.values import Values

Part = TypeVar("Part", Events, Values)


class GrowingArrays(Generic[Part]):
    """Joins parts as they come. A list of parts would take double to join, and more to hold."""

    def __init__(self, empty: Part) -> None:
        self._empty: Part = empty
        self._columns: dict[str, Any] = {
            field.name: [] if isinstance(getattr(empty, field.name), tuple) else bytearray()
            for field in dataclasses.fields(empty)
        }

    def add(self, part: Part) -> None:
        """Append a part."""
        for name, column in self._columns.items():
            values = getattr(part, name)
            column.extend(values if isinstance(values, tuple) else values.tobytes())

    def whole(self) -> Part:
        """Return all parts as one. No more can be added."""
        columns: dict[str, Any] = {
            name: tuple(column)
            if isinstance(column, list)
            else np.frombuffer(column, getattr(self._empty, name).dtype)
            for name, column in self._columns.items()
        }
        return dataclasses.replace(self._empty, **columns)
