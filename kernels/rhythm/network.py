"""A small causal network that says, every 32 ms, what one lead of ECG shows.

`python -m benchmarks.training` makes its weights. It has two convolutions that halve the rate, five
dilated ones that each add to the last, and a head. It sees 2 s, and answers 0.45 s late.
"""

import functools
import math
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from kernels.jit import Record, subroutine
from kernels.rhythm.inputs import INPUTS

Weights = NDArray[np.float32]

# The answers, as probabilities: the peak of a usual beat, the peak of a ventricular one, a run of
# ventricular beats at over 90 a minute, and flutter or fibrillation.
USUAL, VENTRICULAR, RUN, FIBRILLATION = range(4)
OUTPUTS = 4
STEP = 4
"""The ticks from one answer to the next."""
DELAY = 14
"""The steps by which an answer follows its moment."""
FRONT, WIDTH, DILATIONS = 16, 32, (1, 2, 4, 8, 16)

# Each layer's inputs, outputs, taps, stride and dilation.
SHAPES = np.array(
    [
        (INPUTS, FRONT, 8, 2, 1),
        (FRONT, WIDTH, 4, 2, 1),
        *((WIDTH, WIDTH, 3, 1, dilation) for dilation in DILATIONS),
        (WIDTH, OUTPUTS, 1, 1, 1),
    ]
)
LAYERS = len(SHAPES)
_RING = 64  # Longer than the reach of any layer.
_TOGETHER = 4  # Inputs that are multiplied in one pass over the sums.

NETWORK = np.dtype([("layers", np.float32, (LAYERS + 1, _RING, WIDTH))])


@functools.cache
def load_weights() -> Weights:
    """Return each layer's bias, and then a row for each input of each tap, padded with zeros."""
    rows = []
    with (resources.files(__package__) / "weights.npz").open("rb") as file, np.load(file) as stored:
        for layer in range(LAYERS):
            taps, bias = stored[f"weights{layer}"], stored[f"bias{layer}"]
            spare = (0, WIDTH - len(bias))
            taps = np.pad(taps, ((0, 0), (0, -taps.shape[1] % _TOGETHER), spare))
            rows += [np.pad(bias, spare), *taps.reshape(-1, WIDTH)]
    return np.array(rows, np.float32)


@subroutine
def show(network: Record, tick: int, inputs: NDArray[np.float64]) -> None:
    """Give the network the `inputs` of a tick."""
    for index in range(INPUTS):
        network.layers[0, tick % _RING, index] = inputs[index]


@subroutine
def answer(network: Record, weights: Weights, step: int, answers: NDArray[np.float64]) -> None:
    """Take the `step` whose ticks have just been shown, and write its `answers`."""
    layers, first_row, places = network.layers, 0, STEP
    for layer in range(LAYERS):
        inputs, taps = SHAPES[layer, 0], SHAPES[layer, 2]
        stride, dilation = SHAPES[layer, 3], SHAPES[layer, 4]
        places //= stride
        for place in range(step * places, (step + 1) * places):
            sums, row = layers[layer + 1, place % _RING], first_row + 1
            for index in range(WIDTH):
                sums[index] = weights[first_row, index]
            for back in range(taps - 1, -1, -1):
                seen = layers[layer, (stride * (place + 1) - 1 - back * dilation) % _RING]
                for first in range(0, inputs, _TOGETHER):
                    a, b, c, d = seen[first], seen[first + 1], seen[first + 2], seen[first + 3]
                    wa, wb, wc, wd = (
                        weights[row],
                        weights[row + 1],
                        weights[row + 2],
                        weights[row + 3],
                    )
                    for index in range(len(wa)):
                        sums[index] += (a * wa[index] + b * wb[index]) + (
                            c * wc[index] + d * wd[index]
                        )
                    row += _TOGETHER
            if layer < LAYERS - 1:
                kept = np.float32(stride == 1)
                for index in range(WIDTH):
                    sums[index] = max(sums[index], np.float32(0)) + kept * seen[index]
        first_row = row
    for index in range(OUTPUTS):
        answers[index] = 1 / (1 + math.exp(-min(max(sums[index], -30.0), 30.0)))
