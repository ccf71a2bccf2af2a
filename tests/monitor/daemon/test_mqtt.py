import contextlib
import dataclasses
import json

import pytest

from monitor.ward.client import WardClient
from tests.monitor.daemon.running import bed, changes
from tests.mosquitto import password_of
from tests.waiting import until

ASYSTOLE = bed(scenario="asystole")
ENDLESS = bed(scenario="asystole", episode_duration_s=1e6)
ACKNOWLEDGE = "bedside/beds/bed-1/command/acknowledge"


@pytest.fixture
def ward(mosquitto):
    with contextlib.ExitStack() as clients:

        def connect(user, **changed):
            broker = dataclasses.replace(mosquitto.broker(user), **changed)
            return clients.enter_context(contextlib.closing(WardClient(broker)))

        yield connect


def showing(client):
    return [alarm for tile in client.tiles() for alarm in tile.alarms]


def test_alarms_outlive_a_killed_broker_and_a_killed_daemon_in_order(daemon, mosquitto, ward):
    listener = mosquitto.start().listener()
    daemon.write(mosquitto.toml(), bed(scenario="asystole", episode_duration_s=35)).start()
    daemon.until(lambda: listener.messages("alarm"))
    mosquitto.kill()
    daemon.until_change("latched", "asystole")
    assert daemon.get("/health")[0] == 503
    daemon.kill()

    daemon.write(mosquitto.toml(), bed()).start()
    mosquitto.start()
    client = ward("station")
    (alarm,) = daemon.until(lambda: [a for a in showing(client) if not a.active])
    assert (alarm.id, alarm.acknowledged) == (listener.messages("alarm")[0]["id"], False)
    client.acknowledge("bed-1", alarm.id)
    daemon.until(lambda: len(changes(listener.messages("alarm"))) == 4)
    life = ("raised", "latched", "acknowledged", "cleared")
    assert changes(listener.messages("alarm")) == [(change, "asystole") for change in life]
    assert len({(m["id"], m["raised_at"]) for m in listener.messages("alarm")}) == 1
    assert {m.qos for m in listener.received if m.topic.endswith("/alarm")} == {1}
    daemon.until(lambda: daemon.get("/health")[0] == 200 and not showing(client))


def test_an_alarm_that_is_active_when_the_daemon_is_killed_is_latched_if_it_is_over(daemon):
    daemon.write(ENDLESS).start().until_change("raised", "asystole")
    daemon.kill()
    daemon.write(bed()).start().until_change("latched", "asystole")
    assert len({message["id"] for message in daemon.alarms}) == 1


def test_only_a_client_with_rights_can_acknowledge(daemon, mosquitto, ward):
    listener = mosquitto.start().listener()
    daemon.write(mosquitto.toml(), ASYSTOLE).start().until_change("latched", "asystole")
    viewer, tablet = ward("viewer"), ward("tablet-1")
    (alarm,) = until(lambda: showing(viewer) and showing(tablet))

    viewer.acknowledge("bed-1", alarm.id)
    assert "Not authorized" in until(lambda: viewer.refusal)
    listener.publish(ACKNOWLEDGE, '{"all": true}')
    tablet.new_patient("bed-1")
    until(lambda: tablet.refusal)
    stranger = ward("station", password="guess")
    until(lambda: "refuses us" in stranger.problem)
    stranger.acknowledge("bed-1", alarm.id)
    # A command that is obeyed shows that those before it have had their chance.
    client = ward("station")
    until(lambda: not client.problem)
    client.pause("bed-1", 600)
    until(lambda: viewer.tiles()[0].paused)
    assert changes(daemon.alarms) == [("raised", "asystole"), ("latched", "asystole")]

    tablet.acknowledge("bed-1", alarm.id)
    daemon.until_change("cleared", "asystole")


def test_bad_and_retained_commands_are_ignored(daemon, mosquitto):
    client = mosquitto.start().listener("station")
    client.publish(ACKNOWLEDGE, '{"all": true}', retain=True)
    daemon.write(mosquitto.toml(), ASYSTOLE).start().until_change("latched", "asystole")
    bad = [b"", b"\xff", b"[]", b"{}", b'{"id": 1}', b'{"version": 2, "all": true}', b"[" * 9999]
    for payload in bad:
        client.publish(ACKNOWLEDGE, payload)
    client.publish("bedside/beds/bed-1/command/pause", '{"seconds": NaN}')
    client.publish("bedside/beds/bed-1/command/explode", "{}")
    client.publish(ACKNOWLEDGE, '{"all": true}', retain=True)
    daemon.until(lambda: daemon.log.count("ignored a message") == len(bad) + 4)
    assert not any(message["acknowledged"] for message in daemon.alarms)
    client.publish(ACKNOWLEDGE, '{"all": true}')
    daemon.until_change("cleared", "asystole")


