"""Bringing a fast signal down to the rate that a kernel takes."""

import numpy as np

from kernels.arrays import Floats


class Averager:
    """Replaces each `factor` samples of a run by their mean, however they are cut into blocks.

    A mean has its nulls at the multiples of the new rate, which is what would fold onto the slow
    waves that a detector looks at. It stands for the middle of its samples.
    """

    def __init__(self, factor: int) -> None:
        self._factor, self._rest = factor, np.empty(0)

    def push(self, samples: Floats) -> Floats:
        """Take the next `samples`, and return the means that they complete."""
        samples = np.concatenate([self._rest, samples])
        whole = len(samples) - len(samples) % self._factor
        groups, self._rest = samples[:whole].reshape(-1, self._factor), samples[whole:].copy()
        # By differences, a constant stays exactly itself, and a rail is still known for one.
        means: Floats = groups[:, 0] + (groups - groups[:, :1]).mean(axis=1)
        return means
