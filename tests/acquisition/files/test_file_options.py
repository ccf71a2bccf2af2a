import argparse

import pytest

from acquisition.errors import UserError
from acquisition.files import ReadOptions
from monitor.cli.file_options import add_file_options, read_options


def options(words):
    parser = argparse.ArgumentParser(exit_on_error=False)
    add_file_options(parser)
    return read_options(parser.parse_args(words.split()))


def test_no_flags_are_the_defaults():
    assert options("") == ReadOptions()


def test_flags_become_options():
    words = "--signal Temp --channel a --channel 2 --rate 1/180 --unit degF --from 90 --to 2h5.5s"
    assert options(words) == ReadOptions("temperature", ("a", "2"), 1 / 180, "°F", 90, 7205.5)


@pytest.mark.parametrize(
    "words", ["--rate 0", "--rate nan", "--rate 1/0", "--from 1:75", "--from 9 --to 3", "--to 0"]
)
def test_a_bad_value_is_refused_with_its_flag(words):
    with pytest.raises((UserError, argparse.ArgumentError), match=words.split()[-2]):
        options(words)
