"""The table of signals: how each kind of channel is analysed, alarmed on and shown."""

import enum
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from acquisition.kinds import Form, Kind, known_kinds

if TYPE_CHECKING:
    from kernels.arrays import Floats


class Vital(enum.StrEnum):
    """What a signal's events are signs of. An alarm rule names one as its `signal`."""

    HEART = "heart"
    PULSE = "pulse"
    BREATHING = "breathing"


@dataclass(frozen=True, slots=True, kw_only=True)
class Signal:
    """One kind of channel."""

    kind: Kind
    described: str
    """As in "the preset needs a PPG"."""
    title: str
    """Of the figure beside its trace: its events' rate or amplitude, or its newest reading."""
    short_title: str
    unit: str
    """Of that figure."""
    colours: tuple[str, str]
    """On a dark ground and on a light one. Hues follow Okabe and Ito's palette."""
    method: str
    """Its sentence in a report's methods. It may hold {channel}, {lag} and {longest_interval_s}."""
    decimals: int = 0
    events: str = "readings"
    """What its events are called."""
    detector: str | None = None
    """A waveform's detector, as "module:Class". It is imported on first use, as that takes time."""
    most_leads: int = 0
    """If not zero, up to this many channels vote on its events, and show the heart's rhythm."""
    shows_amplitude: bool = False
    """Whether a waveform's figure is the amplitude of its events, and not their rate."""
    vital: Vital | None = None
    stopped_s: float = math.inf
    """Its events count as having stopped after a silence this long."""
    convert: "Callable[[Floats, str], Floats] | None" = None
    """Takes samples or readings and the channel's unit, and returns them in `unit`."""
    spacing_setting: str | None = None
    """The field of `Settings` that says how often a reading is taken."""
    polarity_setting: str | None = None
    """The field of `Settings` that its detector's `set_polarity` is given."""
    height: int = 4
    """Its share of the height that the display gives to all channels."""
    slowness: float = 1.0
    """How many times longer than the ECG's is the stretch of it that is shown."""
    least_span: Mapping[str, float] = field(default_factory=dict)
    """The smallest range that its trace is scaled to, by unit."""

    def __post_init__(self) -> None:
        if (self.kind.form is Form.WAVEFORM) != (self.detector is not None):
            raise ValueError(f"{self.kind}: a waveform needs a detector, and no other form has one")


SIGNALS: dict[Kind, Signal] = {}


def add_signal(signal: Signal) -> Signal:
    """Add a row to the table, and return it."""
    if SIGNALS.setdefault(signal.kind, signal) is not signal:
        raise ValueError(f"there is a signal {signal.kind} already")
    return signal


def kinds_showing(vital: Vital) -> list[Kind]:
    """Return the kinds whose events show a vital sign, the best first. A pulse shows the heart."""
    vitals = (vital, Vital.PULSE) if vital is Vital.HEART else (vital,)
    return [kind for each in vitals for kind, signal in SIGNALS.items() if signal.vital is each]


def _celsius(readings: "Floats", unit: str) -> "Floats":
    return (readings - 32) / 1.8 if unit.upper().endswith("F") else readings


def _mmhg(samples: "Floats", unit: str) -> "Floats":
    if (factor := _MMHG_IN.get(unit.replace(" ", "").lower())) is None:
        raise ValueError(f"a pressure must be in mmHg or kPa, not {unit!r}")
    return samples * factor


_MMHG_IN = {"mmhg": 1.0, "kpa": 7.50062}


def _saturation(readings: "Floats", unit: str) -> "Floats":
    """Neither an oximeter's 0 or 127 for "no reading" nor a fraction is a desaturation."""
    known = readings.copy()
    known[(readings <= 1) | (readings > 100.5)] = math.nan
    return known


# The usual limits of asystole and of apnoea.
_HEART_STOPPED_S, _BREATHING_STOPPED_S = 4.0, 20.0
_GREEN = ("#3fe0a0", "#007f5c")

