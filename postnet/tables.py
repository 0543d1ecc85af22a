"""The one place that decodes users' text files and address lists."""

import codecs
import csv
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

from postnet.address.text import normalize
from postnet.errors import TableError
from postnet.sources import as_on_disk
from postnet.workbooks import Row, Sheet, Unreadable, read_sheets

DELIMITERS = ",\t;|"
HEADER_WITHIN = 20  # rows; a title and notes may stand above the header
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """UTF-8, marked UTF-16 or CP949, with any line ends turned into newlines."""
    return decoded(_content(path), path)


def _content(path: Path) -> bytes:
    try:
        return as_on_disk(path).read_bytes()
    except OSError as error:
        raise TableError(f"cannot open {path}: {error.strerror}") from error


def decoded(content: bytes, source: str | Path) -> str:
    marked = [encoding for mark, encoding in _MARKS.items() if content.startswith(mark)]
    for encoding in marked[:1] or ["utf-8", "cp949"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise TableError(
        f"{source} is not text in UTF-8, CP949, or UTF-16 with a byte-order mark; save it as UTF-8"
    )


def read_column(path: Path, name: str) -> list[str]:
    """The cell of each row below the header that names the column."""
    return [row[name] for _, row in read_table(path, {name: (name,)}, required=name)]


def read_table(
    path: Path, columns: Mapping[str, Sequence[str]], required: str
) -> list[tuple[int, dict[str, str]]]:
    """Each row's line, and its cells by name: a key of `columns` for any of its titles, or else the title."""
    titles = {_key(title): name for name, own in columns.items() for title in own}
    readings = _readings(path)
    found = [
        (cells, reading, position)
        for reading in readings
        for position, (_, cells) in enumerate(islice(reading(False), HEADER_WITHIN))
        if required in (titles.get(_key(cell)) for cell in cells)
    ]
    if not found:
        start = next((", ".join(cells)[:120] for reading in readings for _, cells in reading(False)), "")
        raise TableError(
            f"{path} has no column {' or '.join(map(repr, columns[required]))}; "
            + (f"it starts {start!r}" if start else "it is empty")
        )
    if len(sheets := {reading.name for _, reading, _ in found if isinstance(reading, Sheet)}) > 1:
        raise TableError(f"{path}: the sheets {' and '.join(sorted(sheets))} each have the column; keep one")
    header, reading, position = max(found, key=lambda candidate: len(candidate[0]))
    rows = list(reading(True))[position + 1 :]
    for line, cells in rows:
        for title, cell in zip(header, cells, strict=False):
            if isinstance(cell, Unreadable) and _key(title) in titles:
                raise TableError(f"{path}, line {line}: {title} holds {cell.cause}")
    if len(header) == 1:  # a bare list, where a comma belongs to the address
        return [(line, {required: ", ".join(cells).rstrip(", ")}) for line, cells in rows]

    places: dict[str, int] = {}
    for place, cell in enumerate(header):
        name = titles.get(_key(cell), cell)
        if places.setdefault(name, place) != place and name in columns:
            raise TableError(f"{path} has more than one column {name!r}; rename one")
    for line, cells in rows:
        if any(cell.strip() for cell in cells[len(header) :]):
            raise TableError(
                f"{path}, line {line} has more cells than the header; quote cells that hold commas"
            )
    return [
        (line, {name: cells[place] if place < len(cells) else "" for name, place in places.items()})
        for line, cells in rows
    ]


def _readings(path: Path) -> Sequence[Callable[[bool], Iterator[Row]]]:
    """The ways that the file may hold a table: a workbook's sheets, or text by each delimiter."""
    content = _content(path)
    if content.startswith(_OLD_WORKBOOK):
        raise TableError(
            f"{path} is an encrypted workbook or an old .xls one; save it as .xlsx without a password"
        )
    if content.startswith(b"PK\3\4"):
        return read_sheets(content, path)
    text = decoded(content, path)
    return [partial(_rows, text, delimiter, path) for delimiter in DELIMITERS]


def _rows(text: str, delimiter: str, path: Path, strict: bool) -> Iterator[Row]:
    """The rows that are not empty, each with the line that it starts on."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise TableError(f"{path}, line {line}: {error}; check the quotation marks") from error


def _key(name: str) -> str:
    return normalize(name).casefold()