def test_a_late_client_sees_state_and_curves_and_then_that_the_daemon_is_gone(
    daemon, mosquitto, ward
):
    mosquitto.start()
    daemon.write(mosquitto.toml(), bed(extra='patient = "P 7"')).start()
    client = ward("viewer")
    tile = until(
        lambda: [t for t in client.tiles() if t.curves and t.curves.measures["sd1"][0] > 0]
    )[0]
    assert (tile.bed, tile.patient, tile.lost, tile.recording) == ("bed-1", "P 7", "", True)
    assert 50 < tile.readings[0].value < 90
    assert len(tile.curves.measures["r"]) == 20
    daemon.stop()
    until(lambda: client.tiles()[0].lost == "Daemon stopped")
    daemon.start()
    until(lambda: not client.tiles()[0].lost)
    daemon.kill()
    until(lambda: client.tiles()[0].lost == "Daemon lost")
    assert client.tiles()[0].readings == ()


def test_odd_bed_names_stay_text_in_topics_and_paths(daemon, mosquitto, bedside, ward):
    names = ["a/b", "#", "..", "+", 'it\'s "x" $(y)', "Bett ü", "%23"]
    daemon.write(mosquitto.toml(), *(bed(name, "asystole") for name in names))
    mosquitto.allow(bedside("daemon", daemon.config, "--acl").out)
    listener = mosquitto.start().listener(topic="bedside/beds/+/alarm")
    client = ward("station")
    daemon.start().until(lambda: sum(not a.active for a in showing(client)) == len(names))
    assert {tile.bed for tile in client.tiles()} == set(names)
    client.acknowledge("#", next(t for t in client.tiles() if t.bed == "#").alarms[0].id)
    daemon.until(lambda: ("cleared", "asystole") in changes(listener.messages("alarm"), "#"))
    assert {m["bed"] for m in daemon.alarms if m["acknowledged"]} == {"#"}
    assert len({m.topic for m in listener.received}) == len(names)
    assert len({path.parent for path in daemon.recordings()}) == len(names)


def test_an_alarm_that_the_broker_refuses_waits_until_it_is_allowed(daemon, mosquitto, bedside):
    listener = mosquitto.start().listener()
    daemon.write(mosquitto.toml(), bed("unlisted", "asystole")).start()
    daemon.until(lambda: "unlisted/state (Not authorized)" in daemon.get("/health")[1])
    daemon.until(lambda: "unlisted/alarm (Not authorized)" in daemon.get("/health")[1])
    mosquitto.kill()
    mosquitto.allow(bedside("daemon", daemon.config, "--acl").out)
    mosquitto.start()
    daemon.until(lambda: len(changes(listener.messages("alarm"))) == 2)


def test_a_broker_whose_certificate_is_not_trusted_is_named_as_such(mosquitto, ward):
    mosquitto.start()
    client = ward("viewer", ca_file=None, tls=True)
    until(lambda: "certificate" in client.problem)


def test_secrets_reach_no_log_recording_state_or_command(daemon, mosquitto, tmp_path):
    listener = mosquitto.start().listener()
    table = mosquitto.toml().replace(f'password = "{password_of("ward-1")}"', 'password_env = "PW"')
    hook = f'[[webhook]]\nurl = "http://127.0.0.1:{mosquitto.port}/s3cret"\ntoken = "s3cret"'
    command = '[[command]]\nrun = ["sh", "-c", "env > seen; echo $0 >&2; exit 1", "s3cret"]'
    daemon.write(table, hook, command, ASYSTOLE).start(PW=password_of("ward-1"))
    daemon.until(lambda: "gave up" in daemon.log and "webhook-1" in daemon.log)
    daemon.until(lambda: listener.messages("alarm"))
    served = daemon.get("/health")[1] + daemon.get("/metrics")[1]
    daemon.stop()
    files = [tmp_path / name for name in ("log", "out", "seen")]
    files += [path for path in (tmp_path / "recordings").rglob("*") if path.is_file()]
    assert len(files) == 5
    assert not [path for path in files if b"s3cret" in path.read_bytes()]
    assert "s3cret" not in served + json.dumps([m.payload.decode() for m in listener.received])
