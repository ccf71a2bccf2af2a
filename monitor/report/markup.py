"""HTML in which every plain string is text, so that nobody has to remember to escape it."""

import html
from collections.abc import Iterable
from pathlib import Path

from monitor.model.text import printable

# The page may load nothing and run nothing, whatever got into it.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup that is already safe."""


def tag(name: str, *children: str, **attributes: str) -> Html:
    """Return an element. A trailing _ lets an attribute be a Python keyword, as in `class_`.

    >>> tag("p", "a < b", class_="lead")
    '<p class="lead">a &lt; b</p>'
    """
    pairs = (f' {key.rstrip("_")}="{_escaped(text)}"' for key, text in attributes.items() if text)
    rest = "" if name == "img" else f"{''.join(map(_escaped, children))}</{name}>"
    return Html(f"<{name}{''.join(pairs)}>{rest}")


def page(title: str, body: Iterable[Html]) -> str:
    """Return a whole page, with its style inside it."""
    style = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
    lines = (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        tag("title", title),
        f"<style>\n{style}</style>\n</head>\n<body>",
        *body,
        "</body>\n</html>\n",
    )
    return "\n".join(lines)


def _escaped(child: str) -> str:
    return child if isinstance(child, Html) else html.escape(printable(child))
