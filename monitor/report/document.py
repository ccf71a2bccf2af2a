"""A report as it is put together: text, numbered figures and tables, and the files they become."""

import base64
import contextlib
import importlib.util
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from acquisition.errors import UserError, import_extra
from monitor.model.text import UNDEFINED, number
from monitor.report.canvas import Chart, render
from monitor.report.markup import Html, page, tag
from monitor.support.spreadsheet import write_csv
from monitor.support.version import __version__

Rows = Sequence[Sequence[object]]

# A table with more rows than this may run over a page's end.
_LONG_ROWS = 26
_OUR_FILE = re.compile(r"(figure-\d+-[\w-]+\.(svg|png)|(table-\d+|data)-[\w-]+\.csv)")


class Document:
    """Collects a page's parts in order. Any text may be a user's: it is never markup.

    Build it inside `canvas.house_style()`. Nothing touches the disk before `write`.
    """

    def __init__(self, path: Path, title: str, lead: str = "", *, overwrite: bool = False) -> None:
        self.path, self.folder = path, _folder_of(path)
        self._title, self._lead = title, lead
        self._body: list[Html] = []
        self._links: list[Html] = []
        self._images: dict[str, bytes] = {}
        self._tables: dict[str, tuple[Sequence[str], Iterable[Sequence[object]]]] = {}
        self._figure_count = self._table_count = 0
        check_report(path, overwrite=overwrite)

    def section(self, title: str) -> None:
        """Begin a section, which the page's top links to."""
        anchor = f"section-{len(self._links) + 1}"
        self._links.append(tag("a", title, href=f"#{anchor}"))
        self._body.append(tag("h2", title, id=anchor))

    @contextlib.contextmanager
    def folded(self, title: str) -> Iterator[None]:
        """Put what is added meanwhile into a section that opens at a click."""
        start = len(self._body)
        self.section(title)
        yield
        heading, *inside = self._body[start:]
        self._body[start:] = [tag("details", tag("summary", heading), *inside)]

    def new_page(self) -> None:
        """Begin a new sheet here, when the page is printed."""
        self._body.append(tag("div", class_="new-page"))

    def heading(self, title: str) -> None:
        """Begin a part of a section."""
        self._body.append(tag("h3", title))

    def paragraph(self, *sentences: str) -> None:
        """Add the sentences that are not empty."""
        if text := " ".join(filter(None, sentences)):
            self._body.append(tag("p", text))

    def items(self, texts: Iterable[str]) -> None:
        """Add a list."""
        self._body.append(tag("ul", *(tag("li", text) for text in texts)))

    def facts(self, facts: Mapping[str, str]) -> None:
        """Add names with their values, leaving out the empty ones."""
        pairs = ((tag("dt", name), tag("dd", value)) for name, value in facts.items() if value)
        self._body.append(tag("dl", *(part for pair in pairs for part in pair)))

    def warnings(self, texts: Sequence[str]) -> None:
        """Add a box of things to know before trusting the results, if there are any."""
        if texts:
            listed = tag("ul", *(tag("li", text) for text in texts))
            self._body.append(tag("aside", tag("b", "Read with care"), listed))

    def figure(self, name: str, chart: Chart, caption: str) -> None:
        """Add a numbered figure. `name` goes into the names of its files."""
        self._figure_count += 1
        stem = f"figure-{self._figure_count}-{_slug(name)}"
        svg, png = render(chart)
        self._images.update({f"{stem}.svg": svg, f"{stem}.png": png})
        source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
        label = tag("b", f"Figure {self._figure_count}. ")
        image = tag("img", src=source, alt=caption.partition(". ")[0])
        self._body.append(tag("figure", image, tag("figcaption", label, caption)))

    def table(
        self,
        name: str,
        header: Sequence[str],
        rows: Rows,
        caption: str,
        *,
        saved: tuple[Sequence[str], Rows] | None = None,
    ) -> None:
        """Add a numbered table. The page rounds numbers; its CSV file keeps every digit.

        `saved` is another header and rows for that file, where the page's suit only a reader.
        """
        self._table_count += 1
        self._tables[f"table-{self._table_count}-{_slug(name)}.csv"] = saved or (header, rows)
        kinds = ["text" if _is_text(rows, i) else "" for i in range(len(header))]

        def line(cell: str, values: Sequence[object]) -> Html:
            pairs = zip(map(_shown, values), kinds, strict=True)
            return tag("tr", *(tag(cell, *_foldable(text), class_=kind) for text, kind in pairs))

        title = tag("caption", tag("b", f"Table {self._table_count}. "), caption)
        head, body = line("th", header), (line("td", row) for row in rows)
        table = tag("table", title, tag("thead", head), tag("tbody", *body))
        self._body.append(tag("div", table, class_="table" + " long" * (len(rows) > _LONG_ROWS)))

    def data(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Add a CSV file that is too long for the page."""
        stem, copies = f"data-{_slug(name)}", 1
        while (file := f"{stem}{f'-{copies}' * (copies > 1)}.csv") in self._tables:
            copies += 1
        self._tables[file] = header, rows

    def columns(self, name: str, columns: Mapping[str, Iterable[object]]) -> None:
        """Add such a file from its columns, by their titles."""
        self.data(name, list(columns), zip(*columns.values(), strict=True))

    def write(self) -> list[Path]:
        """Write the folder and then the page, and return their files, the page first."""
        footer = (
            f"Made by bedside-monitor {__version__}, a research tool and not a medical device. "
            f"The figures (SVG, PNG) and tables (CSV) are in the folder {self.folder.name}."
        )
        top = tag("h1", self._title), tag("p", self._lead, class_="lead"), tag("nav", *self._links)
        text = page(self._title, [*top, *self._body, tag("footer", footer)])
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            for name, content in self._images.items():
                (self.folder / name).write_bytes(content)
            for name, table in self._tables.items():
                write_csv(self.folder / name, *table)
            self.path.write_text(text, encoding="utf-8")
        except OSError as error:
            raise _unwritable(self.path, error) from None
        names = [*self._images, *self._tables]
        for old in _earlier_files(self.folder):
            if old.name not in names:
                with contextlib.suppress(OSError):
                    old.unlink()
        return [self.path, *(self.folder / name for name in names)]


def check_report(path: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Raise `UserError` if a report could not be written. Call it before a long analysis.

    - `path`: the page, whose name ends in .html.
    - `overwrite`: whether an earlier report there may be replaced.
    """
    path = Path(path)
    if importlib.util.find_spec("matplotlib") is None:
        import_extra("matplotlib", "studies")
    try:
        if path.is_dir():
            raise UserError(f"{path} is a folder; name the page, such as report.html")
        # This also keeps a slip of the hand from overwriting the recording.
        if path.suffix.lower() not in (".html", ".htm"):
            raise UserError(f"{path}: a report is a web page; end its name in .html")
        if not overwrite and (path.exists() or _earlier_files(_folder_of(path))):
            taken = path if path.exists() else _folder_of(path)
            raise UserError(f"{taken} exists; pass --overwrite, or choose another name")
        nearest = next(each for each in path.absolute().parents if each.exists())
    except OSError as error:
        raise _unwritable(path, error) from None
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise UserError(f"cannot write {path}: {nearest} takes no files; choose another place")


def _folder_of(path: Path) -> Path:
    return path.parent / f"{path.stem}-files"


def _earlier_files(folder: Path) -> list[Path]:
    files = folder.iterdir() if folder.is_dir() else ()
    return [file for file in files if _OUR_FILE.fullmatch(file.name)]


def _unwritable(path: Path, error: OSError) -> UserError:
    where = error.filename or path
    return UserError(f"cannot write {where}: {error.strerror}; choose another place")


def _slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:60].strip("-") or "untitled"


def _is_text(rows: Rows, column: int) -> bool:
    """Whether a column holds words. Numbers that come as text, such as 2.1 ± 0.3, are not."""
    words = (cell for row in rows if isinstance(cell := row[column], str))
    return column == 0 or any(
        not re.fullmatch(r"([-−–+<×\d.,:±%e ()/]|to|of)*", cell) for cell in words
    )


def _foldable(text: str) -> list[str]:
    """Let a number's interval or SD move to a line of its own where a table is short of room."""
    found = re.fullmatch(r"(\S*\d )(\(.*\)|± \S+)", text)
    return [found[1], tag("span", found[2])] if found else [text]


def _shown(value: object) -> str:
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float | np.floating):
        return number(float(value)).replace("-", "−")
    return UNDEFINED if value is None else str(value)
