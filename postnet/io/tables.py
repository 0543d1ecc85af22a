"""Opens users' text files and tables. A table is streamed, unless it is an old .xls."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from io import BytesIO, TextIOWrapper
from itertools import islice, takewhile
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeVar

from postnet.errors import TableError
from postnet.io.encodings import LOST, Encoding, encoding_of
from postnet.io.sources import as_on_disk
from postnet.io.spreadsheets import markup, xls, xlsx
from postnet.io.spreadsheets.cells import Cell, Row, Sheet, every_row, text_cell
from postnet.io.text import escaped, normalize

DELIMITERS = ",\t;|"
HEADER_WITHIN = 20  # rows; a title and notes may stand above the header
MAX_REPORTED = 200  # bad rows
_CHUNK = 1 << 18

Columns = Mapping[str, Sequence[str]]  # each name with the titles that it may have
Rows = Callable[[bool], Iterator[Row]]  # given whether to refuse stray quotation marks
Item = TypeVar("Item")


class TableRow(NamedTuple):
    """One row of a user's table."""

    line: int
    cells: list[str]  # as they are in the file
    values: dict[str, str]  # by the name of a wanted column, or else by the title; empty for a further header
    problem: str | None = None

    @property
    def is_empty(self) -> bool:
        """Whether it is blank, or only repeats the header."""
        return not (self.problem or (self.values and any(map(str.strip, self.cells))))


class Table:
    """The rows of a text file or a workbook, under the first header that has the required columns.

    It can be gone through many times. A later row that has those titles is a further header, and says where
    the columns are from there on.

    Args:
        path: A delimited text file, .xlsx, .xls, or the HTML or XML that poses as one.
        columns: The name of each wanted column, with the titles that it may have.
        required: The names that a header must have.
        sheet: The sheet to read. By default it is the one visible sheet with such a header.
    """

    def __init__(
        self, path: Path, columns: Columns, required: Sequence[str], sheet: str | None = None
    ) -> None:
        self.path, self._columns, self._required = path, columns, set(required)
        self._titles = {_key(title): name for name, own in columns.items() for title in own}
        self._any_title = re.compile("|".join(map(re.escape, self._titles)))
        readings = _readings(path, sheet)
        found = {name: header for name, rows in readings.items() if (header := self._first_header(rows))}
        if not found:
            tops = (cells for rows in readings.values() for _, cells in rows(False))
            start = next((", ".join(cells)[:120] for cells in tops if any(cells)), "")
            wanted = " and ".join(" or ".join(map(repr, columns[name])) for name in required)
            raise TableError(
                f"{path} has no column {wanted}; " + (f"it starts {start!r}" if start else "it is empty")
            )
        if len(found) > 1 and found.keys() - set(DELIMITERS):
            raise TableError(
                f"{path}: the sheets {' and '.join(sorted(found))} each have the column; pick one"
            )
        # Of the delimiters, the one that makes the most columns of the header.
        name = max(found, key=lambda name: (len(found[name][1]) > 1, -found[name][0], len(found[name][1])))
        self._rows, (self._header_line, self.header) = readings[name], found[name]
        self.is_text = name in set(DELIMITERS)
        self._places(self.header)

    def __iter__(self) -> Iterator[TableRow]:
        header, places = self.header, self._places(self.header)
        for line, cells in self._rows(True):
            if line <= self._header_line:
                continue
            if self._is_header(cells):
                header, places = cells, self._places(cells)
                yield TableRow(line, cells, {})
                continue
            if len(header) == 1 and self.is_text:  # a bare list, where a comma belongs to the address
                whole = ", ".join(cell.strip() for cell in cells).rstrip(", ")
                cells = [_marked(whole) if any(isinstance(cell, Cell) for cell in cells) else whole]
            values = {name: cells[place] if place < len(cells) else "" for name, place in places.items()}
            yield TableRow(line, cells, values, self._problem(header, cells, values))

    def above_header(self) -> list[list[str]]:
        """Return the rows of the title and the notes, with the empty ones."""
        return [cells for _, cells in takewhile(lambda row: row[0] < self._header_line, self._rows(False))]

    def _problem(self, header: list[str], cells: list[str], values: dict[str, str]) -> str | None:
        for name, cell in values.items():
            if isinstance(cell, Cell) and cell.fault and name in self._columns:
                return f"{name} holds {cell.fault}"
        if self.is_text and len(cells) > len(header) and any(map(str.strip, cells[len(header) :])):
            return "the row has more cells than the header; quote cells that hold commas"
        return None

    def _first_header(self, rows: Rows) -> Row | None:
        top = list(islice((row for row in rows(False) if any(map(str.strip, row[1]))), HEADER_WITHIN))
        for place, (line, cells) in enumerate(top):
            only_a_title = len(list(filter(None, cells))) == 1 and any(
                self._is_header(row[1]) for row in top[place + 1 : place + 2]
            )
            if self._is_header(cells) and not only_a_title:
                return line, cells
        return None

    def _is_header(self, cells: list[str]) -> bool:
        if not self._any_title.search(_key("".join(cells))):  # a quick test first, since every row is asked
            return False
        return self._required <= {self._titles.get(_key(cell)) for cell in cells}

    def _places(self, header: list[str]) -> dict[str, int]:
        places: dict[str, int] = {}
        for place, cell in enumerate(header):
            name = self._titles.get(_key(cell), cell)
            if places.setdefault(name, place) != place and name in self._columns:
                raise TableError(f"{self.path} has more than one column {name!r}; rename one")
        return places


