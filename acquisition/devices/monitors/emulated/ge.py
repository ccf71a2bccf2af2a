"""A GE monitor's side of the Datex-Ohmeda Record Interface."""

import math
import struct
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.monitors import ge_records as wire
from acquisition.devices.monitors.emulated.patient import LEAD_NAMES, EmulatedMonitor, Patient
from acquisition.devices.monitors.protocol import ECG_SLOTS, PRESSURES
from acquisition.source import Source

_SWITCHED_ON_AT_S = 1_700_000_000
_ARTERY = min(wire.PRESSURE_GROUPS)
_NAMES = {code: name for name, code in wire.WAVE_TYPES.items()} | {_ARTERY: "ABP"}
_EXISTS_AND_ACTIVE = 0x3


class EmulatedGe(EmulatedMonitor):
    """Sends what was last asked for, and silently leaves out the waves beyond its limit."""

    block_s = 0.2
    """How long a record of waves lasts."""

    def __init__(self, source: Source) -> None:
        self.patient = Patient(source, wire.SIGNALS)
        self._counters = {wire.NUMERICS: 0, wire.WAVES: 0}
        self._types: list[int] = []
        self._is_first = False
        self._interval_s, self._numerics_s = 0, math.inf

    def answer(self, message: bytes, client: Hashable = None) -> list[bytes]:
        try:
            record = wire.Record.unpack(message)
            for _, part in record.parts[:1]:
                if record.main_type == wire.NUMERICS:
                    (asked_s,) = struct.unpack_from("<xh", part)
                    self._interval_s = max(asked_s, wire.SHORTEST_INTERVAL_S)
                    self._numerics_s = self.patient.time_s if asked_s else math.inf
                elif record.main_type == wire.WAVES:
                    self._choose(*struct.unpack_from("<h2x8s", part))
        except struct.error:
            pass
        return []

    def advance(self, now_s: float) -> list[bytes]:
        messages = []
        while self.patient.time_s + self.block_s <= now_s and not self.patient.has_ended:
            waves = self.patient.take(self.block_s)
            if self.patient.time_s > self._numerics_s + self.block_s / 2:
                self._numerics_s += self._interval_s
                parts = [(wire.DISPLAYED, self._displayed("ABP" in waves))]
                messages.append(self._record(wire.NUMERICS, parts))
            if self._types:
                parts = [(code, self._block(_NAMES[code], waves)) for code in self._types]
                messages.append(self._record(wire.WAVES, parts))
                self._is_first = False
        return messages

    def _choose(self, action: int, listed: bytes) -> None:
        asked = listed.partition(bytes([wire.END_OF_LIST]))[0] if action == wire.START else b""
        self._types, self._is_first, total_hz = [], True, 0.0
        for code in filter(_NAMES.__contains__, asked):
            total_hz += wire.SIGNALS[_NAMES[code]].rate_hz or 0.0
            if total_hz <= wire.MOST_SAMPLES_PER_S:
                self._types.append(code)

    def _record(self, main_type: int, parts: list[tuple[int, bytes]]) -> bytes:
        self._counters[main_type] += 1
        time_s = _SWITCHED_ON_AT_S + int(round(self.patient.time_s, 3))
        return wire.Record(main_type, self._counters[main_type], time_s, parts).pack()

    def _block(self, name: str, waves: dict[str, NDArray[np.float64]]) -> bytes:
        absent = np.full(round((wire.SIGNALS[name].rate_hz or 0) * self.block_s), np.nan)
        counts = waves.get(name, absent)
        missing = np.isnan(counts)
        is_off = name in ECG_SLOTS and bool(missing.all())
        head = struct.pack("<hH2x", len(counts), wire.GAP * self._is_first | wire.LEAD_OFF * is_off)
        return head + np.where(missing, wire.INVALID, counts).astype("<i2").tobytes()

    def _displayed(self, has_artery: bool) -> bytes:
        part = bytearray(struct.pack("<h", wire.INVALID) * (wire.NUMERICS_BYTES // 2))
        part[-2:] = bytes(2)
        codes = {lead: code for code, lead in wire.LEADS.items()}
        leads = sum(codes[lead] << 8 - 4 * n for n, lead in enumerate(LEAD_NAMES.values()))
        wire.GROUP_HEAD.pack_into(part, wire.ECG_GROUP, _EXISTS_AND_ACTIVE, leads)
        for code, at in wire.PRESSURE_GROUPS.items():
            is_used = has_artery and code == _ARTERY
            wire.GROUP_HEAD.pack_into(part, at, _EXISTS_AND_ACTIVE * is_used, is_used)
        pressures = wire.PRESSURE_GROUPS[_ARTERY] + wire.GROUP_HEAD.size
        places = wire.FIGURES | {name: (pressures + 2 * n, 100) for n, name in enumerate(PRESSURES)}
        places["Temperature"] = wire.TEMPERATURE_GROUPS[0] + wire.GROUP_HEAD.size, 100
        for name, value in self.patient.figures().items():
            offset, per_unit = places[name]
            if abs(value * per_unit) < -wire.HIGHEST_CODE:
                struct.pack_into("<h", part, offset, round(value * per_unit))
        return bytes(part)
