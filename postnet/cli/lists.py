"""`postnet address`."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from postnet.cli import options
from postnet.cli.formats import Format, Kept, format_for
from postnet.cli.output import report
from postnet.cli.targets import check_target
from postnet.errors import SettingError
from postnet.io.text import postcode_of
from postnet.results import AddressRecord

if TYPE_CHECKING:
    from postnet.address.interpreter import Interpreter
    from postnet.io.tables import TableRow

_POSTCODE = "\0postcode"  # a name that no column has
_SIZING_ROWS = 1000  # by which a printed table's first column is sized


def address(
    texts: Annotated[list[str] | None, Argument(metavar="TEXT", help="Addresses, each in quotes.")] = None,
    file: Annotated[Path | None, Option(metavar="TABLE", help="Addresses in a CSV or .xlsx file.")] = None,
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The column of --file that holds them; repeat it for one in several."),
    ] = None,
    postcode_column: Annotated[
        str | None, Option(metavar="NAME", help="A column of postcodes to check against the addresses.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    keep_columns: Annotated[
        bool, Option("--keep-columns", help="Write the file's own columns first, and keep every row.")
    ] = False,
    form: options.FormatOption = None,
    output: options.OutputOption = None,
    directory: options.DirectoryOption = None,
) -> None:
    """Verify typed addresses against the directory."""
    from postnet.address.interpreter import Interpreter
    from postnet.io.tables import Table

    check_target(output, [file, directory])
    if texts and not (file or column or postcode_column or sheet or keep_columns):
        texts = list(map(options.decoded, texts))
        return report(map(Interpreter(directory).interpret, texts), texts, form, output, AddressRecord)
    if texts or not (file and column):
        raise SettingError("give addresses as arguments, or else both --file and --column")
    form = format_for(form, output)
    form = Format.csv if keep_columns and form is Format.table else form
    names = list(dict.fromkeys(map(options.decoded, column)))
    columns = {name: [name] for name in names}
    if postcode_column:
        if options.decoded(postcode_column) in columns:
            raise SettingError("--postcode-column must be another column than --column")
        columns[_POSTCODE] = [options.decoded(postcode_column)]
    table = Table(file, columns, list(columns), sheet and options.decoded(sheet))
    count = width = 0
    for row in table:  # which also finds what would spoil the whole file, before anything is written
        count, width = count + (not row.is_empty), max(width, len(row.cells))
    sources = [_text_of(row, names) for row in islice(table, _SIZING_ROWS)]
    interpreter = Interpreter(directory)
    kept = Kept(table.header, max(width, len(table.header)), deque()) if keep_columns else None

    def records() -> Iterator[AddressRecord]:
        for row in table:
            if kept:
                kept.pending.append((row.cells, not row.is_empty))
            if not row.is_empty:
                yield _checked(row, names, interpreter)

    return report(records(), sources, form, output, AddressRecord, count, kept)


def _text_of(row: "TableRow", names: list[str]) -> str:
    cells = [row.values.get(name, "") for name in names]
    return cells[0] if len(cells) == 1 else " ".join(filter(None, map(str.strip, cells)))


def _checked(row: "TableRow", names: list[str], interpreter: "Interpreter") -> AddressRecord:
    text = _text_of(row, names)
    try:
        if row.problem:
            raise ValueError(row.problem.replace(_POSTCODE, "the postcode"))
        postcode = postcode_of(row.values.get(_POSTCODE, ""), old_is_none=True)
    except ValueError as error:
        return AddressRecord(
            source=text, status="error", reason=f"line {row.line}: {error}", reason_code="bad_row"
        )
    return (
        replace(interpreter.interpret(f"{text}\n{postcode}"), source=text)
        if postcode
        else interpreter.interpret(text)
    )
