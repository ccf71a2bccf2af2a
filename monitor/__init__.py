"""Live lagged Poincaré curves.

Names are imported when first used, so that the command's help does not wait for Numba.
"""

import importlib
import sys
from typing import TYPE_CHECKING

from monitor.support.moved import MovedModules
from monitor.support.version import __version__ as __version__

if TYPE_CHECKING:
    from monitor.analysis.calling import analyze as analyze
    from monitor.detectors.breaths import BreathDetector as BreathDetector
    from monitor.detectors.pressure import PressureDetector as PressureDetector
    from monitor.detectors.pulses import PulseDetector as PulseDetector
    from monitor.detectors.rpeaks import RPeakDetector as RPeakDetector
    from monitor.engine.core import Engine as Engine
    from monitor.lags.bands import lag_bands as lag_bands
    from monitor.lags.comparison import compare_curves as compare_curves
    from monitor.lags.curves import LagCurves as LagCurves
    from monitor.lags.curves import SlidingCurves as SlidingCurves
    from monitor.lags.sliding import sliding_curves as sliding_curves
    from monitor.lags.window import LagWindow as LagWindow
    from monitor.lags.window import lag_curves as lag_curves
    from monitor.model.settings import Settings as Settings
    from monitor.model.settings import Window as Window
    from monitor.model.snapshot import Snapshot as Snapshot
    from monitor.recording.opening import open_source as open_source
    from monitor.variability.panel import hrv as hrv

_HOMES = {
    "BreathDetector": "detectors.breaths",
    "Engine": "engine.core",
    "LagCurves": "lags.curves",
    "LagWindow": "lags.window",
    "PressureDetector": "detectors.pressure",
    "PulseDetector": "detectors.pulses",
    "RPeakDetector": "detectors.rpeaks",
    "Settings": "model.settings",
    "SlidingCurves": "lags.curves",
    "Snapshot": "model.snapshot",
    "Window": "model.settings",
    "analyze": "analysis.calling",
    "compare_curves": "lags.comparison",
    "hrv": "variability.panel",
    "lag_bands": "lags.bands",
    "lag_curves": "lags.window",
    "open_source": "recording.opening",
    "sliding_curves": "lags.sliding",
}
__all__ = list(_HOMES)
sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'monitor' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"monitor.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
