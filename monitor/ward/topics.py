"""The MQTT topics, and how a name becomes one level of a topic or one folder."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

MESSAGE_VERSION = 1
DEFAULT_PREFIX = "bedside"

_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|COM\d|LPT\d", re.IGNORECASE)


def escaped(name: str) -> str:
    """Return a name with all but letters, digits, - and _ percent-encoded, as in a URL.

    >>> escaped("../Bed #1")
    '%2E%2E%2FBed%20%231'
    """
    if _WINDOWS_DEVICE.fullmatch(name):
        return _percent(name[0]) + name[1:]
    return "".join(c if c.isalnum() or c in "-_" else _percent(c) for c in name)


def _percent(character: str) -> str:
    return "".join(f"%{byte:02X}" for byte in character.encode())


@dataclass(frozen=True, slots=True)
class Topics:
    """The topics of one ward."""

    prefix: str = DEFAULT_PREFIX

    def bed(self, name: str | None, leaf: str) -> str:
        """Return one of a bed's topics, or with no name the filter for every bed's."""
        return f"{self.prefix}/beds/{'+' if name is None else escaped(name)}/{leaf}"

    def live(self, name: str, leaf: str) -> str:
        """Return a bed's `watch` or `frames` topic.

        These lie outside the prefix, so that no rule or subscription for all below that, or below
        its first level, takes in waveforms.

        >>> Topics("icu/east").live("3", "frames")
        'icu-waveforms/east/beds/3/frames'
        """
        return f"{self._live_prefix}/beds/{escaped(name)}/{leaf}"

    def status(self, daemon: str | None) -> str:
        """Return the topic that says whether a daemon is online, or the filter for all."""
        return f"{self.prefix}/daemons/{'+' if daemon is None else escaped(daemon)}/status"

    def split(self, topic: str) -> tuple[str, str]:
        """Return the bed's or daemon's name in a topic, and the topic's last level."""
        _, name, *_, leaf = topic.split("/")[self.prefix.count("/") + 1 :]
        return unquote(name), leaf

    @property
    def _live_prefix(self) -> str:
        first, slash, rest = self.prefix.partition("/")
        return f"{first}-waveforms{slash}{rest}"
