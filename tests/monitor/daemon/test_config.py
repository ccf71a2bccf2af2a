import json
import re
from pathlib import Path

import pytest

from monitor.daemon.config_file import read_config
from tests import needs

BED = '[[bed]]\nname = "a"\n[bed.simulator]\n'
DEVICE = '[[bed]]\nname = "{}"\n[[bed.device]]\nprofile = "ad8232"\n{}\n'
MISTAKES = {
    "": "'bed' must be given",
    "version = 2\n" + BED: "upgrade",
    "recordngs = 'x'\n" + BED: "did you mean 'recordings'",
    "rules = 'none.toml'\n" + BED: "cannot read",
    "preset = 'sleeep'\n" + BED: "did you mean 'sleep'",
    "windows = ['5 years']\n" + BED: "'windows' is wrong",
    "json_lines = '.'\n" + BED: "name a file",
    "recordings = 'c.toml'\n" + BED: "name a folder",
    'recordings = "data\\new"\n' + BED: "single quotes",
    'recordings = "C:\\Users"\n' + BED: "single quotes",
    "name = 'n'\n" + BED + "[mqtt]\nhost = 'localhost:1883'": "without the port",
    "step_s = 0\n" + BED: "'step_s' is wrong",
    BED + BED.replace('"a"', '"A"'): "as another bed's is",
    BED.replace('"a"', '""'): "one line of text",
    BED.replace('"a"', '"a\\nb"'): "one line of text",
    BED.replace('"a"', f'"{"#" * 99}"'): "too long",
    BED + "signals = ['ekg']": "did you mean 'ecg'",
    '[[bed]]\nname = "a"': "keep exactly one",
    DEVICE.format("a", "").replace("ad8232", "ad823"): "did you mean 'ad8232'",
    DEVICE.format("a", "port = 'x'") + DEVICE.format("b", ""): "each device needs one",
    DEVICE.format("a", "port = 'x'") + DEVICE.format("b", "port = 'x'"): "give each its own",
    BED + "[mqtt]": "'name' is missing",
    "name = 'n'\n" + BED + "[mqtt]\npassword = 's3cret'": "needs a username",
    "name = 'n'\n" + BED + "[mqtt]\nhost = 'mqtt://u:s3cret@h'": "bare name",
    "name = 'n'\n" + BED + "[mqtt]\nprefix = 'a/#'": "prefix",
    "name = 'n'\n" + BED + "[mqtt]\nca_file = 'c.toml'": "no PEM certificate",
    "name = 'n'\n" + BED + "[mqtt]\npassword_env = 's3cret'": "not set",
    BED + "[[webhook]]\nurl = 'file:///s3cret'": "'url' must be like",
    BED + "[[webhook]]\nurl = 'http://h:s3cret/'": "'url' must be like",
    BED + "[[command]]\nrun = 'echo s3cret'": "must list a program",
    BED + "[[command]]\nrun = ['./none']": "no program that can be run",
    BED + "[[command]]\nrun = ['sh', '{mesage}']": "did you mean 'message'",
    BED + "[[command]]\nrun = ['sh']\nchanges = ['raise']": "did you mean 'raised'",
}


@pytest.mark.parametrize(("text", "advice"), MISTAKES.items(), ids=MISTAKES.values())
def test_a_mistake_gets_one_line_that_shows_no_secret(bedside, tmp_path, text, advice):
    (tmp_path / "c.toml").write_text(text)
    outcome = bedside("daemon", tmp_path / "c.toml", "--check")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert advice in outcome.err
    assert "s3cret" not in outcome.err


def test_the_starter_is_valid_with_every_example_in_use_and_is_never_overwritten(bedside, tmp_path):
    path = tmp_path / "my 'ward'.toml"
    assert bedside("daemon", "--init", path).status == 0
    assert "valid" in bedside("daemon", path, "--check").out
    assert "exists already" in bedside("daemon", "--init", path).err
    text = re.sub(r"(?m)^# (\[|\w+ = )", r"\1", path.read_text())
    text = re.sub(r"\[bed.simulator\]\n.*|ca_file.*", "", text).replace('"logger"', '"sh"')
    path.write_text(text, "utf-16")
    (tmp_path / "mqtt-password.txt").write_bytes(b"\xef\xbb\xbfpass word\r\n")
    config = read_config(path)
    assert (config.broker.password, len(config.webhooks), len(config.commands)) == (
        "pass word",
        1,
        1,
    )
    assert config.beds[0].source[0].port == "A50285BI"


def test_the_manuals_config_is_valid_and_a_beds_keys_override_the_files(tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "daemon.md").read_text("utf-8")
    example = re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1]
    (tmp_path / "c.toml").write_text(
        f"max_lag = 12\nrecord = false\n{example}".replace(
            'name = "bed-2"', 'name = "bed-2"\nmax_lag = 30\nrecord = true'
        )
    )
    first, second = read_config(tmp_path / "c.toml").beds
    assert (first.settings.max_lag, first.folder, bool(first.settings.preset)) == (12, None, True)
    assert (second.settings.max_lag, second.folder) == (30, tmp_path / "recordings" / "bed-2")


def test_review_lists_what_the_rules_would_have_raised(bedside, tmp_path):
    path = tmp_path / "rr.txt"
    path.write_text("\n".join(["800", "820"] * 40 + ["1700", "1720"] * 10 + ["800", "820"] * 40))
    (line,) = bedside("daemon", "--review", path, "--json").out.splitlines()
    alarm = json.loads(line)
    assert alarm["rule"] == "bradycardia"
    assert 64.8 < alarm["raised_s"] < 74.8 < 99 < alarm["ended_s"] < 110
    assert "Alarms: bradycardia 1" in bedside("daemon", "--review", path).out
    (tmp_path / "r.toml").write_text("[rules.bradycardia]\nbelow = 30")
    assert (
        bedside("daemon", "--review", path, "--rules", tmp_path / "r.toml").out == "Alarms: none\n"
    )


def test_review_of_a_false_asystole_from_intensive_care_lists_none(bedside):
    outcome = bedside("daemon", "--review", needs.data("icu_alarms") / "a103l.hea")
    assert outcome.status == 0
    assert "asystole" not in outcome.out.lower()


@pytest.mark.parametrize(("beds", "every_s"), [(1, 2), (200, 2), (500, 5)])
def test_a_large_daemon_sends_snapshots_less_often_unless_told(tmp_path, beds, every_s):
    path = tmp_path / "c.toml"
    text = "".join(BED.replace('"a"', f'"{number}"') for number in range(beds))
    path.write_text(text)
    assert {bed.snapshot_every_s for bed in read_config(path).beds} == {every_s}
    path.write_text("snapshot_every_s = 1\n" + text)
    assert {bed.snapshot_every_s for bed in read_config(path).beds} == {1}


def test_a_beds_name_and_patient_may_have_a_no_break_space(tmp_path):
    text = BED.replace('"a"', '"bed\xa01"\npatient = "P\u202f07"')
    (tmp_path / "c.toml").write_text(text, "utf-8")
    (bed,) = read_config(tmp_path / "c.toml").beds
    assert (bed.name, bed.patient) == ("bed\xa01", "P\u202f07")
