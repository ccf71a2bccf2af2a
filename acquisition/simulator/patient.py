"""The simulated patient as a source."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import UserError
from acquisition.simulator.scenarios import LONGEST_S, SCENARIOS, Scenario
from acquisition.simulator.sensors import SENSORS, Converter, Sensor
from acquisition.simulator.truth import Truth
from acquisition.source import Block, Kind, Samples, SourceInfo, Stretch

RATE_LIMITS_HZ = (0.001, 20_000)
BLOCK_LIMITS_S = (0.0001, 86_400)


class SimulatedPatient:
    """A patient whose samples depend on nothing but the scenario, the seed and their rate.

    - `scenario`: what happens to the patient, or a built-in scenario's name.
    - `seed`: the same one gives the same samples.
    - `duration_s`: None for a source without an end. Blocks come as fast as they are asked for.
    - `kinds`: the signals to make. `rates_hz`: rates in place of their usual ones.
    - `block_s`: the length of each block.
    """

    def __init__(
        self,
        scenario: str | Scenario = "healthy",
        *,
        seed: int = 0,
        duration_s: float | None = None,
        kinds: Iterable[Kind] = tuple(SENSORS),
        rates_hz: Mapping[Kind, float] | None = None,
        block_s: float = 1.0,
    ) -> None:
        self.scenario = scenario if isinstance(scenario, Scenario) else _named(scenario)
        self.seed = seed
        self._block_s = _within("block length in seconds", block_s, *BLOCK_LIMITS_S)
        self._sensors = dict(SENSORS)
        for kind, rate_hz in (rates_hz or {}).items():
            rate_hz = _within(f"{kind} rate in Hz", rate_hz, *RATE_LIMITS_HZ)
            self._sensors[kind] = replace(self._sensor(kind), rate_hz=rate_hz)
        self._chosen = [self._sensor(kind) for kind in dict.fromkeys(kinds)]
        if not self._chosen:
            raise UserError(f"the simulated patient needs a signal; use {', '.join(SENSORS)}")
        spans = [] if duration_s is None else self.scenario.stretches(_duration(duration_s))
        self.info = SourceInfo(
            channels=tuple(sensor.channel() for sensor in self._chosen),
            name=f"Simulated patient ({self.scenario.name})",
            format="simulator",
            end_s=duration_s,
            stretches=tuple(Stretch(*span) for span in spans),
            simulated=True,
        )

    def blocks(self) -> Iterator[Block]:
        """Yield the channels' samples in turn, starting afresh from 0 s."""
        converters = {s.name: Converter(s, self.scenario, self.seed) for s in self._chosen}
        end_s = math.inf if self.info.end_s is None else self.info.end_s
        for number in itertools.count(1):
            time = min(number * self._block_s, end_s)
            for name, converter in converters.items():
                if (values := converter.read_until(time)).size:
                    yield Samples(name, values)
            if time == end_s:
                return

    def signal(self, kind: Kind, until_s: float) -> NDArray[np.float64]:
        """Return the samples of one `kind` from 0 s to `until_s`, as its blocks hold them."""
        converter = Converter(self._sensor(kind), self.scenario, self.seed)
        return converter.read_until(_duration(until_s))

    def truth(self, until_s: float) -> Truth:
        """Return the true beats, pulses and breaths from 0 s to `until_s`."""
        return Truth(self.scenario, self.seed, _duration(until_s))

    def _sensor(self, kind: Kind) -> Sensor:
        if kind not in self._sensors:
            raise UserError(f"the simulated patient has no {kind} signal; use {', '.join(SENSORS)}")
        return self._sensors[kind]


def _named(name: str) -> Scenario:
    if name not in SCENARIOS:
        raise UserError(f"there is no scenario {name!r}; use one of {', '.join(SCENARIOS)}")
    return SCENARIOS[name]


def _duration(seconds: float) -> float:
    return _within("duration in seconds", seconds, 0, LONGEST_S)


def _within(name: str, value: float, least: float, most: float) -> float:
    if not least <= value <= most:
        raise UserError(f"the simulator's {name} must be from {least:,} to {most:,}, not {value}")
    return float(value)
