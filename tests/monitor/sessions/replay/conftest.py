import contextlib
import shutil

import pytest

from monitor.sessions.replay import ReplaySession, input_log
from tests.monitor.recording.runs import eventful_log, record


@pytest.fixture(autouse=True)
def short_segments(monkeypatch):
    """Give a recording of minutes as many checkpoints as one of hours has."""
    monkeypatch.setattr(input_log, "_LONGEST_SEGMENT_S", 11.0)


@pytest.fixture(scope="session")
def live(tmp_path_factory):
    """Return an eventful run's recording, its source's info, its log and its updates."""
    path = tmp_path_factory.mktemp("live") / "a.bedside"
    info, log = eventful_log()
    return path, info, log, record(path, info, log, label="bed 4")


@pytest.fixture
def path(live, tmp_path):
    """Return a copy of that recording."""
    return shutil.copyfile(live[0], tmp_path / "a.bedside")


@pytest.fixture
def replay():
    """Start paused sessions, and close them afterwards."""
    with contextlib.ExitStack() as sessions:

        def start(*arguments, **options):
            session = ReplaySession(*arguments, **options)
            sessions.callback(session.close)
            session.pause()
            return session

        yield start
