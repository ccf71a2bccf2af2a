"""The host's serial ports, and finding the same device among them again."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from acquisition.errors import UserError

# No serial number, or one that a whole batch of converters leaves the factory with.
_FACTORY_NUMBER = re.compile("0*1?")


@dataclass(frozen=True, slots=True)
class Port:
    """A serial port. What is unknown, or does not apply, is empty."""

    path: str
    """What opens it, as /dev/ttyUSB0 or COM4."""
    description: str = ""
    """What the system calls the device."""
    serial_number: str = ""
    """The USB device's serial number."""
    usb_id: str = ""
    """The maker's and the product's number, as 2341:0043."""
    usb_socket: str = ""
    """Where it is plugged in, as 1-2.3."""


def list_ports() -> tuple[Port, ...]:
    """Return the serial ports, without opening any."""
    from serial.tools.list_ports import comports

    return tuple(
        Port(
            port.device,
            "" if port.description == "n/a" else port.description,
            port.serial_number or "",
            "" if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
            port.location or "",
        )
        for port in sorted(comports(), key=lambda port: (len(port.device), port.device))
    )


class PortFinder:
    """Finds the port that the user meant, and from then on only the device that was there.

    Paths are handed out in the order of plugging in, so after a knock the old path may lead to
    another patient. A device is known by its serial number, or failing that by its USB socket.
    """

    def __init__(self, wanted: str | None) -> None:
        self._wanted = wanted
        self._device: Port | None = None
        self._by_socket = False

    def open(self, open_path: Callable[[str], None]) -> None:
        """Find the port, and call `open_path` with its path.

        The device is remembered only if that succeeds, since a busy port may be another bed's.
        """
        ports = list_ports()
        if self._device:
            open_path(self._find_again(self._device, ports))
            return
        port = self._find_first(ports)
        open_path(port.path)
        if port.usb_id and (port.serial_number or port.usb_socket):
            self._device = port
            shared = _FACTORY_NUMBER.fullmatch(port.serial_number) or len(_alike(port, ports)) > 1
            self._by_socket = bool(shared)

    def _find_first(self, ports: tuple[Port, ...]) -> Port:
        if self._wanted is None:
            found = [port for port in ports if port.usb_id]
            if not found:
                raise UserError(
                    f"no USB serial port was found; plug the device in, or name its port "
                    f"({describe(ports)})"
                )
        else:
            names = {self._wanted.casefold(), os.path.realpath(self._wanted).casefold()} - {""}
            found = [p for p in ports if names & {p.path.casefold(), p.serial_number.casefold()}]
        if len(found) > 1:
            raise UserError(f"several ports could be the device; name one ({describe(found)})")
        # Pseudo-terminals and some Bluetooth ports are in no list.
        return found[0] if found else Port(self._wanted or "")

    def _find_again(self, device: Port, ports: tuple[Port, ...]) -> str:
        found = _alike(device, ports)
        if self._by_socket or len(found) > 1:
            found = [port for port in found if port.usb_socket == device.usb_socket]
        if len(found) > 1:
            found = [port for port in found if port.path == device.path]
        if found:
            return found[0].path
        if self._by_socket:
            raise UserError(
                f"the device is unplugged; put it back in USB socket {device.usb_socket}"
            )
        raise UserError(f"the device with serial number {device.serial_number} is unplugged")


def describe(ports: Sequence[Port]) -> str:
    """Return ports in words, for a message."""
    names = [
        f"{port.path} with serial number {port.serial_number}" if port.serial_number else port.path
        for port in ports
    ]
    return f"found: {', '.join(names)}" if names else "this computer lists no serial ports"


def _alike(device: Port, ports: tuple[Port, ...]) -> list[Port]:
    identity = device.usb_id, device.serial_number
    return [port for port in ports if (port.usb_id, port.serial_number) == identity]
