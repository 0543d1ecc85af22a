"""Streams the sheets of an .xlsx file, Transitional or Strict. A formula gives its saved value.

Of the styles only the number formats are read, so that a faulty font or fill does no harm. openpyxl refuses
such files, and calamine gives no number formats, takes an error for an empty cell and loads a sheet whole.
"""

import io
import math
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, ParseError, iterparse, parse

from postnet.errors import TableError
from postnet.io.spreadsheets.cells import Row, Sheet, error_cell, number_cell, text_cell, truth_cell
from postnet.io.spreadsheets.number_formats import EPOCH, GENERAL, builtin_formats, is_date

SIGNATURE = b"PK\3\4"
MAX_UNPACKED = 1 << 30  # bytes; a million addresses take a quarter of that
MAX_ROWS, MAX_COLUMNS = 1 << 20, 1 << 14  # as in Excel
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff])_")  # of a control character, or of the underscore
_UNSAVED = "a formula without its result; open the workbook in a spreadsheet, and save it"


class _Book(NamedTuple):
    source: Path | bytes
    path: Path
    strings: list[str]
    formats: dict[str, str]  # by a cell's style
    is_from_1904: bool


def read_xlsx(source: Path | bytes, path: Path) -> list[Sheet]:
    """List the worksheets of a file or its bytes, without reading their rows. `path` names it in errors."""
    with _archive(source, path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise TableError(f"{path} unpacks to more than {MAX_UNPACKED >> 30} GB; save it as CSV")
        main = dict(_related(archive, "").values()).get("officeDocument", "xl/workbook.xml")
        workbook, related = _root(archive, main), _related(archive, main)
        parts = dict(related.values())
        strings = parts.get("sharedStrings", posixpath.join(posixpath.dirname(main), "sharedStrings.xml"))
        book = _Book(
            source,
            path,
            list(map(_text, _streamed(archive, strings, "si"))) if _member(archive, strings) else [],
            _formats(archive, parts.get("styles", "")),
            any(one.get("date1904") in ("1", "true") for one in workbook.iterfind("{*}workbookPr")),
        )
        sheets = []
        for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            kind, part = related.get(link, ("", ""))
            if kind == "worksheet" and _member(archive, part):
                is_visible = sheet.get("state", "visible") == "visible"
                sheets.append(Sheet(sheet.get("name", ""), is_visible, partial(_rows, book, part)))
        return sheets


@contextmanager
def _archive(source: Path | bytes, path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source) as archive:
            yield archive
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        ParseError,
        OSError,
        OverflowError,
        RuntimeError,
        ValueError,
    ) as error:
        raise TableError(f"{path} is not an .xlsx workbook, or is damaged: {error}") from error


def _member(archive: zipfile.ZipFile, name: str) -> str | None:
    """Find a member as Excel does, which minds neither its case nor the way that its slashes lean."""
    return next((own for own in archive.namelist() if own.replace("\\", "/").lower() == name.lower()), None)


def _root(archive: zipfile.ZipFile, name: str) -> Element:
    with archive.open(_member(archive, name) or name) as file:
        return parse(file).getroot()


def _related(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """Return the kind and the name of each part that this one refers to, by the reference."""
    folder, name = posixpath.split(part)
    if not _member(archive, listing := posixpath.join(folder, "_rels", f"{name}.rels")):
        return {}
    return {
        link.get("Id", ""): (
            posixpath.basename(link.get("Type", "")),
            posixpath.normpath(posixpath.join(folder, unquote(link.get("Target", "")))).lstrip("/"),
        )
        for link in _root(archive, listing)
    }


def _formats(archive: zipfile.ZipFile, part: str) -> dict[str, str]:
    with suppress(KeyError, ParseError):  # the values can do without
        styles = _root(archive, part)
        codes = {str(number): code for number, code in builtin_formats().items()}
        for own in styles.iterfind("{*}numFmts/{*}numFmt"):
            codes[own.get("numFmtId", "")] = own.get("formatCode") or GENERAL
        used = (style.get("numFmtId", "0") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(style): codes.get(number, GENERAL) for style, number in enumerate(used)}
    return {}


def _streamed(archive: zipfile.ZipFile, part: str, tag: str) -> Iterator[Element]:
    """Yield the rows of a sheet, or the shared strings. Each is forgotten when the next is taken."""
    with archive.open(_member(archive, part) or part) as file:
        holder = None
        for event, element in iterparse(file, ("start", "end")):
            if event == "start":
                holder = element if _local(element.tag) in ("sheetData", "sst") else holder
            elif holder is not None and _local(element.tag) == tag:
                yield element
                holder.clear()


def _rows(book: _Book, part: str) -> Iterator[Row]:
    with _archive(book.source, book.path) as archive:
        line = 0
        for row in _streamed(archive, part, "row"):
            line, place = int(float(row.get("r") or line + 1)), -1
            cells: list[str] = []
            for cell in row:
                letters = cell.get("r", "").rstrip("0123456789")
                place = _column(letters) if letters else place + 1
                if line > MAX_ROWS or not 0 <= place < MAX_COLUMNS:
                    raise ValueError(f"a sheet has no cell {letters}{line}")
                if len(cell):
                    cells += [""] * (place + 1 - len(cells))
                    cells[place] = _cell(cell, book)
            yield line, cells


def _cell(cell: Element, book: _Book) -> str:
    kind, number_format = cell.get("t", "n"), book.formats.get(cell.get("s", "0"), GENERAL)
    parts = {_local(part.tag): part for part in cell}
    if "is" in parts:
        return text_cell(_text(parts["is"]), number_format)
    value = (parts["v"].text if "v" in parts else None) or ""
    if not value.strip():
        if "f" not in parts or kind == "str":
            return ""
        unsaved = text_cell(f"={parts['f'].text or ''}", fault=_UNSAVED)
        unsaved.value = None
        return unsaved
    if kind == "s":
        return text_cell(book.strings[int(value)], number_format)
    if kind == "e":
        return error_cell(value)
    if kind == "b":
        return truth_cell(value.strip() in ("1", "true"))
    with suppress(ValueError):  # some programs put text where a number is due
        if kind == "d":
            return number_cell(_serial(value), number_format if is_date(number_format) else "yyyy-mm-dd")
        if kind == "n" and math.isfinite(number := float(value)):
            exact = int(value) if value.isdecimal() else number
            return number_cell(exact, number_format, book.is_from_1904)
    return text_cell(_unescaped(value), number_format)


def _serial(moment: str) -> float:
    """Convert a Strict file's ISO date or time to days since the epoch."""
    whole = moment if "-" in moment[:5] else f"{EPOCH.date()}T{moment.removeprefix('T')}"
    return (datetime.fromisoformat(whole).replace(tzinfo=None) - EPOCH) / timedelta(days=1)


def _text(holder: Element) -> str:
    """Join the runs of a string, without the notes on how they sound."""
    runs = (part for one in holder for part in (one if _local(one.tag) == "r" else [one]))
    return _unescaped("".join(part.text or "" for part in runs if _local(part.tag) == "t"))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)).strip("\r"), text) if "_x" in text else text


@cache
def _local(tag: str) -> str:
    """Drop a tag's namespace, which is where Strict files differ."""
    return tag.rpartition("}")[2]


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**rank for rank, letter in enumerate(reversed(letters.upper()))) - 1
