import numpy as np
import pytest

from monitor.support.spreadsheet import write_csv


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("-x", "'-x"),
        ("a,b", '"a,b"'),
        (-1.5, "-1.5"),
        (np.float64(0.1), "0.1"),
        (np.nan, ""),
        (None, ""),
    ],
)
def test_text_stays_text_and_numbers_stay_numbers(tmp_path, value, cell):
    write_csv(tmp_path / "a.csv", ["+a", "b"], [[value, 1]])
    assert (tmp_path / "a.csv").read_text("utf-8-sig").splitlines() == ["'+a,b", f"{cell},1"]
