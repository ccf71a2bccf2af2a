"""Processes to be killed or starved of disk. Each reports on its standard output."""

import os
import random
import resource
import signal
import sys
import time
from pathlib import Path

from monitor.model.settings import Settings
from monitor.recording.writer import Recorder
from tests.monitor.recording.runs import COUNTER, second


def write_until_killed(path, report, at_own_pace):
    """At its own pace the recorder saves once a second; otherwise flat out, merging often."""
    recorder = Recorder(path, COUNTER, Settings())
    os.write(report, b"0\n")
    for number in range(10**6):
        recorder.write(second(number), None)
        if at_own_pace:
            time.sleep(1)
        else:
            recorder.save()
        os.write(report, b"%d\n" % (number + 1))


def kills(folder, count):
    """Fork writers, which saves importing for each, and say how far each got before SIGKILL."""
    chance = random.Random(0)
    for number in range(count):
        reading, writing = os.pipe()
        at_own_pace = number == 0
        if (child := os.fork()) == 0:
            write_until_killed(folder / f"{number}.bedside", writing, at_own_pace)
            os._exit(1)
        os.close(writing)
        with os.fdopen(reading) as reports:
            lines = [
                reports.readline() for _ in range(4 if at_own_pace else chance.randint(1, 130))
            ]
            time.sleep(chance.uniform(0, 0.004))
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
            print(number, int([*lines, *reports][-1]))


def size_limit(path):
    """Run into a real limit on the size of files, and lift it at 600 s."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    recorder, usual = Recorder(path, COUNTER, Settings()), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, usual[1]))
    for number in range(620):
        if number == 600:
            print(recorder.state.problem)
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        recorder.write(second(number), None)
        recorder.save()
    recorder.close()
    print(recorder.state.problem or "recording")


if __name__ == "__main__":
    if sys.argv[1] == "kills":
        kills(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        size_limit(Path(sys.argv[2]))
