import os
from collections import namedtuple

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

Outcome = namedtuple("Outcome", "status out err")


@pytest.fixture(autouse=True)
def own_folders(tmp_path_factory, monkeypatch):
    """Keep each test's recordings and remembered settings out of the user's own folders."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("BEDSIDE_HOME", str(home))
    # Holding off sleep goes through the system's bus, which is not the tests' to use.
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={home / 'no-bus'}")
    return home


@pytest.fixture
def mosquitto(tmp_path):
    """A real broker on loopback, with the shipped config. It is not started yet."""
    from tests.mosquitto import Mosquitto

    broker = Mosquitto(tmp_path / "mosquitto")
    yield broker
    broker.close()


@pytest.fixture
def bedside(capsys, monkeypatch):
    """Run the command in this process, with no progress lines, however slow the machine is."""
    from monitor.cli import main, progress

    monkeypatch.setattr(progress, "_QUIET_S", float("inf"))

    def run(*words):
        status = main([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return run
