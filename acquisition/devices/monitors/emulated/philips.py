"""An IntelliVue's side of Data Export, with the habits that a real one's capture shows."""

import math
import struct
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.monitors import philips_messages as wire
from acquisition.devices.monitors.emulated.patient import LEAD_NAMES, EmulatedMonitor, Patient
from acquisition.devices.monitors.philips_values import RESTING_PLETH, SIGNALS
from acquisition.devices.monitors.protocol import ECG_SLOTS, PRESSURES
from acquisition.source import Source

REFUSAL = bytes.fromhex("0C03320100")
RELEASED = bytes.fromhex("0A18C11661803080020101A08063808001000000000000000000")
ABORT = bytes.fromhex(
    "192E110103C129A080A08030800201010602510100000000"
    "61803080020101A08064808001010000000000000000 0000"
)
_ACCEPT = bytes.fromhex(
    "0ECE0508130100160102800014020002C1BE3180A0808001010000A280A003000001A58030808001008102"
    "510100003080800100810C2A8648CE14020100000002010000000061803080020101A0806180A180060C2A"
    "8648CE14020100000003010000A203020100A305A103020100BE80288002010281"
    "48 80000000 40000000 00000000 00800000 80000000 00000000 0001002C 00010028"
    "80000000 00000FA0 000003E8 000003E8 FFFFFFFF 60000000 0001000C F0010008"
    "8E000000 00000000 00000000000000000000000000000000"
)
_BLOCK_S = wire.WAVE_TICKS / wire.TICKS_PER_S
_BLOCKS_IN_CYCLE = wire.NUMERIC_TICKS // wire.WAVE_TICKS
_CLIENT_SILENCE_S = 10.0
_EVENT_EVERY_S, _EVENT_TRIES = 3.0, 3
_LARGEST_MESSAGE = 1000
_CODES = {"Pleth": wire.PLETH, "Resp": wire.RESPIRATION, "ABP": wire.ABP}
_NUMERIC_CODES = wire.NUMERIC_IDS | {name: wire.ABP + n for n, name in enumerate(PRESSURES, 1)}
# Leads are sampled at the rate that they have singly, and halved for the bundle.
_SAMPLED = SIGNALS | {slot: replace(SIGNALS[slot], rate_hz=500.0) for slot in ECG_SLOTS}

_Object = tuple[int, dict[int, bytes]]


@dataclass(slots=True)
class _Stream:
    """An extended poll that is being answered."""

    invoke_id: int
    poll_number: int
    until_s: float
    sequence: int = 0


