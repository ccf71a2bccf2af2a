"""GE's Datex-Ohmeda Record Interface, as S/5 and CARESCAPE monitors speak it."""

import math
import statistics
import struct
from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.monitors import ge_records as wire
from acquisition.devices.monitors.framing import GeFraming
from acquisition.devices.monitors.protocol import (
    ECG_SLOTS,
    NUMERICS,
    PRESSURES,
    MonitorProtocol,
    Restart,
    Run,
)
from acquisition.devices.profile import Profile
from acquisition.devices.transports.link import STARTING, Piece

# A block of waves lasts a second at most, and may have to wait for a record of numerics.
_WAVES_OVERDUE_S = 2.0
_NUMERICS_OVERDUE_S = wire.SHORTEST_INTERVAL_S + 2.0
_SLOWEST_PACE_S = 2 * wire.SHORTEST_INTERVAL_S
_LONGEST_BLOCK_S = 4.0
# The pleth of an oximeter with no finger in it wavers by a step or two.
_FLAT_PERCENT = 0.025
_ACTIVE = 0x2
_LOST = "lost or damaged records"


class GeRecords(MonitorProtocol):
    """Stamps are whole seconds, so samples are counted, and stamps only vouch for the counter."""

    signals = wire.SIGNALS
    framing = GeFraming
    handshake = True
    block_s, stall_s = 1.0, _NUMERICS_OVERDUE_S
    advice = "the cable is a null modem with RTS and CTS, and the port speaks the S/5 protocol"

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._types = {code: name for name, code in wire.WAVE_TYPES.items() if name in self._wanted}
        self._asked: list[int] = []
        self._waves_due_s = self._numerics_due_s = -math.inf
        self._labels: dict[str, str] = {}
        self._has_saturation = False
        self._last: dict[int, wire.Record] = {}
        self._next_s: dict[str, float] = {}
        self._numerics_s, self._pace_s = 0.0, 1
        self._paces_s: deque[int] = deque(maxlen=3)
        # Until the labels come, the arterial line is expected where it usually is, but not read.
        self._artery: int | None = None

    @classmethod
    def objection(cls, profile: Profile) -> str:
        total = sum(each.rate_hz or 0 for each in profile.inputs if each.signal not in NUMERICS)
        if total > wire.MOST_SAMPLES_PER_S:
            return (
                f"asks for {total:g} samples a second, and the monitor would silently leave out "
                f"those beyond {wire.MOST_SAMPLES_PER_S}; remove a wave"
            )
        return ""

    def receive(self, message: bytes, now_s: float) -> list[Piece]:
        try:
            record = wire.Record.unpack(message)
            if record.main_type == wire.WAVES:
                pieces = self._waves(record)
                self._waves_due_s = now_s + _WAVES_OVERDUE_S
            elif record.main_type == wire.NUMERICS:
                pieces = self._numerics(record)
                self._numerics_due_s = now_s + _NUMERICS_OVERDUE_S
            else:
                return []
        except struct.error:
            return []
        self._last[record.main_type] = record._replace(parts=())
        return pieces

    def request(self, now_s: float) -> bytes | None:
        if now_s >= self._numerics_due_s:
            self._numerics_due_s = now_s + _WAVES_OVERDUE_S
            return wire.ask_for_numerics(wire.SHORTEST_INTERVAL_S)
        wanted = list(self._types)
        if "ABP" in self._wanted:
            wanted.append(self._artery or min(wire.PRESSURE_GROUPS))
        if self._asked and wanted != self._asked:
            self._asked = []
            return wire.ask_for_waves([])
        if wanted and (not self._asked or now_s >= self._waves_due_s):
            if self._asked:
                # A monitor that has forgotten one request, as by a restart, has forgotten both.
                self._numerics_due_s = min(self._numerics_due_s, now_s + 0.1)
            self._asked, self._waves_due_s = wanted, now_s + _WAVES_OVERDUE_S
            return wire.ask_for_waves(wanted)
        return None

    def farewell(self) -> list[bytes]:
        return [wire.ask_for_waves([]), wire.ask_for_numerics(0)]

    def _steps(self, record: wire.Record) -> tuple[int, float]:
        """Return how far the counter and the stamp have moved since the last record of a type."""
        if (last := self._last.get(record.main_type)) is None:
            return 0, math.nan
        return (record.counter - last.counter) % 256, record.time_s - last.time_s

    def _waves(self, record: wire.Record) -> list[Piece]:
        names = self._types | ({self._artery: "ABP"} if self._artery else {})
        blocks = {
            names[part_type]: _block(part, names[part_type])
            for part_type, part in record.parts
            if names.get(part_type) in self._wanted
        }
        blocks = {signal: block for signal, block in blocks.items() if len(block[1])}
        lengths_s = {signal: len(block[1]) / _rate_hz(signal) for signal, block in blocks.items()}
        block_s = max(lengths_s.values(), default=0.0)
        records, seconds = self._steps(record)
        pieces: list[Piece] = []
        is_timely = records > 0 and abs(seconds - records * block_s) <= 1.5
        if not is_timely or (blocks and all(status & wire.GAP for status, _ in blocks.values())):
            pieces.append(Restart(0, "the monitor's stream began again" if is_timely else _LOST))
            self._next_s.clear()
        elif records > 1:
            lost_s = (records - 1) * block_s
            self._next_s = {signal: at_s + lost_s for signal, at_s in self._next_s.items()}
        front_s = max(self._next_s.values(), default=0.0)
        for signal, (status, values) in blocks.items():
            start_s = self._next_s.get(signal, -math.inf)
            if status & wire.GAP or front_s - start_s > _WAVES_OVERDUE_S:
                start_s = front_s
            self._next_s[signal] = start_s + lengths_s[signal]
            is_off = np.isnan(values).all() or (signal in ECG_SLOTS and status & wire.LEAD_OFF)
            is_unused = signal == "Pleth" and not self._has_saturation
            run = Run(
                values,
                bool(is_off or (is_unused and np.ptp(values) < _FLAT_PERCENT)),
                signal=signal,
                start_s=start_s,
                rate_hz=_rate_hz(signal),
                label=self._labels.get(signal, ""),
                after_gap=bool(status & wire.GAP),
            )
            pieces.append(run)
        return pieces

    def _numerics(self, record: wire.Record) -> list[Piece]:
        for part_type, part in record.parts:
            # Bits 8 to 11 of the last word give the class, and only the basic one is read.
            is_whole = len(part) >= wire.NUMERICS_BYTES
            if part_type == wire.DISPLAYED and is_whole and not part[wire.NUMERICS_BYTES - 1] & 0xF:
                break
        else:
            return []
        records, seconds = self._steps(record)
        if records == 1 and 0 < seconds <= _SLOWEST_PACE_S:
            self._paces_s.append(int(seconds))
        # Some monitors send more often than they are asked to, so a first value holds only 1 s.
        pace_s = statistics.median_low(self._paces_s or [1])
        pieces: list[Piece] = []
        if records and abs(seconds - records * pace_s) <= 1:
            self._numerics_s += records * pace_s
            if pace_s > self._pace_s:
                pieces.append(Restart(0, STARTING, waves=False))
        else:
            pieces.append(Restart(0, _LOST, waves=False))
        self._pace_s = pace_s
        for signal, value in self._figures(part):
            if signal == "SpO2":
                self._has_saturation = math.isfinite(value)
            if signal in self._wanted:
                run = Run(
                    np.array([value]),
                    signal=signal,
                    start_s=self._numerics_s,
                    rate_hz=1 / pace_s,
                    label=self._labels.get(signal, ""),
                )
                pieces.append(run)
        return pieces

    def _figures(self, part: bytes) -> Iterator[tuple[str, float]]:
        """Yield the displayed values, and note which leads and lines the waves come from."""
        _, leads = wire.GROUP_HEAD.unpack_from(part, wire.ECG_GROUP)
        for slot, shift in zip(ECG_SLOTS, (8, 4, 0), strict=True):
            lead = wire.LEADS.get(leads >> shift & 0xF)
            self._labels[slot] = f"lead {lead}" if lead else ""
        for signal, (offset, per_unit) in wire.FIGURES.items():
            yield signal, _figure(part, offset) / per_unit
        probes = [_figure(part, at + wire.GROUP_HEAD.size) / 100 for at in wire.TEMPERATURE_GROUPS]
        probe = next((n for n, value in enumerate(probes) if math.isfinite(value)), None)
        self._labels["Temperature"] = "" if probe is None else f"probe {probe + 1}"
        yield "Temperature", probes[probe or 0]
        heads = {n: wire.GROUP_HEAD.unpack_from(part, at) for n, at in wire.PRESSURE_GROUPS.items()}
        arterial = [code for code, (_, label) in heads.items() if label in wire.ARTERIES]
        self._artery = max(
            arterial, key=lambda n: (heads[n][0] & _ACTIVE, n == self._artery), default=None
        )
        if self._artery:
            line = self._artery - min(wire.PRESSURE_GROUPS) + 1
            self._labels["ABP"] = f"line {line}, labelled {wire.ARTERIES[heads[self._artery][1]]}"
            first = wire.PRESSURE_GROUPS[self._artery] + wire.GROUP_HEAD.size
            for place, signal in enumerate(PRESSURES):
                yield signal, _figure(part, first + 2 * place) / 100


def _rate_hz(signal: str) -> float:
    return wire.SIGNALS[signal].rate_hz or 0.0


def _block(part: bytes, signal: str) -> tuple[int, NDArray[np.float64]]:
    """Return a wave's status, and its samples in their unit."""
    count, status = struct.unpack_from("<hH", part)
    if not 0 <= count <= min((len(part) - 6) // 2, _LONGEST_BLOCK_S * _rate_hz(signal)):
        raise struct.error("a wave reaches past its record, or is longer than any block")
    counts = np.frombuffer(part, "<i2", count, offset=6)
    values = counts / wire.SIGNALS[signal].per_unit
    return status, np.where(counts > wire.HIGHEST_CODE, values, np.nan)


def _figure(part: bytes, offset: int) -> float:
    (count,) = struct.unpack_from("<h", part, offset)
    return float(count) if count > wire.HIGHEST_CODE else math.nan
