import doctest

import pytest

from monitor.lags import sliding, window
from monitor.model import text
from monitor.ward import topics


@pytest.mark.parametrize("module", [sliding, text, topics, window])
def test_the_examples_in_docstrings_hold(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > failed == 0
