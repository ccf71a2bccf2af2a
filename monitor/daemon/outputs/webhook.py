"""Alarms as HTTP POSTs."""

import base64
import contextlib
import http.client
from urllib.parse import unquote, urlsplit

from monitor.daemon.config import WebhookConfig
from monitor.daemon.outputs import RejectedError, UnreachableError
from monitor.support.version import __version__

# These say that the message itself is wrong. Other failures, such as a bad token, can end.
_NEVER = (400, 413, 415, 422)


class Webhook:
    """It follows no redirect and uses no proxy, so its token goes to its own host alone."""

    threads = 64

    def __init__(self, config: WebhookConfig) -> None:
        self.name, self._timeout_s = config.name, config.timeout_s
        self._url = url = urlsplit(config.url)
        self._headers = {
            "Content-Type": "application/json",
            "User-Agent": f"bedside-monitor/{__version__}",
        }
        if config.token:
            self._headers["Authorization"] = f"Bearer {config.token}"
        elif url.username:
            login = f"{unquote(url.username)}:{unquote(url.password or '')}".encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"

    def deliver(self, bed: str, text: str) -> None:
        url = self._url
        kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        target = (url.path or "/") + (f"?{url.query}" if url.query else "")
        try:
            connection = kind(
                url.hostname or "", url.port or kind.default_port, timeout=self._timeout_s
            )
            with contextlib.closing(connection):
                connection.request("POST", target, text.encode(), self._headers)
                status = connection.getresponse().status
        except TimeoutError:
            raise UnreachableError(f"no answer in {self._timeout_s:g} s") from None
        except (OSError, http.client.HTTPException) as error:
            raise UnreachableError(getattr(error, "strerror", "") or "no HTTP answer") from None
        if not 200 <= status < 300:
            raise (RejectedError if status in _NEVER else UnreachableError)(f"HTTP status {status}")
