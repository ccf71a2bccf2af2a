"""A program written against any release keeps working, and what it calls is described."""

import ast
import dataclasses
import inspect
import itertools
import pkgutil
import re
import textwrap

import pytest

from tests.interface import released

RECORDED = released.recorded()
NAMES = [name for name in RECORDED if not name.startswith(("bedside ", "analyze "))]


def breaks(old, new):
    """Return why a call that fitted the old parameters might not fit the new ones."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    found = []
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            found.append(f"{name} is gone")
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            found.append(f"{name} has moved")
        elif default not in ("required", now[name][2]):
            found.append(f"{name} has another default")
    added = [each for each in new if each[0] not in {name for name, *_ in old}]
    return found + [
        f"{n} is new and required" for n, k, d in added if d == "required" and "VAR" not in k
    ]


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (lambda a, b=1, c=2, *, d=3: None, []),
        (lambda a: None, ["b is gone"]),
        (lambda a, c=2, b=1: None, ["b has moved"]),
        (lambda a, *, b=1: None, ["b has moved"]),
        (lambda a, b=2: None, ["b has another default"]),
        (lambda a, b=1, *, c: None, ["c is new and required"]),
    ],
)
def test_the_comparison_finds_each_kind_of_break(new, expected):
    assert breaks(released.parameters(lambda a, b=1: None), released.parameters(new)) == expected


def test_every_released_name_can_be_called_as_before():
    broken = {}
    for name in NAMES:
        now = released.parameters(pkgutil.resolve_name(name))
        if RECORDED[name] is not None and (reasons := breaks(RECORDED[name], now)):
            broken[name] = reasons
    assert broken == {}


def test_every_released_flag_and_json_key_is_there(tmp_path):
    present = {*released.flags(), *released.analyze_keys(tmp_path)}
    assert set(RECORDED) - set(NAMES) - present == set()


def test_a_moved_module_is_one_module_under_both_names():
    import monitor.settings

    from monitor.model import settings

    assert monitor.settings is settings
    assert settings.__spec__.name == "monitor.model.settings"


def described_fields(kind):
    """Return the fields that have a docstring of their own."""
    sources = (inspect.getsource(base) for base in kind.__mro__ if dataclasses.is_dataclass(base))
    return {
        field.target.id
        for source in sources
        for field, after in itertools.pairwise(ast.parse(textwrap.dedent(source)).body[0].body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


def test_every_public_parameter_is_described():
    silent = {}
    for name, thing in released.public_objects():
        text = inspect.getdoc(thing) or ""
        described = set(re.findall(r"`(\w+)`", text)) | described_fields(
            thing if inspect.isclass(thing) else object
        )
        if missing := [
            each for each, *_ in released.parameters(thing) or () if each not in described
        ]:
            silent[name] = missing
    assert silent == {}
