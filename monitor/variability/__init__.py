"""The usual measures of heart rate variability: spectrum, scaling, entropy and long-term ones."""

BANDS_HZ = (0.0033, 0.04, 0.15, 0.4)
"""The edges of VLF, LF and HF, as the Task Force of 1996 set them for adults."""
HIGHEST_HZ = 5.0

# The Task Force asks for about 5 min, 2 min and 1 min. The beats inside a window span a little
# less than the window, so a tenth less will do.
LEAST_S = {"vlf": 270.0, "lf": 108.0, "hf": 54.0}


def bands_problem(edges_hz: tuple[float, ...]) -> str | None:
    """Return what is wrong with these edges of the bands, if anything."""
    rising = len(edges_hz) == 4 and 0 <= edges_hz[0] < edges_hz[1] < edges_hz[2] < edges_hz[3]
    if rising and edges_hz[3] <= HIGHEST_HZ:
        return None
    return (
        f"the bands need four rising edges from 0 to {HIGHEST_HZ:g} Hz, such as "
        f"{', '.join(map(str, BANDS_HZ))}, not {', '.join(map(str, edges_hz))}"
    )
