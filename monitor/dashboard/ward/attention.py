"""Which beds call for someone, and what a station does when that someone answers."""

from dataclasses import dataclass

from monitor.dashboard.alarm_look import foremost
from monitor.model.alarm import Alarm, Priority
from monitor.ward.client import WardClient
from monitor.ward.tiles import Tile

LOST = "lost"
"""The id of the alarm that a station raises for a bed of which it knows nothing."""


@dataclass(frozen=True, slots=True)
class ShownBed:
    """A tile, with its alarms as this station shows them."""

    tile: Tile
    alarms: tuple[Alarm, ...]
    """The foremost first."""

    @property
    def waiting(self) -> tuple[str, ...]:
        """The ids of the alarms that nobody has acknowledged."""
        return tuple(alarm.id for alarm in self.alarms if not alarm.acknowledged)

    @property
    def audible(self) -> tuple[Alarm, ...]:
        """The alarms that may sound. A lost bed's pause may be long over."""
        return () if self.tile.paused and not self.tile.lost else self.alarms


class Attention:
    """A lost bed cannot take an acknowledgement, so that one is kept here until it is back."""

    def __init__(self, client: WardClient) -> None:
        self._client = client
        self._known_lost: set[str] = set()

    def beds(self) -> list[ShownBed]:
        """Return the beds, the most urgent first."""
        tiles = self._client.tiles()
        self._known_lost &= {tile.bed for tile in tiles if tile.lost}
        return sorted(map(self._bed, tiles), key=lambda bed: not bed.waiting)

    def acknowledge(self, bed: ShownBed) -> None:
        """Acknowledge the alarms that were on a bed's tile, and none that has come since."""
        if bed.tile.lost:
            self._known_lost.add(bed.tile.bed)
        else:
            for alarm_id in bed.waiting:
                self._client.acknowledge(bed.tile.bed, alarm_id)

    def _bed(self, tile: Tile) -> ShownBed:
        alarms = foremost(tile.alarms)
        if not tile.lost:
            return ShownBed(tile, tuple(alarms))
        # Losing a bed must not soften an alarm that nobody has seen.
        is_urgent = any(a.priority is Priority.HIGH and not a.acknowledged for a in alarms)
        priority = Priority.HIGH if is_urgent else Priority.MEDIUM
        seen = tile.bed in self._known_lost
        return ShownBed(
            tile, (Alarm(LOST, LOST, tile.lost, priority, True, 0.0, acknowledged=seen),)
        )
