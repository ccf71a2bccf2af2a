"""Random series whose true lag curves are known, in ms about a mean of 800."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from monitor import lag_curves

_SETTLING = 500


@dataclass(frozen=True)
class Process:
    """An autoregression of SD 30, with sinusoids as (cycles a value, amplitude) added to it."""

    weights: tuple[float, ...] = ()
    tail_dof: float | None = None
    """Of Student's t for the innovations; None for normal ones."""
    tones: tuple[tuple[float, float], ...] = ()

    def draw(self, random, count, rejected=0.0):
        size, dof = count + _SETTLING, self.tail_dof
        shocks = (
            random.standard_t(dof, size) * np.sqrt(1 - 2 / dof) if dof else random.normal(size=size)
        )
        values = 800 + self._filtered(shocks)[_SETTLING:] * 30 / np.linalg.norm(self._response())
        for cycles, amplitude in self.tones:
            values += amplitude * np.sin(2 * np.pi * (cycles * np.arange(count) + random.random()))
        return np.where(random.random(count) < rejected, np.nan, values)

    def truth(self, max_lag=20):
        response, lags = self._response(), np.arange(max_lag + 1)
        covariance = np.array([response[lag:] @ response[: len(response) - lag] for lag in lags])
        covariance *= 30**2 / covariance[0]
        for cycles, amplitude in self.tones:
            covariance += amplitude**2 / 2 * np.cos(2 * np.pi * cycles * lags)
        sd1, sd2 = (np.sqrt(covariance[0] + sign * covariance[1:]) for sign in (-1, 1))
        return {"r": covariance[1:] / covariance[0], "sd1": sd1, "sd2": sd2, "sd1_sd2": sd1 / sd2}

    def _response(self):
        return self._filtered(np.eye(1, _SETTLING)[0])

    def _filtered(self, shocks):
        return lfilter([1], [1, *np.negative(self.weights)], shocks)


@dataclass(frozen=True)
class Paced:
    """Breaths of this `hertz` and `amplitude` on noise. They keep to the clock, not to the beat."""

    hertz: float
    amplitude: float
    noise_sd: float

    def draw(self, random, count, rejected=0.0):
        values = 800 + (Process((0.5,)).draw(random, count) - 800) * self.noise_sd / 30
        time_s = random.uniform(0, 100)
        for index, noisy in enumerate(values.tolist()):
            values[index] = value = noisy + self.amplitude * math.sin(
                math.tau * self.hertz * time_s
            )
            time_s += value / 1000
        return np.where(random.random(count) < rejected, np.nan, values)

    def truth(self, max_lag=20):
        curves = lag_curves(self.draw(np.random.default_rng(0), 300_000), max_lag)
        return {name: curves.measure(name) for name in ("r", "sd1", "sd2", "sd1_sd2")}


def resonance(cycles, radius):
    """Return the weights of an oscillation whose amplitude and phase wander."""
    return 2 * radius * np.cos(2 * np.pi * cycles), -(radius**2)


PROCESSES = {
    "white": Process(),
    "autoregressive, 0.5": Process((0.5,)),
    "autoregressive, 0.8": Process((0.8,)),
    "autoregressive, 0.9": Process((0.9,)),
    "resonance, 4.5 beats": Process(resonance(0.22, 0.9)),
    "resonance, 10 beats": Process(resonance(0.1, 0.95)),
    "steady tone": Process((0.5,), tones=((0.23, 40),)),
    "two steady tones": Process((0.3,), tones=((0.085, 60), (0.22, 45))),
    "strong tone": Process((0.5,), tones=((0.207, 200),)),
    "paced, 15 a minute": Paced(0.25, 40, 12),
    "paced, 6 a minute": Paced(0.1, 80, 17),
    "heavy tails, t(5)": Process((0.7,), tail_dof=5),
    "heavy tails, t(4)": Process((0.5,), tail_dof=4),
}
