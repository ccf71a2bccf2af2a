import re
from pathlib import Path

import pytest

from acquisition.errors import UserError
from monitor import Settings, Window, lag_curves
from monitor.presets.preset import load_preset, parse_preset, preset_names
from tests.monitor.studies.sources import intervals, studied, wavy

LEAST = 'name = "mine"\nseries = "rr"\n'
FIGURE = '[[figure]]\nname = "f"\nmeasure = "sd1"\n'


def test_there_are_six_and_each_has_figures_and_a_finding():
    names = ("asthma", "cirrhosis", "diabetes", "heart-failure", "sleep", "temperature")
    assert preset_names() == names
    for name in names:
        preset = load_preset(name)
        assert preset.name == name
        assert preset.figures
        assert preset.finding


def test_a_preset_changes_only_its_own_series_and_settings():
    settings = load_preset("heart-failure").apply(Settings(longest_interval_s=3))
    assert (settings.max_lag, settings.gaps, settings.longest_interval_s) == (10, "join", 3)
    assert settings.windows_of("rr") == (Window("rr", count=500),)
    assert settings.windows_of("temperature") == Settings().windows_of("temperature")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_manuals_example_runs_however_an_editor_saved_it(tmp_path, encoding):
    manual = (Path(__file__).parents[3] / "docs" / "studies.md").read_text("utf-8")
    text = next(each for each in re.findall(r"```toml\n(.*?)```", manual, re.S) if "series" in each)
    (tmp_path / "tilt.toml").write_text(f"# Zoë\n{text}", encoding, newline="\r\n")
    values = wavy(300)
    study = studied(intervals(values), load_preset(tmp_path / "tilt.toml"))
    assert study.figure("ratio_lag5") == pytest.approx(lag_curves(values).sd1_sd2[4])


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(UserError, match="did you mean 'heart-failure'"):
        load_preset("heart_failure")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('series = "rr"', "'name' is missing"),
        (LEAST + "version = 2", "upgrade"),
        (LEAST + "hourley = true", "did you mean 'hourly'"),
        (LEAST + 'measures = ["sd3"]', "cannot hold 'sd3'"),
        (LEAST + "lengths = [100, 50]", "must rise"),
        (LEAST + "[select]\nseconds = 60\ncount = 50", "keep one"),
        (LEAST + "[[window]]\nstep_s = 2", "exactly one"),
        (LEAST + "[settings]\ntemperature_every_s = 60", 'needs series = "temperature"'),
        (LEAST + FIGURE + "lag = 21", "raise 'max_lag'"),
        (LEAST + FIGURE + 'take = "mean"', "add sliding = true"),
        (LEAST + "sliding = true\n" + FIGURE + 'take = "share_above"', "needs a threshold"),
        (LEAST + FIGURE + FIGURE, "'f' again"),
        (LEAST + FIGURE.replace('"f"', '"a/b"'), "lower-case letters"),
        (LEAST + FIGURE + '[[published]]\nfigure = "g"\ngroup = "a"\nmean = 1', "no .*'s name"),
    ],
)
def test_a_mistake_in_a_preset_is_refused_with_its_key(text, message):
    with pytest.raises(UserError, match=message):
        parse_preset(text)
