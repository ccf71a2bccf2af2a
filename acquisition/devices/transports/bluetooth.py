"""A Bluetooth LE chest strap, through bleak."""

import asyncio
import contextlib
import threading
from collections import deque
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from acquisition.devices.profile import Profile
from acquisition.devices.transports.link import Link, Piece
from acquisition.devices.wire.straps import BLUETOOTH_FORMATS, PolarEcg
from acquisition.errors import UserError, import_extra
from acquisition.timing.clock import Clock

SCAN_S = 4.0
_CONNECT_S = 20.0
_GOODBYE_S = 2.0
_HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
_MOST_PACKETS = 1000


class BluetoothLink(Link):
    """bleak needs a running event loop, which gets a thread for as long as the link is open."""

    formats = BLUETOOTH_FORMATS
    keys = ("format",)
    port_hint = "Name or address; empty for the only one"
    silence = "{port} sends nothing; wet the strap's electrodes, and check its battery"
    jitter_s, stall_s = 0.3, 4.0

    def __init__(self, profile: Profile, port: str | None, clock: Clock) -> None:
        super().__init__(profile, port, clock)
        self._bleak = import_extra("bleak", "bluetooth")
        self._packets: deque[bytes] = deque(maxlen=_MOST_PACKETS)
        self._client: Any = None
        self._loop: asyncio.AbstractEventLoop | None = None

    def open(self) -> None:
        self._wire = BLUETOOTH_FORMATS[self._profile.format]()
        self._packets.clear()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="bleak", daemon=True)
        self._thread.start()
        self._run(self._connect())

    def read(self) -> list[Piece]:
        pieces: list[Piece] = []
        while self._packets:
            pieces += self._wire.decode(self._packets.popleft())
        if not pieces and not self._client.is_connected:
            raise UserError(f"{self._wanted} went out of range, or was taken off")
        return pieces

    def close(self) -> None:
        if self._loop is None:
            return
        if self._client is not None:
            if self._wire.stop:
                self._try(
                    self._client.write_gatt_char(self._wire.control_uuid, self._wire.stop, True)
                )
            self._try(self._client.disconnect())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        self._loop = self._client = None

    def _run(self, work: Coroutine[Any, Any, Any]) -> None:
        assert self._loop is not None
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _try(self, work: Coroutine[Any, Any, Any]) -> None:
        """Take a step in letting go of a strap that may have gone already."""
        with contextlib.suppress(Exception):
            self._run(asyncio.wait_for(work, _GOODBYE_S))

    async def _connect(self) -> None:
        errors = self._bleak.exc
        try:
            device = await self._find()
        except (errors.BleakError, OSError) as error:
            raise UserError(
                f"Bluetooth cannot be used ({error}); turn it on, and let this program use it"
            ) from None
        self._client = self._bleak.BleakClient(device)
        try:
            await asyncio.wait_for(self._subscribe(), _CONNECT_S)
        except errors.BleakCharacteristicNotFoundError:
            raise UserError(
                f"{_describe(device)} does not offer '{self._profile.format}'; "
                "choose another profile"
            ) from None
        except (errors.BleakError, OSError) as error:
            raise UserError(
                f"cannot connect to {_describe(device)} ({str(error) or 'no answer'}); bring it "
                "closer, and close other programs that use it"
            ) from None
        # From here on only this strap will do, whichever others come into range.
        self._wanted = device.address

    async def _find(self) -> Any:
        """Scan until the wanted address shows up, or long enough to know all the candidates."""
        wanted = (self._wanted or "").casefold()
        straps: dict[str, Any] = {}
        fitting: dict[str, Any] = {}
        certain = asyncio.Event()

        def note(device: Any, advertisement: Any) -> None:
            if _HEART_RATE_SERVICE in advertisement.service_uuids:
                straps[device.address] = device
            if device.address.casefold() == wanted:
                certain.set()
            if wanted and wanted in (device.address.casefold(), (device.name or "").casefold()):
                fitting[device.address] = device

        async with self._bleak.BleakScanner(note):
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(certain.wait(), SCAN_S)
        found = list((fitting if wanted else straps).values())
        if len(found) == 1:
            return found[0]
        listed = ", ".join(sorted(map(_describe, found or straps.values())))
        if found:
            raise UserError(f"several straps are in range; give the address of one: {listed}")
        raise UserError(
            f"{self._wanted or 'a strap'} was not found; a strap shows itself only while it is "
            f"worn and no other program is connected (in range: {listed or 'none'})"
        )

    async def _subscribe(self) -> None:
        client, wire = self._client, self._wire
        await client.connect()
        await self._paired_if_need_be(
            lambda: client.start_notify(
                wire.data_uuid, lambda _, data: self._packets.append(bytes(data))
            )
        )
        if not wire.start:
            return
        replies: asyncio.Queue[bytes] = asyncio.Queue()
        await self._paired_if_need_be(
            lambda: client.start_notify(wire.control_uuid, lambda _, data: replies.put_nowait(data))
        )
        await self._paired_if_need_be(
            lambda: client.write_gatt_char(wire.control_uuid, wire.start, response=True)
        )
        while (code := PolarEcg.refusal(await replies.get())) is None:
            pass
        if code:
            raise UserError(
                f"the strap refuses to start its ECG (error {code}); close other programs "
                "that use it, pair it with this computer, and take it off its strap for a minute"
            )

    async def _paired_if_need_be(self, request: Callable[[], Awaitable[None]]) -> None:
        """Some straps obey only a computer that is paired, and each system words that otherwise."""
        errors = self._bleak.exc
        try:
            await request()
        except errors.BleakError as refusal:
            is_absent = isinstance(refusal, errors.BleakCharacteristicNotFoundError)
            if is_absent or not self._client.is_connected:
                raise
            try:
                await self._client.pair()
                await request()
            except (errors.BleakError, OSError, NotImplementedError):
                raise UserError(
                    f"the strap refuses to start ({refusal}), and pairing did not help; remove it "
                    "in the system's Bluetooth settings, and pair it there again"
                ) from None


def _describe(device: Any) -> str:
    return f"{device.name!r} at {device.address}" if device.name else str(device.address)