class EmulatedPhilips(EmulatedMonitor):
    """Serves one client at a time. A simulated source is sent in demonstration mode."""

    _associated: bool
    _events: int
    _streams: dict[int, _Stream]

    def __init__(self, source: Source) -> None:
        self.patient = Patient(source, _SAMPLED)
        self.first_tick = 0
        """Its tick counter when it was switched on."""
        self.system_id = bytes.fromhex("0006 020000000001")
        self._state = wire.DEMONSTRATION * source.info.simulated
        self._blocks = 0
        self._now_s = self._heard_s = self._event_s = 0.0
        self._chosen: list[int] = []
        self._dissociate()

    def answer(self, message: bytes, client: Hashable = None) -> list[bytes]:
        kind = message[0] if message else None
        if kind == wire.ASSOCIATE:
            if self._associated:
                return [REFUSAL]
            self._associated, self.client, self._heard_s = True, client, self._now_s
            return [_ACCEPT, self._create_event()]
        if not self._associated or client != self.client:
            return []
        if kind in (wire.RELEASE, wire.ABORT):
            self._dissociate()
            return [RELEASED] if kind == wire.RELEASE else []
        try:
            return self._obey(wire.Command.unpack(message)) if kind == wire.DATA else []
        except struct.error:
            return []

    def advance(self, now_s: float) -> list[bytes]:
        self._now_s, messages = now_s, []
        if self._associated:
            is_event_due = not self._confirmed and now_s > self._event_s + _EVENT_EVERY_S
            has_given_up = is_event_due and self._events == _EVENT_TRIES
            if has_given_up or now_s > self._heard_s + _CLIENT_SILENCE_S:
                self._dissociate()
                messages.append(ABORT)
            elif is_event_due:
                messages.append(self._create_event())
        while (self._blocks + 1) * _BLOCK_S <= now_s and not self.patient.has_ended:
            waves = self.patient.take(_BLOCK_S)
            self._streams = {c: each for c, each in self._streams.items() if each.until_s > now_s}
            if wire.WAVE_CLASS in self._streams:
                messages += self._results(wire.WAVE_CLASS, self._wave_objects(waves))
            self._blocks += 1
            if wire.NUMERIC_CLASS in self._streams and self._blocks % _BLOCKS_IN_CYCLE == 0:
                messages += self._results(wire.NUMERIC_CLASS, self._numeric_objects())
        return messages

    @property
    def _ticks(self) -> int:
        return (self.first_tick + self._blocks * wire.WAVE_TICKS) % 2**32

    def _dissociate(self) -> None:
        self._associated = self._confirmed = False
        self._events = self._described = 0
        self._streams = {}

    def _create_event(self) -> bytes:
        self._events, self._event_s = self._events + 1, self._now_s
        ticks = self._ticks.to_bytes(4)
        own = wire.pack_attributes({wire.SYSTEM_ID: self.system_id, wire.TICKS: ticks})
        body = wire.MONITOR + ticks + wire.words(wire.CREATE_EVENT) + wire.sized(wire.MONITOR + own)
        return wire.Command(wire.INVOKE, 1, wire.EVENT, body).pack()

    def _obey(self, request: wire.Command) -> list[bytes]:
        self._heard_s, body = self._now_s, request.body
        if (request.kind, request.command) == (wire.RESULT, wire.EVENT):
            self._confirmed = True
        if request.kind != wire.INVOKE or not self._confirmed:
            return []
        if request.command == wire.SET:
            labels = wire.take_sized(wire.take_sized(body, 18), 2)
            self._chosen = [code for (code,) in struct.iter_unpack(">2xH", labels)]
        if request.command in (wire.SET, wire.GET):
            listed = wire.pack_attributes({wire.WAVE_LIST: wire.wave_list(self._chosen)})
            return [request._replace(kind=wire.RESULT, body=wire.MONITOR + listed).pack()]
        action, poll_number, object_class = struct.unpack_from(">10xH2xH2xH", body)
        if action != wire.EXTENDED_POLL:
            # A single poll, as for a keep-alive, finds no objects.
            head = struct.pack(
                ">HI8s3H4x", poll_number, self._ticks, b"\xff" * 8, 1, object_class, 0
            )
            reply = wire.MONITOR + wire.words(action) + wire.sized(head)
            return [request._replace(kind=wire.RESULT, body=reply).pack()]
        duration = int.from_bytes(wire.attributes(body, 22).get(wire.DURATION, b"")[:4])
        is_renewal = object_class in self._streams
        until_s = self._now_s + duration / wire.TICKS_PER_S
        self._streams[object_class] = _Stream(request.invoke_id, poll_number, until_s)
        return [] if is_renewal else self._results(object_class, [])

    def _results(self, object_class: int, objects: list[_Object]) -> list[bytes]:
        """Return one result, as a chain of messages if it is too long for one."""
        stream = self._streams[object_class]

        def result(kind: int, some: list[_Object], link: bytes = b"") -> bytes:
            polled = wire.PollResult(self._ticks, object_class, some)
            body = polled.pack(stream.poll_number, stream.sequence)
            return wire.Command(kind, stream.invoke_id, wire.ACTION, body).pack(link)

        messages = [result(wire.RESULT, objects)]
        if len(messages[0]) > _LARGEST_MESSAGE:
            places = [1, *[2] * (len(objects) - 2), 3]
            messages = [
                result(wire.LINKED_RESULT, [each], bytes([places[n], n + 1]))
                for n, each in enumerate(objects)
            ] + [result(wire.RESULT, [])]
        stream.sequence += 1
        return messages

    def _wave_objects(self, waves: dict[str, NDArray[np.float64]]) -> list[_Object]:
        is_bundled = wire.LEAD_BUNDLE in self._chosen
        leads = [
            self._wave(wire.LEADS[lead], waves[slot][:: 1 + is_bundled])
            for slot, lead in LEAD_NAMES.items()
            if slot in waves and (is_bundled or wire.LEADS[lead] in self._chosen)
        ]
        found = [("ECG1" if is_bundled else "II", {wire.WAVES: wire.counted(leads)})] * bool(leads)
        resting = np.full(round((SIGNALS["Pleth"].rate_hz or 0) * _BLOCK_S), RESTING_PLETH, float)
        if np.isnan(waves.get("Pleth", np.nan)).all():
            waves = waves | {"Pleth": resting}
        for signal, code in _CODES.items():
            if signal in waves and code in self._chosen:
                found.append((signal, {wire.WAVE: self._wave(code, waves[signal])}))
        # As on a real monitor, each wave is described in its turn, so samples precede their scale.
        turn, phase = divmod(self._described, _BLOCKS_IN_CYCLE)
        self._described += 1
        if found and not phase:
            signal, attributes = found[turn % len(found)]
            attributes |= _description(signal)
        return [(list(SIGNALS).index(signal) + 1, attributes) for signal, attributes in found]

    def _wave(self, code: int, counts: NDArray[np.float64]) -> bytes:
        missing = np.isnan(counts)
        state = self._state | wire.INVALID * bool(missing.all())
        samples = np.where(missing, wire.INVALID, counts).astype(">u2")
        return wire.words(code, state) + wire.sized(samples.tobytes())

    def _numeric_objects(self) -> list[_Object]:
        objects = []
        for handle, (name, value) in enumerate(self.patient.figures().items(), 0x8000):
            state = self._state | wire.INVALID * math.isnan(value)
            head = wire.words(_NUMERIC_CODES[name], state, wire.UNITS[SIGNALS[name].unit])
            objects.append((handle, {wire.NUMERIC: head + wire.pack_float(value, 2)}))
        return objects


def _description(name: str) -> dict[int, bytes]:
    signal = SIGNALS[name]
    period = round(wire.TICKS_PER_S / (signal.rate_hz or 1))
    low, high = (int(each) for each in signal.limits or ())
    bits = high.bit_length()
    high -= high % 16  # The very last count of a pressure has more digits than a FLOAT holds.
    ends = signal.physical(np.array([low, high])) * (math.nan if signal.unit == "count" else 1)
    return {
        wire.SAMPLE_BITS: struct.pack(">HBBH", wire.WAVE_TICKS // period, 16, bits, 0),
        wire.MASKS: wire.counted([wire.words(1, wire.INVALID)]),
        wire.PERIOD: period.to_bytes(4),
        wire.UNIT: wire.words(wire.UNITS[signal.unit]),
        wire.SCALE: _exact(ends[0]) + _exact(ends[1]) + wire.words(low, high),
    }


def _exact(value: float) -> bytes:
    """Return the end of a scale with as few decimals as hold it."""
    return wire.pack_float(value, next((n for n in range(5) if round(value, n) == value), 4))
