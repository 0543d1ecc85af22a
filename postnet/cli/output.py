"""Writes records as a table, JSON Lines or CSV, each as soon as it arrives."""

import csv
import json
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from enum import StrEnum
from pathlib import Path
from typing import TextIO

from rich.cells import cell_len

from postnet.errors import SettingError
from postnet.files import replacing
from postnet.results import Address, AddressRecord, Record

RowWriter = Callable[[AddressRecord], object]

_ADDRESS_COLUMNS = [field.name for field in fields(Address)]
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
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MAX_SOURCE_WIDTH = 48


class Format(StrEnum):
    table = "table"
    jsonl = "jsonl"
    csv = "csv"


_FORMAT_BY_SUFFIX = {"": Format.table, ".txt": Format.table, ".jsonl": Format.jsonl, ".csv": Format.csv}


def write_records(
    records: Iterable[AddressRecord],
    sources: list[str],
    form: Format | None,
    output: Path | None,
    images: bool,
) -> Counter[str]:
    """Write to `output` or stdout, and count the statuses. `sources` sizes the table's first column."""
    form = form or _format_for(output)
    statuses: Counter[str] = Counter()
    with _opened(output, form) as stream:
        if form is Format.table:
            write = _table(stream, sources)
        else:
            write = _csv(stream, images) if form is Format.csv else _jsonl(stream)
        for record in records:
            write(record)
            stream.flush()
            statuses[record.status] += 1
    return statuses


def refuse_to_overwrite(output: Path | None, inputs: list[Path]) -> None:
    if output and output.exists() and any(path.exists() and path.samefile(output) for path in inputs):
        raise SettingError(f"--output {output} is also an input")


def _format_for(output: Path | None) -> Format:
    suffix = output.suffix.lower() if output else ""
    if suffix not in _FORMAT_BY_SUFFIX:
        raise SettingError(
            f"postnet writes no {suffix} files; name a .jsonl, .csv or .txt file, or give --format"
        )
    return _FORMAT_BY_SUFFIX[suffix]


@contextmanager
def _opened(output: Path | None, form: Format) -> Iterator[TextIO]:
    if output is None:
        yield sys.stdout
        return
    if output.is_dir():
        raise SettingError(f"--output {output} is a folder; name a file")
    encoding = "utf-8-sig" if form is Format.csv else "utf-8"  # without the mark, Korean Excel assumes CP949
    with (
        replacing(output) as scratch,
        scratch.open("w", encoding=encoding, errors="backslashreplace") as stream,
    ):
        yield stream


def _jsonl(stream: TextIO) -> RowWriter:
    return lambda record: print(json.dumps(record.to_dict(), ensure_ascii=False), file=stream)


def _csv(stream: TextIO, images: bool) -> RowWriter:
    columns = [*_COLUMNS, "page", "text"] if images else _COLUMNS
    writer = csv.DictWriter(stream, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()

    def write(record: AddressRecord) -> None:
        row = record.to_dict()
        row |= (row["address"] or {}) | {"text": " / ".join(line["text"] for line in row.get("lines", []))}
        writer.writerow({column: _as_text(value) for column, value in row.items()})

    return write


def _as_text(value: object) -> object:
    """Keep a spreadsheet from running a cell as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _table(stream: TextIO, sources: list[str]) -> RowWriter:
    source_width = min(
        max(cell_len(_printable(source)) for source in ["source", *sources]), _MAX_SOURCE_WIDTH
    )

    def row(*cells: str) -> None:
        padded = zip(map(_printable, cells), (source_width, 8, 8, 10, 8, 0), strict=True)
        print("  ".join(cell + " " * (width - cell_len(cell)) for cell, width in padded), file=stream)

    def write(record: AddressRecord) -> None:
        page = f" p.{record.page}" if isinstance(record, Record) and record.page > 1 else ""
        confidence = "" if record.confidence is None else f"{record.confidence:.4f}"
        answer = record.reason or " · ".join(filter(None, (str(record.address), record.recipient)))
        row(
            record.source + page, record.status, record.depth or "", confidence, record.postcode or "", answer
        )

    row("source", "status", "depth", "confidence", "postcode", "address or reason")
    return write


def _printable(text: str) -> str:
    """Keep file names and typed text from moving the cursor or breaking a row."""
    return "".join(character if character.isprintable() else " " for character in text)
