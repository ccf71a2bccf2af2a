"""The simulated sensors: artefacts, noise and a 12-bit converter for each signal."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.typing import NDArray

from acquisition.simulator import signals
from acquisition.simulator.scenarios import Episode, Scenario
from acquisition.simulator.waves import Mixer, Wave
from acquisition.source import Channel, Kind, Scale

TOP_COUNT = 4095

# Samples are made this far ahead: long enough to spread NumPy's cost per call, and short enough
# that no one block is slow.
AHEAD_S = 8.0
# Within these bounds, the upper of which keeps the work in the processor's cache.
FEWEST_AHEAD, MOST_AT_ONCE = 256, 4096


@dataclass(frozen=True, slots=True)
class Sensor:
    """How one signal is measured. Levels are in its unit."""

    name: str
    kind: Kind
    unit: str
    rate_hz: float
    scale: Scale
    streams: Callable[[Scenario, int], list[Iterator[Wave]]]
    noise_sd: float
    offset: float = 0.0
    jolt: tuple[float, float] | None = None
    """The usual height and length in seconds of a motion artefact, if the sensor has any."""

    def channel(self) -> Channel:
        """Describe the sensor to the engine."""
        low, high = self.scale.physical([0, TOP_COUNT]).tolist()
        return Channel(
            self.name, self.kind, self.unit, self.rate_hz, self.scale, (low, high), auto_gain=False
        )


SENSORS = {
    sensor.kind: sensor
    for sensor in (
        Sensor("ECG", Kind.ECG, "mV", 256.0, Scale(400, 2048), signals.ecg, 0.01, jolt=(0.5, 0.15)),
        Sensor(
            "PPG", Kind.PPG, "a.u.", 500.0, Scale(600, 1600), signals.ppg, 0.002, jolt=(0.8, 0.4)
        ),
        Sensor(
            "Respiration",
            Kind.RESPIRATION,
            "a.u.",
            25.0,
            Scale(800, 1600),
            signals.respiration,
            0.008,
        ),
        Sensor(
            "Temperature",
            Kind.TEMPERATURE,
            "°C",
            1.0,
            Scale(16, 2048),
            signals.temperature,
            0.025,
            offset=signals.COOLEST_SKIN_C,
        ),
    )
}


class Converter:
    """One sensor's samples, from 0 s on. How they are read does not change them."""

    def __init__(self, sensor: Sensor, scenario: Scenario, seed: int) -> None:
        streams = sensor.streams(scenario, seed)
        if sensor.jolt:
            streams.append(signals.motion(scenario, seed, *sensor.jolt))
        self._sensor = sensor
        self._scenario = scenario
        self._mixer = Mixer(streams, sensor.rate_hz)
        self._noise = np.random.default_rng(Random(f"{sensor.name} {seed}").getrandbits(128))
        self._ahead = max(FEWEST_AHEAD, round(AHEAD_S * sensor.rate_hz))
        self._made = 0
        self._read = 0
        # Patients of a ward start out of step, or all would make their samples at the same moment.
        self._ready = self._convert(min(self._ahead * (1 + seed % 16) // 16, MOST_AT_ONCE))

    def read_until(self, time: float) -> NDArray[np.float64]:
        """Return the samples not yet read that lie before this time."""
        # A product such as 3 × 0.1 s × 500 Hz must not round up to one sample more.
        count = max(math.ceil(time * self._sensor.rate_hz - 1e-6) - self._read, 0)
        self._read += count
        values = np.empty(count)
        filled = 0
        while filled < count:
            if not self._ready.size:
                self._ready = self._convert(min(max(count - filled, self._ahead), MOST_AT_ONCE))
            part, self._ready = self._ready[: count - filled], self._ready[count - filled :]
            values[filled : filled + part.size] = part
            filled += part.size
        return values

    def _convert(self, count: int) -> NDArray[np.float64]:
        sensor, scenario, scale = self._sensor, self._scenario, self._sensor.scale
        values = self._mixer.take(count)
        values += self._noise.normal(sensor.offset, sensor.noise_sd * scenario.noise, count)
        counts = np.rint(values * scale.counts_per_unit + scale.zero_count).clip(0, TOP_COUNT)
        if sensor.kind is Kind.ECG and scenario.episode == Episode.LEAD_OFF:
            times = np.arange(self._made, self._made + count) / sensor.rate_hz
            counts[(times >= scenario.episode_start_s) & (times < scenario.episode_end_s)] = (
                TOP_COUNT
            )
        self._made += count
        return scale.physical(counts)
