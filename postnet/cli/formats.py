"""Writes records as a table, JSON Lines, CSV or a workbook."""

import csv
import json
import os
import re
import stat
import sys
import unicodedata
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from rich.cells import cell_len

from postnet.errors import SettingError
from postnet.io.files import replacing
from postnet.results import Address, AddressRecord, MatchRecord, Record, SortRecord

RowWriter = Callable[[AddressRecord], object]

_ADDRESS_COLUMNS = [field.name for field in fields(Address) if field.compare]
_LAST_COLUMNS = [field.name for field in fields(Address) if not field.compare]
_PIECE_COLUMNS = ["barcodes", "id"]
_PARTICULAR_COLUMNS = {  # each with its object in the record, and its key in that
    **{name: ("addressee", name) for name in ("person", "organisation", "department")},
    "addressee_confidence": ("addressee", "confidence"),
    **{f"unit_{name}": ("unit", name) for name in ("building", "floor", "room", "confidence")},
}
_COLUMNS = [
    "source",
    "status",
    "reason",
    "reason_code",
    "depth",
    "confidence",
    "postcode",
    *_ADDRESS_COLUMNS,
    "recipient",
]
_MORE_COLUMNS: dict[type[AddressRecord], list[str]] = {
    AddressRecord: [],
    Record: ["page", "text", "sender"],
    SortRecord: ["page", "route", "sequence", "bins"],
    MatchRecord: ["page", "route", "sequence", "bins", "bin", "match", "match_page", "similarity", "twins"],
}
_FORMULA_STARTS = ("=", "+", "-", "@")
_MAX_SOURCE_WIDTH = 48
_MAX_SHEET_ROWS = 1_048_575
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDE_COLUMNS = {
    "source": 36,
    "reason": 44,
    "reason_code": 18,
    "sido": 14,
    "sigungu": 14,
    "road": 20,
    "detail": 22,
    "recipient": 22,
    "organisation": 22,
    "text": 70,
    "sender": 50,
}


class Format(StrEnum):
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

    header: list[str]
    width: int
    pending: deque[tuple[list[str], bool]]  # the rows read and not yet written, and whether each has a record

    def padded(self, cells: list[str]) -> list[str]:
        return cells + [""] * (self.width - len(cells))


Sink = Callable[[list[str], AddressRecord | None], object]  # takes a row's own cells, and its record


@contextmanager
def writing(
    form: Format, output: Path | None, sources: list[str], kind: type[AddressRecord], kept: Kept | None = None
) -> Iterator[RowWriter]:
    """Yields a function that writes a record at once. An earlier `output` is replaced only at the end."""
    with _sink(form, output, sources, kind, kept.padded(kept.header) if kept else []) as sink:

        def write(record: AddressRecord | None) -> None:
            if not kept:
                sink([], record)
            while kept and kept.pending:
                cells, has_record = kept.pending.popleft()
                sink(kept.padded(cells), record if has_record else None)

        yield write
        if kept:
            write(None)  # the empty rows at the end


@contextmanager
def _sink(
    form: Format, output: Path | None, sources: list[str], kind: type[AddressRecord], own: list[str]
) -> Iterator[Sink]:
    columns = _COLUMNS + _MORE_COLUMNS[kind] + _LAST_COLUMNS + _PIECE_COLUMNS * (kind is not AddressRecord)
    columns += _PARTICULAR_COLUMNS
    taken = {title.strip().casefold() for title in own}
    header = own + [f"postnet_{name}" if name in taken else name for name in columns]
    if output and form is Format.xlsx:
        with _workbook(output, header, columns) as write:
            yield write
        return
    with _opened(output) as stream:
        if form is Format.table:
            row = _table(stream, sources, kind)
            write = lambda _, record: record and row(record)  # noqa: E731
        elif form is Format.csv:
            if output or _is_empty_file(stream):
                stream.write("\ufeff")  # without the mark, Korean Excel assumes CP949
            write = _csv(stream, header, columns)
        else:
            write = _jsonl(stream, own)
        yield write if output else lambda cells, record: (write(cells, record), stream.flush())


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
    """As after `> out.csv`. A pipe leads to a program, which wants no mark."""
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return False
    return stat.S_ISREG(status.st_mode) and status.st_size == 0


