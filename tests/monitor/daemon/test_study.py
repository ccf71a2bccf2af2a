"""Marks, phases and limits, sent to a running daemon's bed."""

from monitor import analyze, open_source
from tests.monitor.daemon.running import bed


def test_a_bed_takes_phases_marks_and_limits(daemon, bedside):
    allowing = bed(extra="allow_limit_changes = true")
    daemon.write(allowing, bed("unrecorded", extra="record = false")).start()

    def send(*words, to="bed-1"):
        return bedside("daemon", daemon.config, "--bed", to, *words)

    for words in (("--phase", "rest"), ("--mark", "cough"), ("--limit", "bradycardia", "110")):
        assert send(*words).status == 0
    daemon.until_change("raised", "bradycardia")
    assert send("--phase", "tilt").status == send("--limit", "bradycardia", "30").status == 0
    daemon.until_change("cleared", "bradycardia")
    began, ended = daemon.alarms
    assert (began["limit"], began["unit"], began["ended_by"]) == (110, "bpm", None)
    assert (45 < began["value"] < 110, ended["ended_by"]) == (True, "limit")
    assert "must be below that of Tachycardia" in send("--limit", "bradycardia", "200").err
    assert "not being recorded" in send("--mark", "lost", to="unrecorded").err
    refused = send("--limit", "bradycardia", "30", to="unrecorded")
    assert (refused.status, "allow_limit_changes = true" in refused.err) == (2, True)
    send("--limit", "tachycardia", "35")
    daemon.stop()

    (path,) = daemon.recordings()
    results = analyze(open_source(path))
    assert [mark.text for mark in results.marks] == ["rest", "cough", "tilt"]
    (rest,), (tilt,) = results.labels().values()
    assert rest.start_s < rest.end_s == tilt.start_s < tilt.end_s

    daemon.start()
    assert send("--new-patient", "P2").status == 0
    daemon.until(lambda: len(daemon.recordings()) == 3)
    daemon.stop()
    limits = {
        (source.recording.label, tuple((x.rule, x.amount) for x in source.settings.limits))
        for source in map(open_source, set(daemon.recordings()) - {path})
    }
    assert limits == {("", (("bradycardia", 30), ("tachycardia", 35))), ("P2", ())}


def test_limits_that_were_set_end_with_the_leave_to_set_them(daemon, bedside):
    daemon.write(bed(extra="allow_limit_changes = true")).start()
    assert bedside("daemon", daemon.config, "--limit", "bradycardia", "30").status == 0
    daemon.stop()
    (first,) = daemon.recordings()
    daemon.write(bed()).start().stop()
    (second,) = set(daemon.recordings()) - {first}
    assert open_source(second).settings.limits == ()
