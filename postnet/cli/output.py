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
from typer import Exit

from postnet.cli.progress import tracked
from postnet.errors import SettingError
from postnet.files import replacing
from postnet.results import Address, AddressRecord, MatchRecord, Record, SortRecord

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
_MORE_COLUMNS: dict[type[AddressRecord], list[str]] = {
    AddressRecord: [],
    Record: ["page", "text"],
    SortRecord: ["page", "route", "sequence", "bins"],
    MatchRecord: ["page", "route", "sequence", "bins", "bin", "match", "match_page", "similarity", "twins"],
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MAX_SOURCE_WIDTH = 48


class Format(StrEnum):
    table = "table"
    jsonl = "jsonl"
    csv = "csv"


_FORMAT_BY_SUFFIX = {"": Format.table, ".txt": Format.table, ".jsonl": Format.jsonl, ".csv": Format.csv}


def report(
    records: Iterable[AddressRecord],
    sources: list[str],
    form: Format | None,
    output: Path | None,
    kind: type[AddressRecord],
) -> None:
    """Write records of one `kind`, then a summary. `sources` sizes the progress and the table."""
    form = form or _format_for(output)
    rows_show_progress = output is None and sys.stdout.isatty()
    counts: Counter[str] = Counter()
    with _opened(output, form) as stream:
        if form is Format.table:
            write = _table(stream, sources, kind)
        else:
            write = _csv(stream, kind) if form is Format.csv else _jsonl(stream)
        for record in tracked(records, len(sources), "Reading", visible=not rows_show_progress):
            write(record)
            stream.flush()
            counts[record.status] += 1
            if isinstance(record, MatchRecord) and record.status != "error":
                counts["matched" if record.match else "twins" if record.twins else "new"] += 1
    if kind is MatchRecord:
        print(
            f"{counts['matched']} matched, {counts['twins']} with twins, {counts['new']} not recognised",
            file=sys.stderr,
        )
    print(
        f"{counts['accepted']} accepted, {counts['review']} for review, {counts['error']} unreadable",
        file=sys.stderr,
    )
    if counts["error"]:
        raise Exit(1)


def refuse_to_overwrite(output: Path | None, inputs: list[Path]) -> None:
    if output and any(
        (path.exists() and output.exists() and path.samefile(output)) or path.absolute() == output.absolute()
        for path in inputs
    ):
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


def _csv(stream: TextIO, kind: type[AddressRecord]) -> RowWriter:
    columns = _COLUMNS + _MORE_COLUMNS[kind]
    writer = csv.DictWriter(stream, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()

    def write(record: AddressRecord) -> None:
        row = record.to_dict()
        row |= (row["address"] or {}) | {"text": " / ".join(line["text"] for line in row.get("lines", []))}
        row |= {name: " ".join(map(str, row[name])) for name in ("bins", "twins") if name in row}
        writer.writerow({column: _as_text(value) for column, value in row.items()})

    return write


def _as_text(value: object) -> object:
    """Keep a spreadsheet from running a cell as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _table(stream: TextIO, sources: list[str], kind: type[AddressRecord]) -> RowWriter:
    source_width = min(
        max(cell_len(_printable(source)) for source in ["source", *sources]), _MAX_SOURCE_WIDTH
    )
    middle = {"depth": 8, "confidence": 10}
    if kind is SortRecord:
        middle = {"route": 14, "sequence": 8, "bins": 8}
    elif kind is MatchRecord:
        middle = {"match": source_width, "similarity": 10, "bin": 3}
    widths = {"source": source_width, "status": 8, **middle, "postcode": 8, "address or reason": 0}

    def row(cells: Iterable[str]) -> None:
        padded = zip(map(_printable, cells), widths.values(), strict=True)
        print("  ".join(cell + " " * (width - cell_len(cell)) for cell, width in padded), file=stream)

    def write(record: AddressRecord) -> None:
        page = f" p.{record.page}" if isinstance(record, Record) and record.page > 1 else ""
        twins = (
            {"match": f"one of {len(record.twins)}"}
            if isinstance(record, MatchRecord) and record.twins and not record.match
            else {}
        )
        answer = record.reason or " · ".join(filter(None, (str(record.address), record.recipient)))
        values = vars(record) | twins | {"source": record.source + page, "address or reason": answer}
        row(_shown(values[name]) for name in widths)

    row(widths)
    return write


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    return "" if value is None else f"{value:.4f}" if isinstance(value, float) else str(value)


def _printable(text: str) -> str:
    """Keep file names and typed text from moving the cursor or breaking a row."""
    return "".join(character if character.isprintable() else " " for character in text)
