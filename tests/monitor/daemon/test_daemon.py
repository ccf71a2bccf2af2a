import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from monitor import analyze, open_source
from monitor.analysis.review import review
from tests import needs
from tests.monitor.daemon.running import STARTING_S, bed, changes
from tests.mosquitto import DEPLOY
from tests.waiting import until

ASYSTOLE = bed(scenario="asystole")
SLOW_HEART = '[rules.bradycardia]\nbelow = 100\nmessage = "Under 100"\n'


def test_sigterm_leaves_one_closed_file_whose_replay_raises_the_same_alarms(daemon):
    daemon.write(ASYSTOLE).start().until_change("latched", "asystole")
    daemon.stop()
    (path,) = daemon.recordings()
    assert list(path.parent.iterdir()) == [path]
    source = open_source(path)
    replayed = [(event.change, event.alarm.id) for event in review(source, source.settings)]
    assert replayed == [(m["change"], m["id"].partition("@")[0]) for m in daemon.alarms]


def test_workers_close_their_recordings_when_the_supervisor_alone_is_killed(daemon):
    daemon.write(ASYSTOLE).start().until_change("raised", "asystole")
    daemon.process.kill()
    (path,) = daemon.recordings()
    until(lambda: list(path.parent.iterdir()) == [path])
    assert analyze(open_source(path)).end_s > 19


def test_with_no_config_it_runs_the_simulated_patient_and_never_imports_qt(own_folders, tmp_path):
    log = tmp_path / "log"
    with log.open("w") as errors:
        process = subprocess.Popen(
            [sys.executable, "-m", "monitor", "daemon"],
            stderr=errors,
            env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
        )
    try:
        until(lambda: "ready:" in log.read_text(), STARTING_S, log.read_text)
    finally:
        process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert "monitor.daemon.bed_runner" in log.read_text()
    assert "PySide" not in log.read_text()
    assert "metrics at http://127.0.0.1:" in log.read_text()
    (path,) = own_folders.glob("recordings/simulated/*.bedside")
    assert open_source(path).info.simulated


def test_sighup_reloads_rules_and_keeps_the_old_ones_if_the_new_are_bad(daemon, bedside):
    rules = daemon.folder / "rules.toml"
    rules.write_text("")
    daemon.write(bed(), top='rules = "rules.toml"').start()
    rules.write_text(SLOW_HEART)
    daemon.process.send_signal(signal.SIGHUP)
    daemon.until_change("raised", "bradycardia")

    rules.write_text("[rules.bradycardia]\nbelwo = 40\n")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.until(lambda: "did you mean 'below'" in daemon.log)
    assert "old rules stay" in daemon.get("/health")[1]
    assert changes(daemon.alarms) == [("raised", "bradycardia")]
    assert "old rules stay" in bedside("daemon", daemon.config, "--reload").err
    assert bedside("daemon", daemon.config, "--acknowledge").status == 0
    daemon.until_change("acknowledged", "bradycardia")

    rules.write_text("")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.until_change("cleared", "bradycardia")
    assert daemon.get("/health")[0] == 200
    assert "wait for a restart" not in daemon.log
    assert len(daemon.recordings()) == 1


def test_a_new_patient_gets_a_new_recording_and_no_old_alarm_also_after_a_restart(daemon, bedside):
    daemon.write(bed(scenario="asystole", extra='patient = "A"')).start()
    daemon.until_change("latched", "asystole")
    assert bedside("daemon", daemon.config, "--new-patient", "B").status == 0
    daemon.until(lambda: len(daemon.alarms) >= 4)
    told = [(m["change"], m["patient"]) for m in daemon.alarms[:4]]
    assert told == [("raised", "A"), ("latched", "A"), ("cleared", "A"), ("raised", "B")]
    first, _ = daemon.recordings()
    assert not list(first.parent.glob(f"{first.name}-*"))
    daemon.stop()
    daemon.write(bed(extra='patient = "B"')).start().stop()
    assert daemon.alarms[-1]["change"] != "cleared"
    assert [path.stem.split("_")[2] for path in daemon.recordings()] == ["A", "B", "B"]

    daemon.write(bed(extra='patient = "C"')).start().stop()
    assert (daemon.alarms[-1]["change"], daemon.alarms[-1]["patient"]) == ("cleared", "B")
    assert daemon.recordings()[-1].stem.endswith("_C")


def test_commands_from_the_daemons_own_machine(daemon, bedside):
    daemon.write(ASYSTOLE, bed("other", "asystole")).start()
    daemon.until(lambda: changes(daemon.alarms).count(("latched", "asystole")) == 2)
    assert "several beds" in bedside("daemon", daemon.config, "--acknowledge").err
    assert bedside("daemon", daemon.config, "--pause", 500, "--bed", "other").status == 0
    assert bedside("daemon", daemon.config, "--acknowledge", "--bed", "other").status == 0
    daemon.until_change("cleared", "asystole")
    assert (daemon.alarms[-1]["bed"], bool(daemon.alarms[-1]["paused_until"])) == ("other", True)
    second = subprocess.run(daemon.process.args, capture_output=True, text=True)
    assert (second.returncode, "another daemon" in second.stderr) == (2, True)