def _jsonl(stream: TextIO, own: list[str]) -> Sink:
    keys = [
        title if title and title not in own[:place] else f"{title}#{place + 1}"
        for place, title in enumerate(own)
    ]

    def write(cells: list[str], record: AddressRecord | None) -> None:
        row = {"columns": dict(zip(keys, cells, strict=True))} if own else {}
        print(json.dumps(row | (record.to_dict() if record else {}), ensure_ascii=False), file=stream)

    return write


def _csv(stream: TextIO, header: list[str], columns: list[str]) -> Sink:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_as_own_text, header))
    return lambda cells, record: writer.writerow(
        [*map(_as_own_text, cells), *map(_as_text, _cells(record, columns))]
    )


@contextmanager
def _workbook(output: Path, header: list[str], columns: list[str]) -> Iterator[Sink]:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book, written = Workbook(write_only=True), count()

    def add_sheet() -> None:
        sheet = book.create_sheet("records")
        sheet.freeze_panes = "A2"
        for place, name in enumerate(header, 1):
            sheet.column_dimensions[get_column_letter(place)].width = _WIDE_COLUMNS.get(name, 11)
        sheet.append(list(map(cell_of, header)))

    def cell_of(value: object) -> object:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(book.worksheets[-1], _NOT_XML.sub("\ufffd", _composed(value)))
        cell.data_type, cell.number_format = "s", "@"  # no formula, number or date, even when it is edited
        return cell

    def write(cells: list[str], record: AddressRecord | None) -> None:
        if (row := next(written)) and row % _MAX_SHEET_ROWS == 0:
            add_sheet()
        book.worksheets[-1].append(
            list(map(cell_of, [*(cell or None for cell in cells), *_cells(record, columns)]))
        )

    with replacing(output) as scratch, scratch.open("wb") as file:
        add_sheet()
        yield write
        book.save(file)


def _cells(record: AddressRecord | None, columns: list[str]) -> Iterator[Any]:
    if record is None:
        return iter([None] * len(columns))
    row = record.to_dict()
    row |= (row["address"] or {}) | {"text": " / ".join(line["text"] for line in row.get("lines", []))}
    row |= {name: (row[holder] or {}).get(key) for name, (holder, key) in _PARTICULAR_COLUMNS.items()}
    if isinstance(record, Record) and record.sender:
        row["sender"] = f"{record.sender.postcode or ''} {record.sender}".strip()
    row |= {name: " ".join(map(str, row[name])) for name in ("bins", "twins", "barcodes") if name in row}
    return map(row.get, columns)


def _as_text(value: object) -> object:
    """Keep a spreadsheet from running a cell as a formula."""
    if not isinstance(value, str):
        return value
    text = value.replace("\r", "\n")  # which would end the row, as the writer does not quote it
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _as_own_text(cell: str) -> object:
    """The same, but a negative number or a telephone number, which can run nothing, stays as it was."""
    return cell if re.fullmatch(r"[-+][0-9 ,.()-]*", cell) else _as_text(cell)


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

    def write(record: AddressRecord) -> None:
        page = f" p.{record.page}" if isinstance(record, Record) and record.page > 1 else ""
        twins = (
            {"match": f"one of {len(record.twins)}"}
            if isinstance(record, MatchRecord) and record.twins and not record.match
            else {}
        )
        answer = record.reason or " · ".join(filter(None, (str(record.address), record.recipient)))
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
    return "".join(character if character.isprintable() else " " for character in _composed(text))


def _composed(text: str) -> str:
    """Terminals and Excel show the decomposed names of macOS as loose letters."""
    return unicodedata.normalize("NFC", text)
