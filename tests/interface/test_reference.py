import dataclasses

from tests.interface import reference, released


def test_the_reference_is_current():
    is_current = reference.PAGE.read_text("utf-8") == reference.page()
    assert is_current, "a docstring has changed: run python -m tests.interface.reference"


def test_it_has_every_public_name_and_field():
    entries = {
        thing: "\n".join(reference.entry(name, thing))
        for names in reference.public_names().values()
        for name, thing in names.items()
    }
    missing, owner = [], None
    for name, thing in released.public_objects():
        _, _, member = name.partition(":")[2].partition(".")
        owner = owner if member else thing
        is_class = dataclasses.is_dataclass(thing) and not member
        words = [field.name for field in dataclasses.fields(thing)] if is_class else [member]
        missing += [(name, w) for w in words if w not in entries[owner] and w[0] != "_"]
    assert missing == []
