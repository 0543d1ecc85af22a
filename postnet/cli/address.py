"""`postnet address`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from postnet.cli import options
from postnet.cli.columns import Row
from postnet.cli.formats import Format, Kept, format_for
from postnet.cli.output import report, report_rows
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
    file: Annotated[Path | None, Option(metavar="TABLE", help="Addresses in CSV, .xlsx or .xls.")] = None,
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
    min_depth: options.MinDepthOption = None,
    form: options.FormatOption = None,
    output: options.OutputOption = None,
    directory: options.DirectoryOption = None,
) -> None:
    """Verify typed addresses against the directory."""
    from postnet.address.interpreter import Interpreter
    from postnet.io.tables import Table
    from postnet.pipeline.depths import at_least

    depth = options.depth_of(min_depth)
    check_target(output, [file, directory])
    if texts and not (file or column or postcode_column or sheet or keep_columns):
        texts = list(map(options.decoded, texts))
        records = (at_least(depth, record) for record in map(Interpreter(directory).interpret, texts))
        return report(records, texts, form, output, AddressRecord)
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
    above = [] if table.is_text else table.above_header()
    kept = Kept(table.header, max(width, len(table.header)), above) if keep_columns else Kept()

    def rows() -> Iterator[Row]:
        for row in table:
            if not row.is_empty:
                record, postcode = _checked(row, names, interpreter)
                yield Row(at_least(depth, record), row.cells if keep_columns else (), postcode)
            elif keep_columns:
                yield Row(None, row.cells)

    return report_rows(rows(), count, sources, form, output, AddressRecord, kept)


def _text_of(row: "TableRow", names: list[str]) -> str:
    cells = [row.values.get(name, "") for name in names]
    return str(cells[0]) if len(cells) == 1 else " ".join(filter(None, map(str.strip, cells)))


def _checked(row: "TableRow", names: list[str], interpreter: "Interpreter") -> tuple[AddressRecord, str]:
    """Verify a row, and return its record with the postcode in its column."""
    text = _text_of(row, names)
    try:
        if row.problem:
            raise ValueError(row.problem.replace(_POSTCODE, "the postcode"))
        postcode = postcode_of(row.values.get(_POSTCODE, ""), old_is_none=True)
    except ValueError as error:
        reason = f"line {row.line}: {error}"
        return AddressRecord(source=text, status="error", reason=reason, reason_code="bad_row"), ""
    if not postcode:
        return interpreter.interpret(text), ""
    return replace(interpreter.interpret(f"{text}\n{postcode}"), source=text), postcode
