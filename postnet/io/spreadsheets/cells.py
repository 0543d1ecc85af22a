"""Holds a spreadsheet's cell as the text that is read from it, with the value and format behind that."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from postnet.io.spreadsheets.number_formats import GENERAL, is_date, is_day, shown

DAYS_TO_1904 = 1462  # from 1900; old Macs count their dates from there

Row = tuple[int, list[str]]  # its line, and its cells


class Sheet(NamedTuple):
    """One sheet of a workbook, whose rows are read when they are asked for."""

    name: str
    is_visible: bool
    rows: Callable[[], Iterator[Row]]  # which may leave out the empty ones


class Cell(str):
    """A cell's text as it was typed, without separators or units. A date's `value` is its serial number."""

    value: str | float | bool | None
    number_format: str = GENERAL
    is_error: bool = False
    # Why it no longer holds what was typed into it. That only matters in a column that is used.
    fault: str | None = None


def text_cell(text: str, number_format: str = GENERAL, fault: str | None = None) -> Cell:
    """Make a cell that holds text. `fault` says why it cannot be trusted."""
    cell = Cell(text)
    cell.value, cell.number_format, cell.fault = text, number_format, fault
    return cell


def number_cell(number: float, number_format: str, is_from_1904: bool = False) -> Cell:
    """Make the cell of a number. A date gets a `fault`, since it may once have been a number like 3-1."""
    if is_date(number_format):
        number += DAYS_TO_1904 * (is_from_1904 and is_day(number_format))
        text = shown(number, number_format)
        fault = f"the date {text}, as a spreadsheet makes of 3-1; format the column as text and retype it"
        cell = text_cell(text, number_format, fault)
    else:
        cell = text_cell(shown(number, GENERAL), number_format)
        if re.fullmatch("0+", number_format) and cell.isdecimal():
            cell = text_cell(cell.zfill(len(number_format)), number_format)
    cell.value = number
    return cell


def truth_cell(truth: bool) -> Cell:
    """Make a cell that shows TRUE or FALSE."""
    cell = text_cell(str(truth).upper())
    cell.value = truth
    return cell


def error_cell(code: str) -> Cell:
    """Make a cell that holds a spreadsheet's error, such as #N/A."""
    cell = text_cell(code, fault=f"the error {code}")
    cell.is_error = True
    return cell


def as_shown(cell: str) -> str:
    """Return what Excel shows for a cell."""
    if not isinstance(cell, Cell) or isinstance(cell.value, bool):
        return cell
    return "" if cell.value is None else shown(cell.value, cell.number_format)


def as_csv_text(cell: str) -> str:
    """Keep a spreadsheet from running a cell of a CSV file as a formula."""
    text = cell.replace("\r", "\n")  # which would end the row, as the writer does not quote it
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def every_row(rows: Iterable[Row]) -> Iterator[Row]:
    """Fill in the empty rows, up to the last that holds anything. Formatting can make a million more."""
    last = 0
    for line, cells in rows:
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield from ((empty, []) for empty in range(last + 1, line))
            yield (last := line), cells
