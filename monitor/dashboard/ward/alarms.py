"""The alarms that the ward view shows for each bed, and their acknowledgement."""

from dataclasses import dataclass

from monitor.dashboard.alarm_look import by_urgency
from monitor.model.alarm import Alarm, Priority
from monitor.ward.client import WardClient
from monitor.ward.tiles import Tile

LOST = "lost"
"""The id of the alarm that the ward view raises for a bed that it has lost."""


@dataclass(frozen=True, slots=True)
class ShownBed:
    """A tile, with its alarms as the ward view shows them."""

    tile: Tile
    alarms: tuple[Alarm, ...]
    """The most urgent first."""

    @property
    def waiting(self) -> tuple[str, ...]:
        """The ids of the alarms that nobody has acknowledged."""
        return tuple(alarm.id for alarm in self.alarms if not alarm.acknowledged)

    @property
    def audible(self) -> tuple[Alarm, ...]:
        """The alarms that may sound. A lost bed's pause is ignored, as it may have ended."""
        return () if self.tile.paused and not self.tile.lost else self.alarms


class WardAlarms:
    """Sends acknowledgements to the daemons. A lost bed's is kept here until the bed is back."""

    def __init__(self, client: WardClient) -> None:
        self._client = client
        self._acknowledged_lost: set[str] = set()

    def beds(self) -> list[ShownBed]:
        """Return the beds, the most urgent first."""
        tiles = self._client.tiles()
        self._acknowledged_lost &= {tile.bed for tile in tiles if tile.lost}
        return sorted(map(self._bed, tiles), key=lambda bed: not bed.waiting)

    def acknowledge(self, bed: ShownBed) -> None:
        """Acknowledge the alarms that were on a bed's tile, and none that has come since."""
        if bed.tile.lost:
            self._acknowledged_lost.add(bed.tile.bed)
        else:
            for alarm_id in bed.waiting:
                self._client.acknowledge(bed.tile.bed, alarm_id)

    def _bed(self, tile: Tile) -> ShownBed:
        alarms = by_urgency(tile.alarms)
        if not tile.lost:
            return ShownBed(tile, tuple(alarms))
        # Losing a bed must not lower the priority of an unacknowledged alarm.
        is_urgent = any(a.priority is Priority.HIGH and not a.acknowledged for a in alarms)
        priority = Priority.HIGH if is_urgent else Priority.MEDIUM
        seen = tile.bed in self._acknowledged_lost
        alarm = Alarm(LOST, LOST, tile.lost, priority, True, 0.0, acknowledged=seen)
        return ShownBed(tile, (alarm,))
