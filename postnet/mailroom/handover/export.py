"""Writes the hand-over log as a workbook or as CSV, with local times."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from postnet.io.spreadsheets.cells import as_csv_text
from postnet.io.spreadsheets.workbook import workbook
from postnet.mailroom.handover.log import Entry, local_time

COLUMNS = [
    "id",
    "arrived",
    "name",
    "department",
    "place",
    "tracking",
    "registered",
    "handed_over",
    "handed_to",
    "state",
    "address",
    "flat",
    "duplicate_of",
    "undone",
]


def write_workbook(entries: Iterable[Entry], path: Path) -> None:
    """Write an .xlsx file, in which numbers such as `0123456789012` stay text."""
    with workbook(path, (), COLUMNS, 0) as append:
        for entry in entries:
            append(_cells(entry))


def write_csv(entries: Iterable[Entry], stream: TextIO) -> None:
    """Write CSV, in which no cell can run as a formula."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(COLUMNS)
    for entry in entries:
        writer.writerow(as_csv_text(cell) if isinstance(cell, str) else cell for cell in _cells(entry))


def _cells(entry: Entry) -> list[object]:
    given = entry.handover
    values = vars(entry) | {
        "arrived": local_time(entry.arrived),
        "handed_over": given and local_time(given.made),
        "handed_to": given and given.to,
        "undone": "; ".join(f"{local_time(one.made)} {one.to}" for one in entry.undone),
    }
    return [values[name] for name in COLUMNS]
