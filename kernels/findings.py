"""What a detector kernel reports: events, and changes in its verdict on the signal."""

import numpy as np

from kernels.arrays import Records
from kernels.jit import stage

GOOD = 0
FLAT = 1
RAILED = 2
MISSING = 3
CLIPPED = 4
NOISE = 5
TOO_FAST = 6
EVENT = 16
ODD_EVENT = 17  # Its shape differs from the usual one.

# What else is known of an event, as bits that are added to its code. Recordings store them.
PACED = 64  # A pacemaker's spike came just before it.
VENTRICULAR = 128
DOUBTFUL = 256  # It may be an artefact.
CUT_TOP = 512  # Its time holds, but its amplitude does not.
INVERTED = 1024  # A pulse that points down.
TRAITS = PACED | VENTRICULAR | DOUBTFUL | CUT_TOP | INVERTED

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
