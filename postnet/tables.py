"""The one place that decodes users' text files and address lists."""

import codecs
import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

from postnet.address.text import normalize
from postnet.errors import TableError

DELIMITERS = ",\t;|"
HEADER_WITHIN = 20  # rows; a title and notes may stand above the header
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """UTF-8, marked UTF-16 or CP949, with any line ends turned into newlines."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise TableError(f"cannot open {path}: {error.strerror}") from error
    return decoded(content, path)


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
    text, titles = read_text(path), {_key(title): name for name, own in columns.items() for title in own}
    found = [
        (cells, delimiter, position)
        for delimiter in DELIMITERS
        for position, (_, cells) in enumerate(
            islice(_rows(text, delimiter, path, strict=False), HEADER_WITHIN)
        )
        if required in (titles.get(_key(cell)) for cell in cells)
    ]
    if not found:
        start = text.strip().partition("\n")[0][:120]
        raise TableError(
            f"{path} has no column {' or '.join(map(repr, columns[required]))}; "
            + (f"it starts {start!r}" if start else "it is empty")
        )
    header, delimiter, position = max(found, key=lambda candidate: len(candidate[0]))
    rows = list(_rows(text, delimiter, path, strict=True))[position + 1 :]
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


def _rows(text: str, delimiter: str, path: Path, strict: bool) -> Iterator[tuple[int, list[str]]]:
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
