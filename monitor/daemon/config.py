"""What a daemon is told. `config_file` reads it from TOML."""

from dataclasses import dataclass, field
from pathlib import Path

from acquisition.devices import DeviceChoice
from acquisition.simulator import Scenario
from acquisition.source import Kind
from monitor.model.alarm import AlarmEvent, Change, Priority
from monitor.model.settings import Settings
from monitor.ward.broker import Broker


@dataclass(frozen=True, slots=True)
class Simulation:
    """A simulated patient in place of devices."""

    scenario: Scenario
    seed: int
    kinds: tuple[Kind, ...]
    speed: float


@dataclass(frozen=True, slots=True)
class BedConfig:
    """One bed. It holds no secret, as it is handed to a worker."""

    name: str
    patient: str
    settings: Settings
    source: tuple[DeviceChoice, ...] | Simulation
    folder: Path | None
    """Where it is recorded; None if it is not."""
    least_free_bytes: float
    snapshot_every_s: float
    allow_limit_changes: bool = False
    """Whether it obeys the command `limit`, which access rules older than that command grant."""


@dataclass(frozen=True, slots=True)
class EventFilter:
    """The alarm events that an output is sent."""

    changes: tuple[Change, ...] = tuple(Change)
    priorities: tuple[Priority, ...] = tuple(Priority)

    def accepts(self, event: AlarmEvent) -> bool:
        """Return whether an event is one of those."""
        return event.change in self.changes and event.alarm.priority in self.priorities


@dataclass(frozen=True, slots=True)
class WebhookConfig:
    """A URL to post alarms to. Services put secrets in their URLs, so only the name is shown."""

    name: str
    url: str = field(repr=False)
    token: str | None = field(repr=False)
    timeout_s: float
    selection: EventFilter


@dataclass(frozen=True, slots=True)
class CommandConfig:
    """A program to run for each alarm event."""

    name: str
    words: tuple[str, ...] = field(repr=False)
    folder: Path
    timeout_s: float
    selection: EventFilter


@dataclass(frozen=True, slots=True)
class Config:
    """One daemon."""

    name: str
    beds: tuple[BedConfig, ...]
    state_folder: Path
    workers: int
    json_lines: Path | None
    """None for standard output."""
    broker: Broker | None
    webhooks: tuple[WebhookConfig, ...]
    commands: tuple[CommandConfig, ...]
    metrics: tuple[str, int | None] | None
    """The host and port to serve on. With no port, the usual one if it is free."""
    secret_variables: frozenset[str]
    """The environment's variables that hold secrets, which no child process inherits."""
