"""Streams the tables that web shops export under the name .xls: HTML, or the XML of Excel 2003."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from html.parser import HTMLParser

from postnet.io.spreadsheets.cells import Row, Sheet

_START = re.compile(r"\s*<(\?xml|!doctype|!--|(html|head|meta|style|body|div|table|workbook)[\s>])", re.I)
_MAX_SPAN = 1000  # as in HTML
_UNSEEN = ("style", "script", "comment")
_BREAKS = ("br", "p", "div", "li")

Chunks = Callable[[], Iterator[str]]


def is_markup(start: str) -> bool:
    """Tell by its first characters whether a file is HTML or XML."""
    return bool(_START.match(start))


def read_markup(chunks: Chunks) -> list[Sheet]:
    """List the sheets of the text that `chunks` gives. All the tables of an HTML page are one sheet."""
    names = dict.fromkeys(sheet for sheet, _ in _parsed(chunks))
    return [Sheet(name, True, partial(_rows, chunks, name)) for name in names]


def _rows(chunks: Chunks, name: str) -> Iterator[Row]:
    return (row for sheet, row in _parsed(chunks) if sheet == name)


def _parsed(chunks: Chunks) -> Iterator[tuple[str, Row]]:
    parser = _Tables()
    for chunk in chunks():
        parser.feed(chunk)
        yield from parser.finished
        parser.finished.clear()
    parser.close()
    yield from parser.finished


class _Tables(HTMLParser):
    """Collects rows, even without end tags. A merged cell has its text in its first place alone."""

    def __init__(self) -> None:
        super().__init__()
        self.finished: list[tuple[str, Row]] = []
        self._sheet, self._line = "Sheet1", 0
        self._cells: list[str] | None = None  # of the open row
        self._texts: list[str] | None = None  # of the open cell
        self._merged: dict[int, int] = {}  # for a column, the last line that a cell from above covers
        self._span = 1  # of the open cell, in columns
        self._is_html, self._is_unseen = True, False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = _local(tag), {_local(name): value or "" for name, value in attrs}

        def number(name: str, most: int = _MAX_SPAN) -> int:
            return min(int(given[name]), most) if re.fullmatch("[0-9]{1,9}", given.get(name, "")) else 0

        if tag == "worksheet":
            self._end_row()
            self._sheet, self._line = given.get("name", self._sheet), 0
        elif tag == "table":
            self._end_row()
            self._merged.clear()
        elif tag in ("tr", "row"):
            self._end_row()
            self._cells, self._line = [], max(self._line + 1, number("index", 1 << 20))
        elif tag in ("td", "th", "cell"):
            self._end_cell()
            if self._cells is None:
                self._cells, self._line = [], self._line + 1
            while (
                self._merged.get(len(self._cells), 0) >= self._line or len(self._cells) < number("index") - 1
            ):
                self._cells.append("")
            self._texts, self._is_html = [], tag != "cell"
            self._span = max(number("colspan"), number("mergeacross") + 1)
            last = self._line + max(number("rowspan") - 1, number("mergedown"))
            self._merged |= dict.fromkeys(range(len(self._cells), len(self._cells) + self._span), last)
        elif tag in _BREAKS and self._texts:
            self._texts.append("\n")
        self._is_unseen |= tag in _UNSEEN

    def handle_endtag(self, tag: str) -> None:
        if (tag := _local(tag)) in ("td", "th", "cell"):
            self._end_cell()
        elif tag in ("tr", "row", "table"):
            self._end_row()
        self._is_unseen &= tag not in _UNSEEN

    def handle_data(self, data: str) -> None:
        if self._texts is not None and not self._is_unseen:
            self._texts.append(re.sub(r"\s+", " ", data) if self._is_html else data)

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))

    def close(self) -> None:
        super().close()
        self._end_row()

    def _end_cell(self) -> None:
        if self._cells is not None and self._texts is not None:
            lines = (" ".join(line.split()) for line in "".join(self._texts).split("\n"))
            self._cells += ["\n".join(filter(None, lines)), *[""] * (self._span - 1)]
        self._texts = None

    def _end_row(self) -> None:
        self._end_cell()
        if self._cells is not None:
            self.finished.append((self._sheet, (self._line, self._cells)))
        self._cells = None


def _local(name: str) -> str:
    return name.rpartition(":")[2]
