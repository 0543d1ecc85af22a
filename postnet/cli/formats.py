"""Writes records as a table, JSON Lines, CSV or a workbook."""

import csv
import json
import os
import re
import stat
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import NamedTuple, TextIO

from rich.cells import cell_len

from postnet.cli.columns import Columns, Row
from postnet.errors import SettingError
from postnet.io.files import replacing
from postnet.io.spreadsheets.cells import as_csv_text, as_shown
from postnet.io.spreadsheets.workbook import workbook
from postnet.results import AddressRecord, MatchRecord, Record, SortRecord

RowWriter = Callable[[Row], object]

_UNSAFE = re.compile(r"\0\s*[-=+@]|\r")  # in cells that each follow a NUL
_MAX_SOURCE_WIDTH = 48


class Format(StrEnum):
    """The values of `--format`."""

    table = "table"
    jsonl = "jsonl"
    csv = "csv"
    xlsx = "xlsx"


_FORMAT_BY_SUFFIX = {
    "": Format.table,
    ".txt": Format.table,
    ".jsonl": Format.jsonl,
    ".csv": Format.csv,
    ".xlsx": Format.xlsx,
}


def format_for(form: Format | None, output: Path | None) -> Format:
    """Choose the format that was asked for, or else the one that the output's suffix implies."""
    suffix = output.suffix.lower() if output else ""
    if output and output.is_dir():
        raise SettingError(f"--output {output} is a folder; name a file")
    if form is Format.xlsx and not output:
        raise SettingError("a workbook needs --output")
    if not form and suffix not in _FORMAT_BY_SUFFIX:
        raise SettingError(
            f"postnet writes no {suffix} files; name a .jsonl, .csv, .xlsx or .txt file, or give --format"
        )
    return form or _FORMAT_BY_SUFFIX[suffix]


class Kept(NamedTuple):
    """A list's own columns, which are written before each record's."""

    header: Sequence[str] = ()
    width: int = 0
    above: Sequence[Sequence[str]] = ()  # the rows over the header, which only a workbook gets

    def padded(self, cells: Sequence[str]) -> list[str]:
        """Fill a row up with empty cells to the width of the user's table."""
        return [*cells, *[""] * (self.width - len(cells))]


@contextmanager
def writing(
    form: Format, output: Path | None, sources: list[str], kind: type[AddressRecord], kept: Kept
) -> Iterator[RowWriter]:
    """Yield a function that writes a row at once. An earlier `output` is replaced only at the end."""
    own, columns = kept.padded(kept.header), Columns(kind)
    taken = {title.strip().casefold() for title in own}
    header = own + [f"postnet_{name}" if name in taken else name for name in columns.names]
    if output and form is Format.xlsx:
        numbers = count(len(kept.above) + 2)
        with workbook(output, kept.above, header, len(own)) as append:
            yield lambda row: append([*kept.padded(row.cells), *columns.cells(row, next(numbers))])
        return
    with _opened(output) as stream:
        if form is Format.table:
            write = _table(stream, sources, kind)
        elif form is Format.csv:
            if output or _is_empty_file(stream):
                stream.write("\ufeff")  # without the mark, Korean Excel assumes CP949
            write = _csv(stream, header, kept, columns)
        else:
            write = _jsonl(stream, kept)
        yield write if output else lambda row: (write(row), stream.flush())


@contextmanager
def _opened(output: Path | None) -> Iterator[TextIO]:
    if output is None:
        yield sys.stdout
        return
    with (
        replacing(output) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace") as stream,
    ):
        yield stream


def _is_empty_file(stream: TextIO) -> bool:
    """Tell whether a stream is a new file, as after `> out.csv`. A pipe's program wants no mark."""
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return False
    return stat.S_ISREG(status.st_mode) and status.st_size == 0


def _jsonl(stream: TextIO, kept: Kept) -> RowWriter:
    own = kept.padded(kept.header)
    keys = [
        title if title and title not in own[:place] else f"{title}#{place + 1}"
        for place, title in enumerate(own)
    ]

    def write(row: Row) -> None:
        first = (
            {"columns": dict(zip(keys, map(as_shown, kept.padded(row.cells)), strict=True))} if own else {}
        )
        print(
            json.dumps(first | (row.record.to_dict() if row.record else {}), ensure_ascii=False), file=stream
        )

    return write


def _csv(stream: TextIO, header: list[str], kept: Kept, columns: Columns) -> RowWriter:
    writer, numbers = csv.writer(stream, lineterminator="\n"), count(2)
    writer.writerow(map(_as_own_text, header))

    def write(row: Row) -> None:
        cells = columns.cells(row, next(numbers))
        if _UNSAFE.search("\0" + "\0".join([cell for cell in cells if isinstance(cell, str)])):  # seldom
            cells = [as_csv_text(cell) if isinstance(cell, str) else cell for cell in cells]
        writer.writerow([*map(_as_own_text, kept.padded(row.cells)), *cells])

    return write


def _as_own_text(cell: str) -> str:
    """Make a user's cell safe for CSV. A negative amount or a telephone number can run nothing, and stays."""
    text = as_shown(cell)
    return text if re.fullmatch(r"[-+][₩$]?[0-9 ,.()-]*[%원]?", text) else as_csv_text(text)


def _table(stream: TextIO, sources: list[str], kind: type[AddressRecord]) -> RowWriter:
    source_width = min(max(cell_len(printable(source)) for source in ["source", *sources]), _MAX_SOURCE_WIDTH)
    middle = {"depth": 8, "confidence": 10}
    if kind is SortRecord:
        middle = {"route": 14, "sequence": 8, "bins": 8}
    elif kind is MatchRecord:
        middle = {"match": source_width, "similarity": 10, "bin": 3}
    widths = {"source": source_width, "status": 8, **middle, "postcode": 8, "address or reason": 0}

    def row(cells: Iterable[str]) -> None:
        padded = zip(map(printable, cells), widths.values(), strict=True)
        print("  ".join(cell + " " * (width - cell_len(cell)) for cell, width in padded), file=stream)

    def write(given: Row) -> None:
        if (record := given.record) is None:
            return
        page = f" p.{record.page}" if isinstance(record, Record) and record.page > 1 else ""
        twins = (
            {"match": f"one of {len(record.twins)}"}
            if isinstance(record, MatchRecord) and record.twins and not record.match
            else {}
        )
        answer = record.reason or " · ".join(filter(None, (str(record.address), record.recipient)))
        answer += f" → {record.roster.place}" if isinstance(record, Record) and record.roster else ""
        answer += f"  [id {record.id}]" if isinstance(record, Record) and record.id else ""
        values = vars(record) | twins | {"source": record.source + page, "address or reason": answer}
        row(_shown(values[name]) for name in widths)

    row(widths)
    return write


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    return "" if value is None else f"{value:.4f}" if isinstance(value, float) else str(value)


def printable(text: str) -> str:
    """Keep file names and typed text from moving the cursor or breaking a row."""
    composed = unicodedata.normalize("NFC", text)  # terminals show the names of macOS as loose letters
    return "".join(character if character.isprintable() else " " for character in composed)
