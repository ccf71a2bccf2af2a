"""The kinds of signal, and what a reader must know of each.

`monitor.model.signals` says how each kind is analysed and shown. This module loads without NumPy,
so that a command's help comes at once.
"""

import enum
from dataclasses import dataclass


class Form(enum.Enum):
    """How a signal's values lie on the time line."""

    WAVEFORM = enum.auto()
    """Samples at a fixed rate, in which a detector finds events."""
    READING = enum.auto()
    """Slow values at a fixed rate, each of which is a result by itself."""
    INTERVALS = enum.auto()
    """The times between events that a device or another program has already found."""


class Kind(enum.StrEnum):
    """What a channel measures. `Kind(name)` also finds a kind that `add_kind` has added."""

    ECG = "ecg"
    PPG = "ppg"
    PRESSURE = "pressure"
    RESPIRATION = "respiration"
    TEMPERATURE = "temperature"
    SPO2 = "spo2"
    RR = "rr"
    PULSE_INTERVAL = "pulse_interval"
    PULSE_AMPLITUDE = "pulse_amplitude"
    BREATH_INTERVAL = "breath_interval"
    SERIES = "series"
    OTHER = "other"

    @property
    def form(self) -> Form:
        """How its values lie on the time line."""
        return KINDS[self].form

    @classmethod
    def _missing_(cls, value: object) -> "Kind | None":
        return next((kind for kind in KINDS if kind == value), None)


@dataclass(frozen=True, slots=True)
class Traits:
    """What a reader must know of one kind."""

    form: Form
    names: tuple[str, ...]
    """Regular expressions for the words in a channel's name. The earlier one that a channel
    matches, the more it is preferred among the channels of its kind."""
    units: tuple[str, ...] = ()
    """The only units that it may have. Empty if any will do."""
    only_listed: bool = False
    """Whether it comes from a list that another program made, and from no device. A list's rows
    are events, so one lag stands for no fixed time."""


# Neither another vessel's pressure, nor a cuff's, nor a figure that was taken from the wave.
_NO_OTHER_PRESSURE = (
    r"^(?!.*\b(pulm\w*|pap?|cvp|venous|icp|ni?bp|cuff|non ?invasive|sys\w*|dia\w*|mean|[sdm]|"
    r"[sdm][ab]p|sat\w*|o2|oxygen)\b).*\b"
)

KINDS = {
    # A name belongs to the first kind that it matches, so "ECG rate" is no ECG.
    Kind.OTHER: Traits(
        Form.WAVEFORM,
        (
            r"rate(?! variab)|hr|bpm|quality|status|ambient|room",
            r"(e[emog]g|eda|gsr)(\d+[a-z]?)?|electrodermal|conductance|acc(el\w*)?|gyro\w*",
            r"ecg ([pqrst] (peaks|onsets|offsets)|phase)",
        ),
    ),
    Kind.SPO2: Traits(
        Form.READING, (r"sp[o0]2(?! (wave|pleth|ppg))", r"sao2|sat o2|oxygen saturation"), ("%",)
    ),
    Kind.RR: Traits(
        Form.INTERVALS,
        (r"r ?r ?(i|s|data|intervals?)?|nni?|ibis?|ppi?|inter ?beat|intervals?",),
        units=("ms", "s"),
    ),
    Kind.TEMPERATURE: Traits(Form.READING, (r"(skin)?temp\w*|t ?sk(in)?|^skin$",), ("°C", "°F")),
    Kind.PPG: Traits(
        Form.WAVEFORM, (r"ppg(\d+[a-z]?)?|pleth|bvp|photopleth\w*|(pulse|spo2) wave\w*",)
    ),
    # A breath ends at the peak of volume, so a belt is preferred to a flow sensor.
    Kind.RESPIRATION: Traits(
        Form.WAVEFORM,
        (r"resp\w*|rsp(\d+[a-z]?)?|rip|pzt|thor\w*|chest$|abd\w*|breath\w*", r"(air)?flow"),
    ),
    # Lead II usually has the tallest R waves.
    Kind.ECG: Traits(
        Form.WAVEFORM,
        (
            r"(ml)?ii|lead ?2",
            r"e[ck]g(\d+[a-z]?)?|electrocardio\w*",
            r"^(lead )?((ml)?i{1,3}|av[rlf]|v[1-6]?|mcl[1-6]?|c[cms][1-6])$",
        ),
    ),
    Kind.PRESSURE: Traits(
        Form.WAVEFORM,
        (
            rf"{_NO_OTHER_PRESSURE}(abp\d?|art\d?|arterial|aortic|aobp|[fu]ap|(re)?bap|fiap)",
            rf"{_NO_OTHER_PRESSURE}(blood pressure|finger pressure|finapres|portapres)|^i?bp ?\d?$",
        ),
        units=("mmHg", "kPa"),
    ),
    # These have their titles in `files/tabular/value_list.py`, as no sampled channel is one.
    Kind.PULSE_INTERVAL: Traits(Form.INTERVALS, (), ("ms", "s"), only_listed=True),
    Kind.BREATH_INTERVAL: Traits(Form.INTERVALS, (), ("ms", "s"), only_listed=True),
    Kind.PULSE_AMPLITUDE: Traits(Form.READING, (), only_listed=True),
    Kind.SERIES: Traits(Form.READING, (), only_listed=True),
}
if _lacking := set(Kind) - set(KINDS):
    raise ImportError(f"the table of kinds has no row for {', '.join(_lacking)}")


def add_kind(name: str, traits: Traits) -> Kind:
    """Add a kind to the table, and return it. `name` is what `--signal` and recordings call it."""
    if name in KINDS:
        raise ValueError(f"there is a kind {name!r} already")
    kind = str.__new__(Kind, name)
    kind._name_, kind._value_ = name.upper(), name
    KINDS[kind] = traits
    return kind


def known_kinds() -> list[Kind]:
    """Return every kind but `OTHER`, in the order in which messages list them."""
    return [kind for kind in dict.fromkeys([*Kind, *KINDS]) if kind is not Kind.OTHER]
