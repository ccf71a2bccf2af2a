"""The host's clock for live sources: never stepped, and aware of system sleep."""

import sys
import time
from typing import Protocol


class Clock(Protocol):
    """Seconds from an arbitrary origin, untouched by clock steps and daylight saving."""

    def elapsed_s(self) -> float:
        """Return the time, with system sleep included."""

    def awake_s(self) -> float:
        """Return the time, with system sleep left out."""


class HostClock:
    """The operating system's two monotonic clocks."""

    def elapsed_s(self) -> float:
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        elif sys.platform == "darwin":
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        else:
            return time.perf_counter()

    def awake_s(self) -> float:
        if sys.platform == "win32":
            import ctypes

            hundreds_of_ns = ctypes.c_ulonglong()
            ctypes.windll.kernel32.QueryUnbiasedInterruptTime(ctypes.byref(hundreds_of_ns))
            return hundreds_of_ns.value * 1e-7
        else:
            return time.monotonic()
