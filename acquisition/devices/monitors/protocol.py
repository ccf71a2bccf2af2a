"""What the protocols of patient monitors have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from acquisition.devices.monitors.framing import Framing
from acquisition.devices.profile import Format, Profile, ProfileInput
from acquisition.devices.transports.link import Frames, Lost, Piece
from acquisition.kinds import Kind


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Run(Frames):
    """Consecutive values of one signal. `raw` is flat and in the signal's unit; NaN is invalid."""

    signal: str
    """A key of the protocol's `signals`."""
    start_s: float
    """The first value's time by the monitor. Waves share one clock, and numerics another."""
    rate_hz: float
    label: str = ""
    """Which lead or probe it comes from, if that is known."""
    after_gap: bool = False
    """Whether something is missing before it, even if the time does not show that."""
    demonstration: bool = False


@dataclass(frozen=True, slots=True)
class Restart(Lost):
    """The clock of the waves, or of the numerics, does not follow on from here."""

    waves: bool = True


def wave(
    name: str,
    kind: Kind,
    unit: str,
    rate_hz: float,
    *,
    limits: tuple[float, float],
    per_unit: float = 1.0,
    zero: float = 0.0,
) -> ProfileInput:
    """Return a wave, with the rate and scale that it usually has."""
    auto_gain = kind in (Kind.PPG, Kind.RESPIRATION)
    return ProfileInput(name, kind, unit, 0, zero, per_unit, 1.0, limits, auto_gain, name, rate_hz)


def numerics(rate_hz: float) -> list[ProfileInput]:
    """Return the figures that are read from any monitor."""
    rows = (
        ("SpO2", Kind.SPO2, "%"),
        ("Temperature", Kind.TEMPERATURE, "°C"),
        (HEART_RATE, Kind.OTHER, "bpm"),
        ("Pulse rate", Kind.OTHER, "bpm"),
        ("Breathing rate", Kind.OTHER, "/min"),
        *((name, Kind.OTHER, "mmHg") for name in PRESSURES),
    )
    return [ProfileInput(*row, 0, 0.0, 100.0, 1.0, None, False, row[0], rate_hz) for row in rows]


UNSCALED = "sent in a form or a unit that cannot be read, and is left out"
"""The label of a wave whose samples are all NaN for that reason."""
HEART_RATE = "Heart rate"
PRESSURES = ("Systolic", "Diastolic", "Mean pressure")
ECG_SLOTS = ("ECG1", "ECG2", "ECG3")
"""The leads in the order in which the monitor shows them."""
NUMERICS = frozenset(each.signal for each in numerics(1.0))


class MonitorProtocol(Format, ABC):
    """One connection's worth of a conversation with a monitor. Times are the host's, in seconds."""

    keys = ()
    framing: type[Framing]
    handshake = False
    """Whether the serial line uses RTS and CTS."""
    udp_port: int | None = None
    """Where the monitor listens, if it can be reached over a network."""
    block_s: float
    """How long its longest block of samples lasts."""
    stall_s: float
    """How long a silence means that the link is dead."""
    advice: str
    """What to check if nothing comes."""

    def __init__(self, profile: Profile) -> None:
        self._wanted = [each.signal for each in profile.inputs]
        self.trouble = ""
        """Why no data come, if the monitor has said."""
        self.identity = b""
        """What tells this monitor from any other, once it has said."""

    @classmethod
    def objection(cls, profile: Profile) -> str:
        """Return why a monitor would not send all of a profile's channels, or nothing."""
        return ""

    @abstractmethod
    def receive(self, message: bytes, now_s: float) -> list[Piece]:
        """Return what a message holds. One that makes no sense holds nothing."""

    @abstractmethod
    def request(self, now_s: float) -> bytes | None:
        """Return the next message to send, if one is due."""

    @abstractmethod
    def farewell(self) -> list[bytes]:
        """Return the messages that end the conversation."""