def test_a_dead_worker_is_an_alarm_on_its_beds_and_is_replaced(daemon):
    daemon.write(ASYSTOLE, bed("other"), top="workers = 2").start()
    daemon.until_change("latched", "asystole")
    os.kill(daemon.workers[0], signal.SIGKILL)
    daemon.until_change("raised", "monitoring-stopped", "bed-1")
    daemon.until_change("cleared", "monitoring-stopped", "bed-1")
    assert changes(daemon.alarms, "other") == []
    assert [path.parent.name for path in daemon.recordings()] == ["bed-1", "bed-1", "other"]


def test_all_threads_of_a_worker_keep_to_its_core(daemon):
    before = os.sched_getaffinity(0)
    two = sorted(before)[:2]
    os.sched_setaffinity(0, two)
    try:
        daemon.write(bed(), bed("other"), top=f"workers = {len(two)}").start()
    finally:
        os.sched_setaffinity(0, before)
    threads = [Path(f"/proc/{pid}/task").iterdir() for pid in daemon.workers]
    allowed = [set().union(*(os.sched_getaffinity(int(t.name)) for t in each)) for each in threads]
    assert allowed == [{core} for core in two]


@pytest.mark.parametrize("victim", ["worker", "daemon"])
def test_a_new_patient_outlives_whoever_was_to_admit_them(daemon, bedside, victim):
    daemon.write(bed(scenario="asystole", extra='patient = "A"')).start()
    daemon.until_change("latched", "asystole")
    os.kill(daemon.workers[0], signal.SIGSTOP)
    assert bedside("daemon", daemon.config, "--new-patient", "B").status == 0
    if victim == "worker":
        os.kill(daemon.workers[0], signal.SIGKILL)
    else:
        daemon.kill()
        daemon.start()
    daemon.until_change("cleared", "asystole")
    daemon.until(lambda: [path.stem[-1] for path in daemon.recordings()] == ["A", "B"])


def test_a_missing_device_is_an_alarm_on_its_own_bed_alone(daemon):
    broken = (
        f'[[bed]]\nname = "broken"\n[[bed.device]]\nprofile = "ad8232"\nport = "{daemon.folder}/x"'
    )
    daemon.write(broken, ASYSTOLE).start().until_change("raised", "no-data.ecg", "broken")
    daemon.until_change("latched", "asystole", "bed-1")
    assert changes(daemon.alarms, "broken") == [("raised", "no-data.ecg")]


def test_low_disk_space_is_a_technical_alarm(daemon):
    daemon.write(bed(), top="low_disk_mb = 1e12").start().until_change("raised", "low-disk")
    assert daemon.alarms[0]["technical"]


def test_a_presets_figure_raises_an_alarm(daemon):
    rule = '[rules.rem]\nmeasure = "figure"\nfigure = "ratio"\nabove = 2\n'
    (daemon.folder / "rules.toml").write_text(rule)
    daemon.write(bed(scenario="rem", speed=100), top='preset = "sleep"\nrules = "rules.toml"')
    daemon.start().until_change("raised", "rem")
    assert not daemon.alarms[0]["technical"]


def test_metrics_parse_and_count_alarms(daemon):
    name = 'a "b" \\'
    daemon.write(bed(name, "asystole", 'patient = "Private"')).start()
    daemon.until_change("latched", "asystole")
    status, text = daemon.get("/metrics")
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    values = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    assert status == 200
    assert values["bedside_bed_up", name] == values["bedside_alarms_raised_total", name] == 1
    assert values["bedside_alarms_showing", name, "high"] == 1
    assert "Private" not in text
    assert json.loads(daemon.get("/health")[1])["healthy"]
    assert daemon.get("/")[0] == 404


def test_systemd_hears_of_readiness_the_watchdog_and_stopping(daemon):
    with (
        tempfile.TemporaryDirectory() as folder,  # A socket's path must be short.
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
    ):
        manager.bind(f"{folder}/notify")
        manager.setblocking(False)
        heard = []

        def listen():
            with contextlib.suppress(BlockingIOError):
                while True:
                    heard.append(manager.recv(4096).decode().split("\n")[0])
            return heard

        daemon.write(bed()).launch(NOTIFY_SOCKET=f"{folder}/notify", WATCHDOG_USEC="400000")
        daemon.until(lambda: listen().count("WATCHDOG=1") >= 3 and "READY=1" in heard, STARTING_S)
        daemon.stop()
        assert "STOPPING=1" in listen()


def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "bedside.service"
    text = (DEPLOY / unit.name).read_text()
    unit.write_text(text.replace("/opt/bedside/bin", str(Path(sys.executable).parent)))
    check = subprocess.run(
        [needs.program("systemd-analyze"), "verify", unit], capture_output=True, text=True
    )
    assert (check.returncode, unit.name in check.stderr) == (0, False), check.stderr


@pytest.mark.parametrize("flag", ["--acknowledge", "--reload"])
def test_a_command_with_no_daemon_says_so(daemon, bedside, flag):
    outcome = bedside("daemon", daemon.write(bed()).config, flag)
    assert (outcome.status, "no daemon is running" in outcome.err) == (2, True)
