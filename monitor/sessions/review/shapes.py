"""Beats grouped by the shape of the waveform around them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kernels.arrays import Floats, Integers
from monitor.model.update import Waveform

MOST_GROUPS = 7
OFFSETS_S = np.linspace(-0.12, 0.2, 41)
"""Where a beat's outline is read: over its QRS complex and the start of its T wave."""

# Beats are first sorted into this many small heaps, which are then joined by likeness.
_HEAPS = 32
_MOST_FOR_HEAPS = 5000
# Two outlines are alike if they differ by less than this share of the larger.
_ALIKE = 0.45
# A detector may time one shape at either of two peaks, so outlines are compared at these shifts.
_SHIFTS = range(-4, 5)


@dataclass(frozen=True, slots=True, eq=False)
class ShapeGroup:
    """Beats of one shape, at these times in seconds."""

    time: Floats
    outlines: Floats
    """The 10th, 50th and 90th percentile of the waveform at each of `OFFSETS_S`."""


def outlines_in(runs: Iterable[Waveform], beats_s: Floats) -> Floats:
    """Return each beat's samples at `OFFSETS_S`, less their median. NaN where `runs` have none."""
    found = np.full((len(beats_s), len(OFFSETS_S)), np.nan)
    for run in runs:
        end_s = run.start_s + len(run.values) / run.rate_hz
        near = slice(*beats_s.searchsorted((run.start_s - OFFSETS_S[-1], end_s - OFFSETS_S[0])))
        places = np.rint((beats_s[near, None] + OFFSETS_S - run.start_s) * run.rate_hz).astype(int)
        inside = (places >= 0) & (places < len(run.values))
        found[near][inside] = run.values[places[inside]]
    found -= np.median(found, axis=1, keepdims=True)
    return found


def grouped(beats_s: Floats, outlines: Floats) -> list[ShapeGroup]:
    """Return at most `MOST_GROUPS` groups, the largest first. `outlines` has a row for each beat.

    A beat whose outline is not whole is in none.
    """
    whole = np.isfinite(outlines).all(axis=1)
    beats_s, outlines = beats_s[whole], outlines[whole]
    if len(beats_s) == 0:
        return []
    labels = _labels(outlines)
    members = sorted((labels == label for label in np.unique(labels)), key=lambda m: -m.sum())
    return [
        ShapeGroup(beats_s[each], np.percentile(_sample(outlines[each]), (10, 50, 90), axis=0))
        for each in members
    ]


def _sample(outlines: Floats) -> Floats:
    return outlines[:: -(-len(outlines) // _MOST_FOR_HEAPS)]


def _labels(outlines: Floats) -> Integers:
    from scipy.cluster import hierarchy, vq

    sample = np.unique(_sample(outlines), axis=0)
    if len(sample) < 2:
        return np.zeros(len(outlines), np.int64)
    centres = sample
    if len(sample) > _HEAPS:
        centres = _refined(sample)
    heaps = vq.vq(outlines, centres)[0]
    tree = hierarchy.linkage(centres, "complete", metric=_unlikeness)
    joined = hierarchy.fcluster(tree, _ALIKE, "distance")
    labels: Integers = joined[heaps]
    # The rarest shapes share the last group. Joining them to a common one would hide them.
    common = np.argsort(-np.bincount(labels), kind="stable")[: MOST_GROUPS - 1]
    return np.where(np.isin(labels, common), labels, 0)


def _refined(sample: Floats) -> Floats:
    """Return the centres of the heaps, by k-means. Seeding by distance finds rare shapes too."""
    import warnings

    from scipy.cluster import vq

    with warnings.catch_warnings(action="ignore"):  # An empty heap does no harm.
        centres: Floats = vq.kmeans2(sample, _HEAPS, minit="++", seed=0)[0]
    return centres.astype(sample.dtype)


def _unlikeness(one: Floats, other: Floats) -> float:
    reach, count = _SHIFTS[-1], len(one)
    middle = one[reach : count - reach]
    shifted = np.array([other[reach + by : count - reach + by] for by in _SHIFTS])
    size = max(np.linalg.norm(one), np.linalg.norm(other))
    return float(np.linalg.norm(shifted - middle, axis=1).min() / size) if size else 0.0
