import threading
import time

from monitor.recording import pool
from tests.waiting import until


def test_a_job_that_hangs_holds_up_no_other_and_is_not_run_twice_at_once(monkeypatch):
    monkeypatch.setattr(pool, "EVERY_S", 0.02)
    threads, answers, hung_runs, other_runs = pool.Pool(), threading.Event(), [], []

    def hang():
        hung_runs.append(time.monotonic())
        answers.wait()

    def other():
        other_runs.append(time.monotonic())

    threads.add(hang)
    threads.add(other)
    try:
        until(lambda: hung_runs and sum(at > hung_runs[0] for at in other_runs) >= 10)
        assert len(hung_runs) == 1
    finally:
        threads.remove(hang)
        threads.remove(other)
        answers.set()