def has_columns(path: Path, titles: Sequence[str]) -> bool:
    """Tell whether the file is a table with any of those titles."""
    try:
        Table(path, {"any": titles}, ["any"])
    except TableError:
        return False
    return True


def checked_rows(
    path: Path, columns: Columns, required: str, parse: Callable[[int, dict[str, str]], Item]
) -> list[Item]:
    """Return what `parse` makes of each row's line number and values, skipping the empty rows.

    `columns` is as for `Table`, and `required` names one. Every `ValueError` of `parse`, and every damaged
    row, is reported in one `TableError`.
    """
    items, problems = [], []
    for row in Table(path, columns, [required]):
        try:
            if row.problem:
                raise ValueError(row.problem)
            if not row.is_empty:
                items.append(parse(row.line, row.values))
        except ValueError as error:
            problems.append(escaped(f"{path}, line {row.line}: {error}"))
    if problems:
        more = len(problems) - MAX_REPORTED
        raise TableError("\n".join(problems[:MAX_REPORTED] + [f"and {more} more"] * (more > 0)))
    return items


def read_text(path: Path) -> str:
    """Read a file in UTF-8, marked UTF-16 or CP949, and turn its line ends into newlines."""
    with _opened(path) as file:
        return decoded(file.read(), path)


def decoded(content: bytes, source: str | Path) -> str:
    """Decode bytes as `read_text` does. `source` names them in an error."""
    text = content.decode(*encoding_of(lambda: iter([content]), source))
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with as_on_disk(path).open("rb") as file:
            yield file
    except OSError as error:
        raise TableError(f"cannot open {path}: {error.strerror}") from error


def _readings(path: Path, sheet: str | None) -> Mapping[str, Rows]:
    """List the ways that the file may hold a table: each sheet by name, or text by each delimiter."""

    def chunks() -> Iterator[bytes]:
        with _opened(path) as file:
            yield from iter(partial(file.read, _CHUNK), b"")

    source: Path | bytes = as_on_disk(path)
    if as_on_disk(path).exists() and not as_on_disk(path).is_file():  # a pipe can only be read once
        source = b"".join(chunks())
    content = chunks if isinstance(source, Path) else partial(iter, [source])
    start = next(content(), b"")
    if start.startswith(xls.SIGNATURE):
        return _chosen(xls.read_xls(b"".join(content()), path), sheet, path)
    if start.startswith(xlsx.SIGNATURE):
        return _chosen(xlsx.read_xlsx(source, path), sheet, path)
    encoding = encoding_of(content, path, cut_cells=True)

    def text() -> Iterator[str]:
        return codecs.iterdecode(content(), *encoding)

    if markup.is_markup(next(text(), "")):
        readings = _chosen(markup.read_markup(text), sheet, path)
    elif sheet is not None:
        raise TableError(f"{path} is text, and has no sheets")
    else:
        readings = {delimiter: partial(_rows, source, encoding, delimiter, path) for delimiter in DELIMITERS}
    if encoding.has_losses:
        return {name: partial(_with_losses_marked, rows) for name, rows in readings.items()}
    return readings


def _chosen(sheets: list[Sheet], name: str | None, path: Path) -> dict[str, Rows]:
    """Pick the sheet of that `name`, or without one all the visible sheets."""

    def rows(sheet: Sheet, _strict: bool) -> Iterator[Row]:
        return every_row(sheet.rows())

    chosen = [
        one for one in sheets if (one.is_visible if name is None else normalize(one.name) == normalize(name))
    ]
    if name is not None and not chosen:
        raise TableError(
            escaped(f"{path} has no sheet {name!r}, only {', '.join(one.name for one in sheets)}")
        )
    return {repr(sheet.name): partial(rows, sheet) for sheet in chosen}


def _with_losses_marked(rows: Rows, strict: bool) -> Iterator[Row]:
    for line, cells in rows(strict):
        yield line, [_marked(cell) if LOST in cell else cell for cell in cells]


def _marked(cell: str) -> Cell:
    return text_cell(cell, "@", "a character that is cut in half, so its end is lost")


def _rows(
    source: Path | bytes, encoding: Encoding, delimiter: str, path: Path, strict: bool
) -> Iterator[Row]:
    """Yield the rows of a text file, each with the line that it starts on."""
    with TextIOWrapper(source.open("rb") if isinstance(source, Path) else BytesIO(source), *encoding) as text:
        lines = (line.replace("\0", "") for line in text)
        reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict), 1
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise TableError(f"{path}, line {line}: {error}; check the quotation marks") from error


def _key(name: str) -> str:
    return normalize(name).casefold().replace(" ", "")
