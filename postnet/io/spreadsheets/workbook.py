"""Streams rows into an .xlsx file."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from postnet.io.files import replacing
from postnet.io.spreadsheets.cells import Cell
from postnet.io.spreadsheets.xlsx import MAX_ROWS

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDTH, _OWN_WIDTH = 11, 16  # characters; a date or a number that does not fit shows as ####
_WIDTHS = {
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
    "full_address": 60,
    "guess_address": 44,
    **dict.fromkeys(("arrived", "handed_over", "tracking", "place"), 20),
    "address": 40,
}


@contextmanager
def workbook(
    output: Path, above: Sequence[Sequence[str]], header: list[str], own: int
) -> Iterator[Callable[[Sequence[object]], None]]:
    """Yield a function that adds a row to the workbook, and starts a new sheet when one is full.

    The first `own` columns are the user's.
    """
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book, written, sheets = Workbook(write_only=True), count(), []

    def add_sheet() -> None:
        sheets.append(sheet := book.create_sheet("records"))
        sheet.freeze_panes = f"A{len(above) + 2}"
        for place, name in enumerate(header, 1):
            width = _WIDTHS.get(name, _OWN_WIDTH if place <= own else _WIDTH)
            sheet.column_dimensions[get_column_letter(place)].width = width
        for row in (*above, header):
            sheet.append(list(map(cell_of, row)))

    def cell_of(given: object) -> object:
        if not (given and isinstance(given, str)):
            return None if given == "" else given
        # Text of unknown kind stays text, even when it is edited.
        value, number_format = (given.value, given.number_format) if isinstance(given, Cell) else (given, "@")
        if isinstance(value, str):  # Excel shows the decomposed names of macOS as loose letters
            cell = WriteOnlyCell(sheets[-1], _NOT_XML.sub("\ufffd", unicodedata.normalize("NFC", value)))
            cell.data_type = "e" if isinstance(given, Cell) and given.is_error else "s"  # never a formula
        else:
            cell = WriteOnlyCell(sheets[-1], value)
        cell.number_format = _NOT_XML.sub("", number_format)
        return cell

    def write(cells: Sequence[object]) -> None:
        if (row := next(written)) and row % (MAX_ROWS - len(above) - 1) == 0:
            add_sheet()
        sheets[-1].append(list(map(cell_of, cells)))

    with replacing(output) as scratch, scratch.open("wb") as file:
        try:
            add_sheet()
            yield write
        finally:
            for sheet in sheets:  # or one that is abandoned complains when it is collected
                sheet.close()
        book.save(file)
