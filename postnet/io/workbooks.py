"""Reads the sheets of an .xlsx file as rows of text."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from postnet.errors import TableError
from postnet.io.text import normalize

MAX_UNPACKED = 1 << 30  # bytes; a million addresses take a quarter of that

Row = tuple[int, list[str]]  # its line, and its cells


class Unreadable(str):
    """A cell that no longer holds what was typed into it. It only matters in a column that is used."""

    cause: str


def open_sheets(content: bytes, path: Path, name: str | None) -> dict[str, Callable[[bool], Iterator[Row]]]:
    """The rows of each visible sheet, or of the one of that `name`. A formula gives its saved value."""
    from openpyxl import load_workbook

    with _explained(path):
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_UNPACKED:
            raise TableError(f"{path} unpacks to more than {MAX_UNPACKED >> 30} GB; save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            sheets = load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    chosen = [
        one
        for one in sheets
        if (one.sheet_state == "visible" if name is None else normalize(one.title) == normalize(name))
    ]
    if name is not None and not chosen:
        raise TableError(f"{path} has no sheet {name!r}, only {', '.join(one.title for one in sheets)}")
    return {repr(sheet.title): partial(_rows, sheet, path) for sheet in chosen}


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        LookupError,
        ValueError,
        TypeError,
        SyntaxError,
        OSError,
    ) as error:
        raise TableError(f"{path} is not an .xlsx workbook, or is damaged: {error}") from error


def _rows(sheet: Any, path: Path, _strict: bool) -> Iterator[Row]:
    """Up to the last that holds anything: formatting alone can make a million more."""
    sheet.reset_dimensions()  # some programs save false ones
    last = 0
    with _explained(path):
        for line, row in enumerate(sheet.iter_rows(), 1):
            cells = list(map(_text, row))
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield from ((empty, []) for empty in range(last + 1, line))
                yield (last := line), cells


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date | time | timedelta):
        return _unreadable(
            value, f"the date {value}, as a spreadsheet makes of 3-1; format the column as text and retype it"
        )
    if cell.data_type == "e":
        return _unreadable(value, f"the error {value}")
    if isinstance(value, int | float) and value == int(value):
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return "" if value is None else str(value).replace("_x000D_", "")


def _unreadable(value: object, cause: str) -> Unreadable:
    cell = Unreadable(value)
    cell.cause = cause
    return cell
