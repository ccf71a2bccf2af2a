"""The streaming network against the same weights as plain convolutions."""

from importlib import resources

import numpy as np
import pytest

from kernels.arrays import new_state
from kernels.jit import borrowing_kernel
from kernels.rhythm import network
from kernels.rhythm.inputs import INPUTS


def convolved(inputs):
    with np.load(resources.files("kernels.rhythm") / "weights.npz") as stored:
        x = inputs
        for layer, (_, _, taps, stride, dilation) in enumerate(network.SHAPES):
            weights, bias = (stored[f"{n}{layer}"].astype(float) for n in ("weights", "bias"))
            padded = np.pad(x, ((dilation * (taps - 1), 0), (0, 0)))
            sums = bias + sum(padded[t * dilation :][: len(x)] @ weights[t] for t in range(taps))
            sums = sums[stride - 1 :: stride]
            x = np.maximum(sums, 0) + (x if stride == 1 and sums.shape == x.shape else 0)
    return 1 / (1 + np.exp(-sums))


@borrowing_kernel
def stream(state, weights, inputs, answers):
    for tick in range(len(inputs)):
        network.show(state[0], tick, inputs[tick])
        if tick % network.STEP == network.STEP - 1:
            step = tick // network.STEP
            network.answer(state[0], weights, step, answers[step])


def test_each_step_answers_as_the_whole_convolution_does():
    wave = np.sin(np.arange(1200) / 4) * np.linspace(0, 2, 1200)
    inputs = np.random.default_rng(0).normal(0, 0.1, (1200, INPUTS))
    inputs[:, 0] += wave
    answers = np.empty((300, network.OUTPUTS))
    stream(new_state(network.NETWORK), network.load_weights(), inputs, answers)
    assert np.ptp(answers) > 0.5
    assert answers == pytest.approx(convolved(inputs), abs=1e-4)
