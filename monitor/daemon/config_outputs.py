"""The tables of a daemon's file that say where alarms go. No error here shows a secret."""

import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

from acquisition.errors import UserError, import_extra
from acquisition.text.toml import TomlTable, is_one_line, read_toml_text, suggestion
from monitor.daemon.config import CommandConfig, EventFilter, WebhookConfig
from monitor.daemon.outputs.command import FIELDS, PLACEHOLDER
from monitor.model.alarm import Change, Priority
from monitor.ward.broker import Broker
from monitor.ward.topics import DEFAULT_PREFIX

Word = TypeVar("Word", bound=str)

MOST_OUTPUTS = 20
_DELIVERY = ("name", "timeout_s", "changes", "priorities")


def path_in(table: TomlTable, key: str, home: Path) -> Path | None:
    """Return the path that a key gives, from the config's own folder."""
    if (text := table.text(key, None)) is None:
        return None
    if not text or not is_one_line(text):
        table.refuse(key, "must name a file or folder; put a path with \\ in 'single quotes'")
    return home / os.path.expanduser(text)  # noqa: PTH111 - Path's raises for an unknown user.


class OutputTables:
    """Reads the outputs of one file."""

    KEYS = ("json_lines", "mqtt", "webhook", "command", "metrics")

    def __init__(self, top: TomlTable, home: Path) -> None:
        self.secret_variables: set[str] = set()
        self._top, self._home = top, home

    def json_lines(self) -> Path | None:
        """Return the file of JSON lines, or None for standard output."""
        path = path_in(self._top, "json_lines", self._home)
        if path and path.is_dir():
            self._top.refuse("json_lines", f"is the folder {path}; name a file")
        return path

    def broker(self) -> Broker | None:
        """Return [mqtt]."""
        if "mqtt" not in self._top:
            return None
        table = self._top.table("mqtt")
        table.allow(
            "host", "port", "username", *_secret_keys("password"), "tls", "ca_file", "prefix"
        )
        import_extra("paho.mqtt.client", "mqtt")
        ca_file = path_in(table, "ca_file", self._home)
        if ca_file and not table.flag("tls", True):
            table.refuse("ca_file", "has no use with tls = false; remove one of them")
        host, port = table.text("host", "localhost"), table.integer("port", None)
        username, password = table.text("username", None), self._secret(table, "password")
        tls, prefix = table.flag("tls", False), table.text("prefix", DEFAULT_PREFIX)
        try:
            broker = Broker(host, port, username, password, tls=tls, ca_file=ca_file, prefix=prefix)
            broker.tls_context()
        except UserError as error:
            raise UserError(f"{table.place}: {error}") from None
        return broker

    def webhooks(self) -> tuple[WebhookConfig, ...]:
        """Return each [[webhook]]."""
        return tuple(self._webhook(*named) for named in self._named("webhook").items())

    def commands(self) -> tuple[CommandConfig, ...]:
        """Return each [[command]]."""
        return tuple(self._command(*named) for named in self._named("command").items())

    def metrics(self) -> tuple[str, int | None] | None:
        """Return the address in [metrics]."""
        table = self._top.table("metrics")
        table.allow("enabled", "host", "port")
        address = table.text("host", "127.0.0.1"), table.integer("port", None, least=0, most=65_535)
        if not address[0]:
            table.refuse("host", 'is empty; use "127.0.0.1", or "0.0.0.0" for every network')
        return address if table.flag("enabled", True) else None

    def _named(self, kind: str) -> dict[str, TomlTable]:
        tables, named = self._top.tables(kind), {}
        if len(tables) > MOST_OUTPUTS:
            self._top.refuse(kind, f"is given {len(tables)} times; the most is {MOST_OUTPUTS}")
        for number, table in enumerate(tables, 1):
            name = f"{kind}-{table.text('name', number)}"
            if name in named or not re.fullmatch(r"[\w-]{1,64}", name):
                table.refuse("name", "must be a short word that no other has")
            named[name] = table
        return named

    def _webhook(self, name: str, table: TomlTable) -> WebhookConfig:
        table.allow(*_secret_keys("url"), *_secret_keys("token"), *_DELIVERY)
        url, token = self._secret(table, "url"), self._secret(table, "token")
        if url is None or not _is_web_address(url):
            table.refuse("url", "must be like https://host/path, in ASCII and with no spaces")
        if token is not None and not re.fullmatch(r"[!-~]+", token):
            table.refuse("token", "must be ASCII, with no spaces")
        return WebhookConfig(name, url, token, *_delivery(table))

    def _command(self, name: str, table: TomlTable) -> CommandConfig:
        table.allow("run", *_DELIVERY)
        if not isinstance(table.values.get("run"), list) or not table.values["run"]:
            table.refuse("run", 'must list a program and its arguments, as ["page", "{message}"]')
        first, *rest = table.items("run", str)
        program = shutil.which(str(self._home / first) if Path(first).name != first else first)
        if program is None or any("\0" in word for word in rest):
            table.refuse("run", f"begins with {first!r}, which is no program that can be run")
        fields = [field for word in rest for _, field in PLACEHOLDER.findall(word) if field]
        for field in fields:
            if field not in FIELDS:
                table.refuse("run", f"cannot hold {{{field}}}; {suggestion(field, FIELDS)}")
        if fields and program.lower().endswith((".bat", ".cmd")):
            table.refuse("run", "hands text to a batch file, whose shell would run it; use stdin")
        words = (str(Path(program).absolute()), *rest)
        return CommandConfig(name, words, self._home, *_delivery(table))

    def _secret(self, table: TomlTable, key: str) -> str | None:
        """Return what the key holds, or the file or the variable that its variants name."""
        given = [each for each in _secret_keys(key) if each in table]
        if len(given) > 1:
            table.refuse(given[1], f"cannot go with '{given[0]}'; keep one")
        if path := path_in(table, f"{key}_file", self._home):
            return read_toml_text(path).strip("\r\n")
        if (variable := table.text(f"{key}_env", None)) is not None:
            if variable not in os.environ:
                table.refuse(f"{key}_env", "names a variable that is not set")
            self.secret_variables.add(variable)
            return os.environ[variable]
        return table.text(key, None)


def _secret_keys(key: str) -> tuple[str, str, str]:
    return key, f"{key}_file", f"{key}_env"


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        is_whole = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return is_whole and re.fullmatch(r"[!-~]+", url) is not None


def _delivery(table: TomlTable) -> tuple[float, EventFilter]:
    """Return an output's timeout in seconds, and the events that it is sent."""
    timeout_s = table.number("timeout_s", 10.0, least=0.1, most=600)
    for key in ("changes", "priorities"):
        if table.values.get(key) == []:
            table.refuse(key, "is empty, so nothing would be sent; remove it to send all")
    changes, priorities = chosen(table, "changes", Change), chosen(table, "priorities", Priority)
    return timeout_s, EventFilter(changes, priorities)


def chosen(table: TomlTable, key: str, choices: Iterable[Word]) -> tuple[Word, ...]:
    """Return the choices that a key lists, or all of them if it lists none."""
    by_name = {str(choice): choice for choice in choices}
    for word in (words := table.items(key, str)):
        if word not in by_name:
            table.refuse(key, f"cannot hold {word!r}; {suggestion(word, by_name)}")
    return tuple(by_name[word] for word in words or by_name)
