"""What screening leaves in a series, though it can decide the result."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.lags.window import lag_curves
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.text import duration, number
from monitor.model.values import Values

# As for heartbeats, an interval of this many usual ones may hide a missed event.
_LONG = 1.7
_NEIGHBOURS = 5
# Long intervals are worth a warning once they raise SD1 by half.
_NOTABLE_RISE = 1.5
# A shorter slip moves too few values across the edge of a phase or a segment to matter.
_NOTABLE_SLIP_S = 5.0


def long_breaths(series: str, values: Values) -> str:
    """Say so if a few long intervals make much of SD1, where rhythm screens nothing.

    A missed breath and a real pause give the same interval, so neither is rejected.
    """
    row, kept = SERIES[series], values.value[values.accepted]
    if not row.of_intervals or row.per_heartbeat or len(kept) <= 2 * _NEIGHBOURS:
        return ""
    around = sliding_window_view(np.pad(kept, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    long = np.flatnonzero(values.accepted)[kept >= _LONG * np.median(around, axis=1)]
    if not len(long):
        return ""
    rest = values.accepted
    rest[long] = False
    sd1, without = (
        lag_curves(values.value, 1, accepted=each, gap_before=values.gap_before).sd1[0]
        for each in (values.accepted, rest)
    )
    if not sd1 >= _NOTABLE_RISE * without:
        return ""
    return (
        f"Intervals of {_LONG:g} usual ones or more ({len(long):,}) raise SD1 from "
        f"{number(without)} to {number(sd1)} {row.unit}. They count, though each may be a missed "
        "breath rather than a pause."
    )


def slipped_times(series: str, values: Values) -> str:
    """Say so if intervals are missing from a list that has no times to place the later ones."""
    row = SERIES[series]
    if not row.per_minute or not values.accepted.any():
        return ""
    count = np.count_nonzero(np.isnan(values.value[:-1]) & ~values.gap_before[1:])
    if not count:
        return ""
    slip_s = count * float(np.median(values.value[values.accepted])) * 60 / row.per_minute
    if slip_s < _NOTABLE_SLIP_S:
        return ""
    return (
        f"Missing intervals ({count:,}) take no time, so later ones fall up to about "
        f"{duration(slip_s)} early in segments and phases. Give the list its times to place them."
    )


def idle_strictness(series: list[str], settings: Settings) -> str:
    """Say so if a strictness was chosen that cannot change any of these series."""
    is_used = settings.screening == "auto" and any(SERIES[name].per_heartbeat for name in series)
    if settings.strictness == "normal" or is_used or not series:
        return ""
    return "Strictness changes nothing here: it tunes only automatic screening of beats and pulses."
