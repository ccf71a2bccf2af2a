"""What a detector kernel reports: events, and changes in its verdict on the signal."""

from typing import cast

import numpy as np

from kernels.arrays import Records
from kernels.jit import stage


def variable(value: int) -> int:
    """Hide a constant from Numba, which compiles a function anew for each one passed to it."""
    return cast(int, np.int64(value))


GOOD = variable(0)
FLAT = variable(1)
RAILED = variable(2)
MISSING = variable(3)
CLIPPED = variable(4)
NOISE = variable(5)
TOO_FAST = variable(6)
EVENT = variable(16)
ODD_EVENT = variable(17)  # Its shape differs from the usual one.

# What else is known of an event, as bits that are added to its code. Recordings store them.
PACED = variable(64)  # A pacemaker's spike came just before it.
VENTRICULAR = variable(128)
DOUBTFUL = variable(256)  # It may be an artefact.
CUT_TOP = variable(512)  # Its time holds, but its amplitude does not.
INVERTED = variable(1024)  # A pulse that points down.
TRAITS = variable(PACED | VENTRICULAR | DOUBTFUL | CUT_TOP | INVERTED)

NONE_YET = variable(0)  # Where a count of findings starts.

FINDING = np.dtype(
    [
        ("position", np.float64),  # In samples since the run of usable signal began.
        ("amplitude", np.float64),
        ("code", np.int64),
    ]
)


@stage
def report(out: Records, count: int, code: int, position: float, amplitude: float) -> int:
    """Append a finding to the `count` already in `out`, and return the new count."""
    finding = out[count]
    finding.position = position
    finding.amplitude = amplitude
    finding.code = code
    return count + 1
