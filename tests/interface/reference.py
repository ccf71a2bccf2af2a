"""The reference page, from the docstrings. `python -m tests.interface.reference` writes it.

Signatures are read from the source, so that the page is the same with every Python and NumPy.
"""

import ast
import dataclasses
import enum
import functools
import importlib
import inspect
import itertools
import pkgutil
import re
import sys
from pathlib import Path

from tests.interface.released import PUBLIC

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"
WIDTH = 96

# What the public functions return, besides the types that are public by name.
RETURNED = {
    "acquisition.simulator": "Scenario",
    "monitor.analysis.bad_stretches": "BadStretches",
    "monitor.analysis.parts": "Parts",
    "monitor.cohort.findings": "Statistics Test Mean Effect",
    "monitor.cohort.manifest": "Manifest",
    "monitor.cohort.subjects": "Cohort",
    "monitor.lags.bands": "LagBands",
    "monitor.lags.comparison": "CurveComparison",
    "monitor.variability.panel": "Hrv",
    "monitor.variability.spectrum": "Spectrum",
    "monitor.model.verdict": "WindowVerdict",
    "monitor.analysis.views": "ReturnMap FirstLagSteps",
}
INTRODUCTION = """# Reference

<!-- fmt:off -->

Each public function and class, under the module that you import it from. Start with the
[tutorial](tutorial.md) or the [examples](api.md), and come here for an argument or a field.

This page is made from the docstrings by `python -m tests.interface.reference`, and a test fails if
it is out of date. To change it, change the docstring.
"""


def page():
    """Return the whole page."""
    modules = public_names()
    contents = (
        f"| `{module}` | {', '.join(_link(module, name) for name in names)} |"
        for module, names in modules.items()
    )
    parts = [INTRODUCTION, "\n".join(["| Module | Names |", "|---|---|", *contents])]
    for module, names in modules.items():
        parts.append(f"## {module}")
        for name, thing in names.items():
            parts += [f"### {module}.{name}", *entry(name, thing)]
    return "\n\n".join(part.strip("\n") for part in parts if part) + "\n"


def public_names():
    """Return each module's objects by name. One with two paths is listed under the first."""
    listed = [("monitor", " ".join(importlib.import_module("monitor").__all__))]
    found, seen = {}, []
    for module, names in (*listed, *PUBLIC.items(), *RETURNED.items()):
        for name in names.split():
            if (thing := pkgutil.resolve_name(f"{module}:{name}")) not in seen:
                seen.append(thing)
                # A module that has moved goes by its present name.
                found.setdefault(importlib.import_module(module).__name__, {})[name] = thing
    order = sorted(found, key=lambda module: (not module.startswith("monitor"), module))
    return {m: dict(sorted(found[m].items(), key=lambda pair: pair[0].lower())) for m in order}


def entry(name, thing):
    """Yield the paragraphs on one function or class."""
    node = _node(thing)
    if not inspect.isclass(thing):
        yield from (_code(_signature(name, node)), _prose(ast.get_docstring(node)))
        return
    own = [base for base in thing.__mro__ if base.__module__.startswith(("monitor", "acquisition"))]
    members = {}
    for base in reversed(own):
        members |= _members(_node(base))
    if "__init__" in members:
        yield _code(_signature(name, members["__init__"][0]))
    yield _prose(ast.get_docstring(node))
    public = {key: pair for key, pair in members.items() if not key.startswith("_")}
    fields = {key: pair for key, pair in public.items() if not isinstance(pair[0], ast.FunctionDef)}
    if issubclass(thing, enum.Enum):
        yield "\n".join(_item(key, text) for key, (_, text) in fields.items())
    elif dataclasses.is_dataclass(thing) or fields:
        yield _code("\n".join(_field(each) for each, _ in fields.values()))
        yield "\n".join(_item(key, text) for key, (_, text) in fields.items() if text)
    for key, (each, text) in public.items():
        if key not in fields:
            is_property = any("property" in ast.unparse(d) for d in each.decorator_list)
            returns = f": {_type(each.returns)}" if each.returns else ""
            call = key + returns if is_property else _signature(key, each, width=sys.maxsize)
            yield f"**`{name}.{call}`**  \n{_prose(text)}".rstrip()


@functools.cache
def _definitions(module):
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {n.name: n for n in tree.body if isinstance(n, ast.ClassDef | ast.FunctionDef)}


def _node(thing):
    return _definitions(thing.__module__)[thing.__name__]


def _members(kind):
    """Return a class's fields and methods by name, each as its definition and its docstring."""
    found = {}
    for node, after in itertools.pairwise([*kind.body, None]):
        if isinstance(node, ast.FunctionDef):
            if not any(ast.unparse(each).endswith(".setter") for each in node.decorator_list):
                found[node.name] = node, ast.get_docstring(node)
        elif isinstance(node, ast.AnnAssign | ast.Assign):
            target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
            is_described = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
            found[ast.unparse(target)] = node, after.value.value if is_described else ""
    return found


def _signature(name, node, width=WIDTH):
    given = node.args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
    words = [_argument(*pair) for pair in zip(given.args, defaults, strict=True)]
    words = [word for word in words if word not in ("self", "cls")]
    if given.vararg or given.kwonlyargs:
        words.append("*" + (_argument(given.vararg) if given.vararg else ""))
    words += map(_argument, given.kwonlyargs, given.kw_defaults)
    words += [f"**{_argument(given.kwarg)}"] if given.kwarg else []
    returns = f" -> {_type(node.returns)}" if node.returns and node.name != "__init__" else ""
    if len(line := f"{name}({', '.join(words)}){returns}") <= width:
        return line
    return "\n".join([f"{name}(", *(f"    {word}," for word in words), f"){returns}"])


def _argument(argument, default=None):
    typed = f": {_type(argument.annotation)}" if argument.annotation else ""
    return argument.arg + typed + (f" = {ast.unparse(default)}" if default else "")


def _field(node):
    """Return a field's line, with its default if that is a value, and not a call of `field`."""
    if isinstance(node, ast.Assign):
        return ast.unparse(node)
    default = f" = {ast.unparse(node.value)}" if node.value else ""
    is_plain = not re.match(r" = (dataclasses\.)?field\(", default)
    return f"{node.target.id}: {_type(node.annotation)}{default if is_plain else ' = ...'}"


def _type(node):
    return ast.unparse(node).replace("'", "")


def _item(name, text):
    return f"- `{name}`" + f": {' '.join(text.split())}" * bool(text)


def _prose(text):
    """Return a docstring as Markdown, in which its examples need a fence."""
    paragraphs = (text or "").split("\n\n")
    return "\n\n".join(_code(each) if each.startswith(">>>") else each for each in paragraphs)


def _code(text):
    return f"```py\n{text}\n```" if text else ""


def _link(module, name):
    return f"[{name}](#{(module + name).replace('.', '').lower()})"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