ECG = add_signal(
    Signal(
        kind=Kind.ECG,
        described="an ECG",
        title="Heart rate",
        short_title="Heart",
        unit="bpm",
        colours=_GREEN,
        method="R peaks were detected in the ECG ({channel}), giving RR intervals.",
        events="beats",
        detector="monitor.detectors.lead:LeadDetector",
        most_leads=12,
        vital=Vital.HEART,
        stopped_s=_HEART_STOPPED_S,
        height=10,
        least_span={"V": 5e-4, "mV": 0.5, "uV": 500.0, "µV": 500.0, "μV": 500.0},  # As on paper.
    )
)
RR_INTERVALS = add_signal(
    Signal(
        kind=Kind.RR,
        described="RR intervals",
        title="Heart rate",
        short_title="Heart",
        unit="bpm",
        colours=_GREEN,
        method="RR intervals were taken from the recording, and one above "
        "{longest_interval_s:g} s counted as a gap.",
        events="beats",
        vital=Vital.HEART,
        stopped_s=_HEART_STOPPED_S,
        height=8,
    )
)
PPG = add_signal(
    Signal(
        kind=Kind.PPG,
        described="a PPG",
        title="Pulse rate",
        short_title="Pulse",
        unit="bpm",
        colours=("#5cc2ff", "#0069b0"),
        method="Pulses were detected in the PPG ({channel}), giving their intervals and their "
        "amplitudes (each peak less the valley before it).",
        events="pulses",
        detector="monitor.detectors.pulses:PulseDetector",
        polarity_setting="ppg_polarity",
        vital=Vital.PULSE,
        stopped_s=_HEART_STOPPED_S,
        height=7,
    )
)
PRESSURE = add_signal(
    Signal(
        kind=Kind.PRESSURE,
        described="an arterial pressure",
        title="Systolic",
        short_title="Systolic",
        unit="mmHg",
        colours=("#ff8f70", "#b53d00"),
        method="Pulses were detected in the arterial pressure ({channel}), giving the systolic "
        "pressure of each.",
        events="pulses",
        detector="monitor.detectors.pressure:PressureDetector",
        shows_amplitude=True,
        vital=Vital.PULSE,
        stopped_s=_HEART_STOPPED_S,
        convert=_mmhg,
        height=7,
        least_span={"mmHg": 30.0, "kPa": 4.0},
    )
)
RESPIRATION = add_signal(
    Signal(
        kind=Kind.RESPIRATION,
        described="a breathing signal",
        title="Breathing",
        short_title="Breaths",
        unit="/min",
        colours=("#f2e477", "#856a00"),
        method="Ends of inspiration were detected in the breathing signal ({channel}), giving "
        "breath intervals.",
        events="breaths",
        detector="monitor.detectors.breaths:BreathDetector",
        vital=Vital.BREATHING,
        stopped_s=_BREATHING_STOPPED_S,
        height=6,
        slowness=2.8,
    )
)
THERMOMETER = add_signal(
    Signal(
        kind=Kind.TEMPERATURE,
        described="a temperature",
        title="Temperature",
        short_title="Temp.",
        unit="°C",
        colours=("#eba3d3", "#a8407f"),
        method="One temperature reading was taken every {lag}, which is one lag.",
        decimals=1,
        convert=_celsius,
        spacing_setting="temperature_every_s",
        least_span={"°C": 0.5},
    )
)
OXIMETER = add_signal(
    Signal(
        kind=Kind.SPO2,
        described="an oxygen saturation",
        title="Oxygen saturation",
        short_title="SpO₂",
        unit="%",
        colours=("#7fe3e8", "#00737a"),
        method="The oximeter's own SpO2 ({channel}) was read every {lag}, which is one lag.",
        convert=_saturation,
        least_span={"%": 6.0},
    )
)
add_signal(
    replace(
        PPG,
        kind=Kind.PULSE_INTERVAL,
        described="a list of pulse intervals",
        method=RR_INTERVALS.method.replace("RR", "Pulse"),
        detector=None,
        polarity_setting=None,
    )
)
add_signal(
    replace(
        RESPIRATION,
        kind=Kind.BREATH_INTERVAL,
        described="a list of breath intervals",
        method="Breath intervals were taken from a list.",
        detector=None,
    )
)
add_signal(
    Signal(
        kind=Kind.PULSE_AMPLITUDE,
        described="a list of pulse amplitudes",
        title="Amplitude",
        short_title="Ampl.",
        unit="",
        colours=PPG.colours,
        method="Pulse amplitudes were taken from a list.",
        decimals=2,
        events="pulses",
    )
)
add_signal(
    Signal(
        kind=Kind.SERIES,
        described="a list of values",
        title="Value",
        short_title="Value",
        unit="",
        colours=("#b9a8ff", "#5b45b8"),
        method="The values were taken from a list.",
        decimals=2,
        events="values",
    )
)
if _lacking := set(known_kinds()) - set(SIGNALS):
    raise ImportError(f"the table of signals has no row for {', '.join(_lacking)}")
