"""The flags of `bedside edit` that add, rename, move and delete marks and phases."""

import argparse

_FLAGS = {
    "mark": (("TIME", "TEXT"), "add a mark, which changes no phase"),
    "phase": (("TIME", "NAME"), "begin a phase, which ends the one before"),
    "end-phase": (("TIME",), "end a phase, and begin none"),
    "rename": (("WHICH", "TEXT"), "rename a mark or a phase"),
    "shift": (("WHICH", "TO"), "move a mark, or the start of a phase"),
    "delete": (("WHICH",), "delete a mark, or join a phase to the one before"),
    "as-mark": (("WHICH",), "make a plain mark of a phase's start"),
    "as-phase": (("WHICH",), "let a mark begin a phase"),
}


def add_mark_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags to the command."""
    group = parser.add_argument_group("marks and phases", "WHICH is a text, or else a time.")
    group.add_argument("--marks", action="store_true", help="list them, in place of the edits")
    for flag, (names, meaning) in _FLAGS.items():
        group.add_argument(
            f"--{flag}",
            action=CollectInOrder,
            const=flag,
            dest="mark_changes",
            default=(),
            nargs=len(names),
            metavar=names,
            help=meaning,
        )


class CollectInOrder(argparse.Action):
    """Keeps what several flags add to one list, each with its `const`, in the order typed."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        setattr(namespace, self.dest, (*getattr(namespace, self.dest), (self.const, values)))
