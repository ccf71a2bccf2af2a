"""Arrow's parser reads a table just as its slow twin does, line by line."""

import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.files import text
from acquisition.files.tabular import clean_rows, rows
from tests.acquisition.files.samples import SAMPLES
from tests.acquisition.files.test_variants import VARIANTS

ODD_LINES = ["", ",", "#3,800", "3,NA", "3,", "3,inf", "3,1e99", "3,8l2", "3,800,7", "3", "beat,rr"]


@pytest.fixture
def agree(read_text, monkeypatch):
    """Check that both give the same, and return whether Arrow read any rows."""
    parse, parsed = clean_rows.parse, []

    def spy(*arguments):
        parsed.append(values := parse(*arguments))
        return values

    def outcome(content, fewest):
        monkeypatch.setattr(rows, "_FEW_CHARACTERS", fewest)
        try:
            got = read_text(content)
        except UserError as error:
            return str(error)
        return got.values(), got.times().round(5), got.said

    def check(content):
        np.testing.assert_equal(outcome(content, 40), outcome(content, 1 << 30))
        return any(values is not None for values in parsed)

    monkeypatch.setattr(clean_rows, "parse", spy)
    return check


@pytest.mark.parametrize(
    "variant", ["clean", "blank rows", "footer", "all quoted", "decimal commas"]
)
@pytest.mark.parametrize(
    "name", ["rr in s", "waveform", "polar sensor logger", "hrv logger", "ann2rr"]
)
def test_each_way_of_saving(agree, name, variant):
    assert agree(VARIANTS[variant](SAMPLES[name]))


@pytest.mark.parametrize("line", ODD_LINES)
def test_an_odd_line_among_clean_ones(agree, monkeypatch, line):
    monkeypatch.setattr(text, "_CHUNK_CHARACTERS", 200)
    lines = SAMPLES["numbered rr"].text().splitlines()
    assert agree(["beat,rr", *lines[1:30], line, *lines[30:]])
