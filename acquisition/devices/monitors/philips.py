"""Philips IntelliVue Data Export: the association, and the requests that keep data coming."""

import math
import struct

from acquisition.devices.monitors import philips_messages as wire
from acquisition.devices.monitors.framing import PhilipsFraming
from acquisition.devices.monitors.philips_values import SIGNALS, Values
from acquisition.devices.monitors.protocol import ECG_SLOTS, MonitorProtocol, Restart
from acquisition.devices.profile import Profile
from acquisition.devices.transports.link import Piece

_WAVE_IDS = {
    **dict.fromkeys(ECG_SLOTS, (wire.LEAD_BUNDLE,)),
    **{name: (code,) for name, code in wire.LEADS.items()},
    "Pleth": (wire.PLETH,),
    "Resp": (wire.RESPIRATION,),
    "ABP": (wire.ABP, wire.ART),
}
# The monitor takes at most four frames in 128 ms.
_SPACING_S = 0.05
_RETRY_S = 1.0
# It ends an association after 10 s without a request. Renewing the numerics counts as one, and
# leaves their pace as it was. At this interval two in a row may be lost.
_KEEP_ALIVE_S = 3.0
_NUMERICS_FOR_S, _WAVES_FOR_S = 30, 600
_WAVES_OVERDUE_S = 1.5


class PhilipsExport(MonitorProtocol):
    """Any request may be lost, so each is repeated until its answer has come."""

    signals = SIGNALS
    framing = PhilipsFraming
    udp_port = 24105
    block_s, stall_s = wire.WAVE_TICKS / wire.TICKS_PER_S, 2.5
    advice = "the monitor is not in standby, and its port is set to export data"

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        codes = (code for signal in self._wanted for code in _WAVE_IDS.get(signal, ()))
        self._waves = list(dict.fromkeys(codes))
        self._release = self._confirmation = b""
        self._sent_s = self._associate_s = self._confirm_s = -math.inf
        self._associated, self._values = False, Values(self._wanted)
        # When each request is next due.
        self._numerics_s = self._choose_s = self._renew_s = self._overdue_s = math.inf

    @classmethod
    def objection(cls, profile: Profile) -> str:
        wanted = {each.signal for each in profile.inputs}
        named = wanted & set(wire.LEADS)
        if len(named) > len(ECG_SLOTS) or (named and wanted & set(ECG_SLOTS)):
            return "asks for more than the monitor sends; keep ECG1 to ECG3, or three leads by name"
        return ""

    def receive(self, message: bytes, now_s: float) -> list[Piece]:
        kind = message[0] if message else None
        if kind == wire.DATA:
            try:
                return self._command(wire.Command.unpack(message), now_s)
            except struct.error:
                return []
        if kind == wire.ACCEPT:
            options = message.partition(wire.OPTIONS)[2]
            has_waves = options and options[0] & wire.WAVE_OPTION
            self.trouble = "" if has_waves else "accepts the association, but exports no waves"
            # The create event follows, and should be answered before anything is asked.
            return self._associate(now_s + _RETRY_S / 2)
        if kind == wire.REFUSE and not self._associated:
            self.trouble = "refuses the association; stop the other program that is reading it"
            # That program may be this one, before a kill or an unplug.
            self._release = wire.RELEASE_REQUEST
        elif kind in (wire.ABORT, wire.RELEASED) and self._associated:
            self._associated, self._associate_s = False, now_s
        return []

    def request(self, now_s: float) -> bytes | None:
        if now_s < self._sent_s + _SPACING_S:
            return None
        message, self._release = self._release or self._due(now_s), b""
        if message:
            self._sent_s = now_s
        return message

    def farewell(self) -> list[bytes]:
        return [wire.RELEASE_REQUEST]

    def _due(self, now_s: float) -> bytes | None:
        if not self._associated:
            if now_s < self._associate_s:
                return None
            self._associate_s = now_s + _RETRY_S
            return wire.ASSOCIATION_REQUEST
        if self._confirmation and now_s >= self._confirm_s:
            # Until the monitor has this answer to its create event, it ignores all else.
            self._confirm_s = now_s + _RETRY_S
            self._numerics_s = self._choose_s = self._renew_s = now_s
            return self._confirmation
        if now_s >= self._numerics_s:
            self._numerics_s = now_s + _KEEP_ALIVE_S
            return wire.extended_poll(1, 1, wire.NUMERIC_CLASS, _NUMERICS_FOR_S)
        if self._waves and now_s >= self._choose_s:
            self._choose_s = now_s + _RETRY_S
            return wire.choose_waves(0, self._waves)
        if self._waves and now_s >= min(self._renew_s, self._overdue_s):
            self._renew_s, self._overdue_s = now_s + _WAVES_FOR_S / 2, now_s + _WAVES_OVERDUE_S
            return wire.extended_poll(4, 3, wire.WAVE_CLASS, _WAVES_FOR_S)
        return None

    def _command(self, command: wire.Command, now_s: float) -> list[Piece]:
        body = command.body
        if (command.kind, command.command) == (wire.INVOKE, wire.EVENT):
            if struct.unpack_from(">H", body, 10)[0] != wire.CREATE_EVENT:
                return []
            self.identity = wire.attributes(body, 20).get(wire.SYSTEM_ID, b"")
            answer = body[:10] + wire.words(wire.CREATE_EVENT, 0)
            # It also stands for an accept that was lost. What was asked before may be ignored.
            pieces = self._associate(now_s)
            self._confirmation = command._replace(kind=wire.RESULT, body=answer).pack()
            self._confirm_s = now_s
            return pieces
        if command.kind not in (wire.RESULT, wire.LINKED_RESULT):
            return []
        self._confirmation = b""
        if command.command == wire.SET:
            self._choose_s = math.inf
        elif command.command == wire.ACTION and body[6:8] == wire.words(wire.EXTENDED_POLL):
            result = wire.PollResult.unpack(body)
            if result.object_class == wire.WAVE_CLASS:
                self._overdue_s = now_s + _WAVES_OVERDUE_S
            return [*self._values.read(result)]
        return []

    def _associate(self, ask_s: float) -> list[Piece]:
        self._numerics_s = self._choose_s = self._renew_s = self._overdue_s = ask_s
        if self._associated:
            return []
        self._associated, self._values, self._confirmation = True, Values(self._wanted), b""
        return [Restart(0, "the association was lost", waves) for waves in (True, False)]
