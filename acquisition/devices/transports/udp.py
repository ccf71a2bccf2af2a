"""Datagrams to and from the one host that the user names. Nothing is broadcast or looked for."""

import contextlib
import errno
import ipaddress
import re
import socket
from urllib.parse import urlsplit

from acquisition.errors import UserError

_ADDRESS = re.compile(r"udp:.*|[\d.]+\.\d+(:.*)?|\[.*|[\w.-]+:\d+", re.IGNORECASE)
_LARGEST_DATAGRAM = 1 << 16
_MOST_READS = 1000


def is_address(port: str) -> bool:
    """Return whether what the user gave as a port is meant as a place on the network."""
    return _ADDRESS.fullmatch(port) is not None


def split_address(address: str, usual_port: int) -> tuple[str, int]:
    """Return the host and the port in `udp://HOST:PORT`, of which only the host is needed."""
    try:
        parts = urlsplit("//" + re.sub("^udp:(//)?", "", address, flags=re.IGNORECASE))
        is_bare = parts.path in ("", "/") and not (parts.username or parts.query or parts.fragment)
        if parts.hostname and is_bare and parts.port != 0:
            return parts.hostname, parts.port or usual_port
    except ValueError:
        pass
    raise UserError(f"{address} is no address; write udp://HOST or udp://HOST:PORT")


def check_single_host(number: str) -> None:
    """Refuse an IP address that stands for many hosts, or for none."""
    address = ipaddress.ip_address(number)
    if address.is_multicast or address.is_unspecified or number == "255.255.255.255":
        raise UserError(f"{number} is not the address of one host; give the monitor's own")


class UdpPort:
    """A connected socket, so the system drops what comes from any other address or port."""

    def __init__(self, address: str, usual_port: int) -> None:
        self.name = address
        self._host, self._port = split_address(address, usual_port)
        self._socket: socket.socket | None = None
        self._own_address: tuple[str, int] | None = None

    def open(self) -> None:
        """Open the socket. A name is looked up once, and the source port stays if it can."""
        try:
            found = socket.getaddrinfo(self._host, self._port, type=socket.SOCK_DGRAM)
            family, *_, target = min(found, key=lambda each: each[0] != socket.AF_INET)
            check_single_host(str(target[0]))
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
            self._socket.setblocking(False)
            # The monitor knows its client by that port, and refuses another for up to 10 s.
            if self._own_address:
                with contextlib.suppress(OSError):
                    self._socket.bind(self._own_address)
            self._socket.connect(target)
        except (OSError, UnicodeError) as error:
            raise self._unreachable(error) from None
        self._host, self._own_address = str(target[0]), self._socket.getsockname()

    def read(self) -> list[bytes]:
        """Return the datagrams that have come."""
        assert self._socket
        datagrams = []
        try:
            for _ in range(_MOST_READS):
                datagram, sender = self._socket.recvfrom(_LARGEST_DATAGRAM)
                # A stranger's may have been queued in the moment before the socket was connected.
                if sender[:2] == (self._host, self._port):
                    datagrams.append(datagram)
        except (BlockingIOError, ConnectionError):
            pass  # A monitor that is starting up refuses datagrams, and is simply asked again.
        except OSError as error:
            raise self._unreachable(error) from None
        return datagrams

    def write(self, datagram: bytes) -> None:
        """Send a datagram, which may be lost."""
        try:
            if self._socket:
                self._socket.send(datagram)
        except (BlockingIOError, ConnectionError):
            pass
        except OSError as error:
            raise self._unreachable(error) from None

    def close(self) -> None:
        """Let go of the socket."""
        if self._socket:
            self._socket.close()
        self._socket = None

    def _unreachable(self, error: Exception) -> UserError:
        cause = getattr(error, "strerror", None) or error
        if getattr(error, "errno", None) == errno.EACCES:
            cause = "a broadcast address, or blocked"
        return UserError(f"cannot reach {self.name} ({cause}); check the address and the cable")
