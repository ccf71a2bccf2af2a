"""A real Mosquitto on loopback, run from the config in deploy/."""

import getpass
import json
import socket
import ssl
import subprocess
from pathlib import Path

from monitor.ward.broker import Broker
from tests import needs
from tests.waiting import until

DEPLOY = Path(__file__).parents[1] / "deploy"
USERS = ("ward-1", "station", "tablet-1", "viewer")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def password_of(user):
    return f"s3cret-of-{user}"


class Mosquitto:
    def __init__(self, folder):
        self._program, self.folder, self.port = needs.program("mosquitto"), folder, free_port()
        self.ca_file = folder / "server.crt"
        self._process, self._listeners = None, []
        folder.mkdir()
        request = "req -x509 -nodes -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
        request += " -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
        files = ["-keyout", folder / "server.key", "-out", self.ca_file]
        _run(needs.program("openssl"), *request.split(), *files)
        (folder / "passwords").write_text("".join(f"{u}:{password_of(u)}\n" for u in USERS))
        _run(needs.program("mosquitto_passwd"), "-U", folder / "passwords")
        (folder / "acl").write_text((DEPLOY / "acl").read_text())
        config = (DEPLOY / "mosquitto.conf").read_text()
        config = config.replace("listener 8883", f"listener {self.port} 127.0.0.1")
        for usual in ("/etc/mosquitto/ward", "/var/lib/mosquitto"):
            config = config.replace(usual, str(folder))
        (folder / "mosquitto.conf").write_text(f"{config}user {getpass.getuser()}\n")

    def allow(self, rules):
        """Add lines to the access rules. They hold from the next start."""
        with (self.folder / "acl").open("a", encoding="utf-8") as file:
            file.write(f"\n{rules}\n")

    def start(self):
        with (self.folder / "log").open("ab") as log:
            command = [self._program, "-c", self.folder / "mosquitto.conf"]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        until(self._is_listening, what=(self.folder / "log").read_text)
        return self

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def close(self):
        for listener in self._listeners:
            listener.close()
        self.kill()

    def broker(self, user):
        """Return how a `WardClient` reaches it."""
        return Broker("127.0.0.1", self.port, user, password_of(user), ca_file=self.ca_file)

    def toml(self):
        """Return a daemon's [mqtt] table."""
        return (
            f'[mqtt]\nhost = "127.0.0.1"\nport = {self.port}\nusername = "ward-1"\n'
            f'password = "{password_of("ward-1")}"\nca_file = "{self.ca_file}"\n'
        )

    def listener(self, user="viewer", topic="bedside/#"):
        self._listeners.append(Listener(self, user, topic, f"listener-{len(self._listeners)}"))
        return self._listeners[-1]

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Listener:
    """Someone else's client: plain MQTT 3.1.1, with a session that the broker keeps."""

    def __init__(self, mosquitto, user, topic, name):
        from paho.mqtt import client as mqtt

        self.received, subscribed = [], []
        self.client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, name, False)
        client.username_pw_set(user, password_of(user))
        client.tls_set_context(ssl.create_default_context(cafile=mosquitto.ca_file))
        client.reconnect_delay_set(1, 1)
        client.on_message = lambda _, __, message: self.received.append(message)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", mosquitto.port)
        client.loop_start()
        client.subscribe(topic, qos=1)
        until(lambda: subscribed)

    def messages(self, leaf):
        return [json.loads(m.payload) for m in self.received if m.topic.endswith(f"/{leaf}")]

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(30)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


def _run(*command):
    subprocess.run(command, check=True, capture_output=True)
