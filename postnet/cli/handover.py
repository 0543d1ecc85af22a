"""`postnet handover`."""

import sys
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from rich.cells import cell_len
from typer import Argument, Option

from postnet.cli.formats import printable
from postnet.cli.options import StoreOption, decoded
from postnet.cli.output import say
from postnet.cli.progress import how_many
from postnet.cli.targets import check_target
from postnet.errors import SettingError
from postnet.io.files import replacing

if TYPE_CHECKING:
    from postnet.mailroom.handover.log import Entry
    from postnet.mailroom.store.pieces import Store

_DAY_FORMS = ["%Y-%m-%d", "%Y.%m.%d", "%Y/%m/%d", "%Y%m%d"]

Ids = Annotated[list[int] | None, Option("--id", help="A piece's id; repeatable.")]
Barcodes = Annotated[
    list[str] | None, Option("--barcode", metavar="NUMBER", help="A piece's tracking number; repeatable.")
]


class LogFormat(StrEnum):
    """The formats in which the log is exported."""

    csv = "csv"
    xlsx = "xlsx"


def show(
    store: StoreOption,
    words: Annotated[str, Argument(metavar="[WORDS]", help="Of a name, a place or a tracking number.")] = "",
) -> None:
    """List what waits to be collected, from all days, by place and person."""
    from postnet.mailroom.handover import log
    from postnet.mailroom.sequencing.doors import in_natural_order
    from postnet.mailroom.store.pieces import Store

    with Store(store) as opened:
        entries = list(log.entries_of(opened, log.uncollected(opened, decoded(words))))
    _print(
        sorted(
            entries, key=lambda one: (not one.place, in_natural_order(_where(one)), one.name or "", one.id)
        )
    )
    say(
        f"{how_many(len(entries), 'piece')} uncollected, {sum(one.registered for one in entries)} registered."
    )


def give(
    store: StoreOption,
    ids: Ids = None,
    barcodes: Barcodes = None,
    name: Annotated[str | None, Option(metavar="TEXT", help="All that waits for this person.")] = None,
    place: Annotated[str | None, Option(metavar="TEXT", help="All that waits for this place.")] = None,
    to: Annotated[
        str | None, Option(metavar="NAME", help="Who takes them; by default their addressee.")
    ] = None,
) -> None:
    """Hand over pieces: all that are named, or none."""
    from postnet.mailroom.handover.counter import hand_over
    from postnet.mailroom.store.pieces import Store

    if not (ids or barcodes or name or place):
        raise SettingError("name the pieces with --id, --barcode, --name or --place")
    with Store(store) as opened, opened.writing():
        named = [*(ids or ()), *(_bearer(opened, code, collected=False) for code in barcodes or ())]
        named += _waiting_for(opened, decoded(name or ""), decoded(place or "")) if name or place else []
        entries = hand_over(opened, named, to and decoded(to))
    _print(entries)
    undoing = " ".join(f"--id {entry.id}" for entry in entries)
    say(f"{how_many(len(entries), 'piece')} handed over.")
    say(f"`postnet handover undo --store {store} {undoing}` takes this back.")


def undo(store: StoreOption, ids: Ids = None, barcodes: Barcodes = None) -> None:
    """Take back the pieces' hand-overs. The log keeps them, as undone."""
    from postnet.mailroom.handover.counter import take_back
    from postnet.mailroom.store.pieces import Store

    if not (ids or barcodes):
        raise SettingError("name the pieces with --id or --barcode")
    with Store(store) as opened, opened.writing():
        named = [*(ids or ()), *(_bearer(opened, code, collected=True) for code in barcodes or ())]
        entries = take_back(opened, named)
    _print(entries)
    say(f"{how_many(len(entries), 'piece')} uncollected again.")


def mark(
    store: StoreOption,
    id_: Annotated[int, Option("--id", help="The piece's id.")],
    number: Annotated[str | None, Option(metavar="TEXT", help="Its tracking number; '' clears it.")] = None,
    registered: Annotated[bool | None, Option("--registered/--ordinary", help="Whether it is 등기.")] = None,
) -> None:
    """Set a piece's tracking number, or whether it is registered."""
    from postnet.mailroom.handover.counter import set_tracking
    from postnet.mailroom.store.pieces import Store

    if number is None and registered is None:
        raise SettingError("give --number, --registered or --ordinary")
    with Store(store) as opened:
        entry = set_tracking(opened, id_, number and decoded(number), registered)
    _print([entry])


