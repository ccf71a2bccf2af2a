from dataclasses import dataclass

import numpy as np

from acquisition.source import Channel, Intervals, Kind, Samples, SourceInfo
from monitor import Settings, analyze
from monitor.presets.preset import load_preset
from monitor.studies.run import run_study


@dataclass
class Listed:
    info: SourceInfo
    items: list

    def blocks(self):
        return iter(self.items)


def intervals(values, normal=None, stretches=()):
    info = SourceInfo((Channel("RR", Kind.RR, "ms"),), stretches=tuple(stretches))
    return Listed(info, [Intervals("RR", np.array(values, float), normal)])


def temperatures(values, every_s):
    info = SourceInfo((Channel("T", Kind.TEMPERATURE, "°C", 1 / every_s),))
    return Listed(info, [Samples("T", np.array(values, float))])


def wavy(count, seed=0):
    noise = np.random.default_rng(seed).normal(0, 5, count)
    return 800 + 30 * np.sin(np.arange(count) / 2) + noise


def studied(source, preset):
    preset = load_preset(preset) if isinstance(preset, str) else preset
    return run_study(analyze(source, preset.apply(Settings())), preset)
