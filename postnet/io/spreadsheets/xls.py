"""Reads the sheets of a workbook in the format of Excel 97 to 2003, which has at most 65,536 rows."""

import io
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from postnet.errors import TableError
from postnet.io.spreadsheets.cells import Row, Sheet, error_cell, number_cell, text_cell, truth_cell
from postnet.io.spreadsheets.number_formats import GENERAL, builtin_formats

SIGNATURE = b"\xd0\xcf\x11\xe0"  # which an encrypted .xlsx file has too
_DATES = (14, 22)  # the formats that follow the computer's settings, however a file spells them


def read_xls(content: bytes, path: Path) -> list[Sheet]:
    """List the sheets of a workbook's bytes. `path` names it in an error."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),  # or its warnings would go among the results
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,  # a slip of many exporters, which Excel passes over
        )
    except Exception as error:  # it raises every kind
        raise TableError(
            f"{path} is an encrypted or damaged workbook; save it as .xlsx without a password"
        ) from error
    codes = {key: own.format_str for key, own in book.format_map.items() if own.format_str}
    codes |= {key: code for key, code in builtin_formats().items() if key not in codes or key in _DATES}
    formats = {place: codes.get(style.format_key, GENERAL) for place, style in enumerate(book.xf_list)}
    return [Sheet(one.name, not one.visibility, partial(_rows, one, formats)) for one in book.sheets()]


def _rows(sheet: Any, formats: dict[int, str]) -> Iterator[Row]:
    import xlrd

    def cell_of(cell: Any) -> str:
        number_format = formats.get(cell.xf_index, GENERAL)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return truth_cell(bool(cell.value))
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE) and math.isfinite(cell.value):
            return number_cell(cell.value, number_format, bool(sheet.book.datemode))
        return text_cell(str(cell.value), number_format)

    return ((line, list(map(cell_of, row))) for line, row in enumerate(sheet.get_rows(), 1))