def write_log(
    store: StoreOption,
    first: Annotated[
        datetime | None,
        Option("--from", formats=_DAY_FORMS, metavar="DAY", help="As 2026-03-02; by default --to."),
    ] = None,
    last: Annotated[
        datetime | None, Option("--to", formats=_DAY_FORMS, metavar="DAY", help="Included; by default today.")
    ] = None,
    form: Annotated[
        LogFormat | None, Option("--format", help="By default CSV, or --output's suffix.")
    ] = None,
    output: Annotated[Path | None, Option(metavar="FILE", help="Write here instead of to stdout.")] = None,
) -> None:
    """Write the pieces that arrived or were handed over on a range of local days, as xlsx or CSV."""
    from postnet.mailroom.handover import export, log
    from postnet.mailroom.store.pieces import Store

    suffix = form or (output.suffix.lower().removeprefix(".") if output else "csv")
    if suffix not in ("csv", "xlsx") or (output.is_dir() if output else suffix == "xlsx"):
        raise SettingError("give --output a .csv or .xlsx file")
    check_target(output, [store])
    days = log.days_between(first.date() if first else None, last.date() if last else None)
    with Store(store) as opened:
        entries = log.entries_of(opened, ids := log.logged(opened, *days))
        if output is None:
            export.write_csv(entries, sys.stdout)
        elif suffix == "xlsx":
            export.write_workbook(entries, output)
        else:  # without the mark, Korean Excel assumes CP949
            with (
                replacing(output) as scratch,
                scratch.open("w", encoding="utf-8-sig", errors="backslashreplace") as stream,
            ):
                export.write_csv(entries, stream)
    say(f"{how_many(len(ids), 'piece')} from {days[0]} to {days[1]}.")


def _bearer(store: "Store", code: str, collected: bool) -> int:
    """Find the piece with a barcode. Among several, it is the one that the command can act on."""
    from postnet.mailroom.handover import log

    entries = list(log.entries_of(store, log.tracked(store, decoded(code))))
    fitting = [one for one in entries if bool(one.handover) == collected] or entries[:1]
    if len(fitting) != 1:
        ids = " and ".join(f"--id {one.id}" for one in fitting)
        raise SettingError(f"{printable(code)} is on {ids or 'no piece'}; nothing was recorded")
    return fitting[0].id


def _waiting_for(store: "Store", name: str, place: str) -> list[int]:
    """List what waits for a name or a place. Names must agree exactly, and namesakes need their place."""
    from postnet.mailroom.handover import log
    from postnet.mailroom.store.words import search_key

    wanted = {part: search_key(text) for part, text in (("name", name), ("place", place)) if text}
    entries = [
        one
        for one in log.entries_of(store, log.uncollected(store, f"{name} {place}")[::-1])
        if all(search_key(getattr(one, part) or "") == key for part, key in wanted.items())
    ]
    if not entries:
        raise SettingError(f"nothing waits for {printable(f'{name} {place}'.strip())}")
    if name and len({one.addressee for one in entries}) > 1:
        rows = "".join(f"\n  --id {one.id}  {one.department or ''}  {_where(one)}" for one in entries)
        listed = "\n".join(map(printable, rows.split("\n")))
        raise SettingError(f"{printable(name)} may be several people; add --place, or give ids:{listed}")
    return [one.id for one in entries]


def _where(entry: "Entry") -> str:
    return entry.place or (
        ", ".join(filter(None, (entry.address, entry.flat))) if entry.address else "(in review)"
    )


def _print(entries: list["Entry"]) -> None:
    from postnet.mailroom.handover.log import local_time

    rows = [["id", "arrived", "place", "name", "department", "tracking", "registered", "handed to"]]
    for one in entries:
        cells = [one.id, f"{local_time(one.arrived):%Y-%m-%d %H:%M}", _where(one), one.name, one.department]
        cells += [one.tracking, "yes" * one.registered, one.handover and one.handover.to]
        rows.append([printable(str(cell or "")) for cell in cells])
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        print("  ".join(padded).rstrip())
