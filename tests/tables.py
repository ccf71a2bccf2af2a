"""Rows that a test adds to the tables, and that are gone when it ends."""

import contextlib
from unittest import mock

from acquisition.devices.transports import TRANSPORTS
from acquisition.kinds import KINDS
from monitor.model.measures import MEASURES
from monitor.model.series import SERIES
from monitor.model.signals import SIGNALS


@contextlib.contextmanager
def restored():
    with contextlib.ExitStack() as stack:
        for table in (KINDS, SIGNALS, SERIES, MEASURES, TRANSPORTS):
            stack.enter_context(mock.patch.dict(table))
        yield
