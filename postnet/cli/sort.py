"""`postnet sort`."""

import sys
from typing import TYPE_CHECKING, Annotated

from typer import Option

from postnet.cli import options
from postnet.cli.formats import format_for
from postnet.cli.output import report, say
from postnet.cli.progress import how_many
from postnet.cli.targets import check_target
from postnet.io.files import KeptElsewhere
from postnet.results import REJECT_BIN, SortRecord

if TYPE_CHECKING:
    from postnet.address.site.roster import Roster
    from postnet.mailroom.sequencing.bins import Sorting


def sort(
    store: options.StoreOption,
    plan: options.PlanOption = None,
    roster: options.RosterOption = None,
    bins: Annotated[
        int | None, Option(min=3, help="Bins of the machine, with the one for rejects; 32 by default.")
    ] = None,
    keep_bins: Annotated[
        bool, Option("--keep-bins", help="Leave placed pieces where they are, and fit the others in.")
    ] = False,
    form: options.FormatOption = None,
    output: options.OutputOption = None,
    directory: options.DirectoryOption = None,
) -> None:
    """Give each piece of the open batch its route, its place in the walk, and its bin for each pass."""
    from postnet.address.directory.buildings import Directory
    from postnet.address.site.roster import Roster
    from postnet.address.site.rows import read_rows
    from postnet.mailroom.review.roster_rows import follow_moves
    from postnet.mailroom.sequencing.bins import sort_batch
    from postnet.mailroom.sequencing.plan_rows import read_plan
    from postnet.mailroom.sequencing.plans import Plan
    from postnet.mailroom.store.pieces import Store

    form, elsewhere = format_for(form, output), None
    check_target(output, [store, plan, roster, directory])

    def write(records: list[SortRecord]) -> None:
        report(records, [record.source for record in records], form, output, SortRecord)

    with Store(store) as opened:
        routes = read_plan(plan, Directory(directory)) if plan else Plan()
        rows = Roster(read_rows(roster)) if roster else None
        with opened.writing():  # so that the bins change only if their file is written
            moved = follow_moves(opened, rows) if rows else 0
            sorting = sort_batch(opened, routes, bins, keep_bins)
            try:
                if output:
                    write(sorting.records)
            except KeptElsewhere as error:
                elsewhere = error
    if not output:  # a pager must not keep the store locked
        write(sorting.records)
    _summarise(sorting)
    if rows:
        _summarise_places(sorting, rows, moved)
    if not routes.by_road and not any(record.roster for record in sorting.records):
        print("The order is by postcode, road and side of the street: this is no real walk.", file=sys.stderr)
    if elsewhere:
        raise elsewhere


def _summarise(sorting: "Sorting") -> None:
    records = sorting.records
    if unplanned := sum(record.status == "accepted" and record.route is None for record in records):
        say(f"{unplanned} accepted pieces are on no route, and go to bin {REJECT_BIN} with the rejects.")
    if by_hand := sum(record.route is not None and not record.is_in_bins for record in records):
        say(f"{how_many(by_hand, 'piece')} in bin {REJECT_BIN}, to be filed by hand before their sequence.")
    if duplicates := sum(record.duplicate_of is not None for record in records):
        say(
            f"{duplicates} may be second pictures of other pieces; `postnet correct` has --keep and --remove."
        )
    if records:
        points = len({(record.route, record.sequence) for record in records if record.is_in_bins})
        routed = sum(record.route is not None for record in records)
        say(f"{routed} of {how_many(len(records), 'piece')} have a route.")
        say(f"{how_many(points, 'delivery point')} in {how_many(len(records[0].bins), 'pass')}.")
    if sorting.moved:
        say(f"Warning: {how_many(sorting.moved, 'piece')} moved to other bins. --keep-bins prevents that.")


def _summarise_places(sorting: "Sorting", roster: "Roster", moved: int) -> None:
    rows = [record.roster for record in sorting.records if record.status == "accepted"]
    if moved:
        say(f"{how_many(moved, 'piece')} followed the roster to another place.")
    if gone := sum(not roster.find(row.name, row.department, row.place) for row in rows if row):
        say(f"Warning: the roster no longer has the row of {how_many(gone, 'piece')}; the old place stands.")
    if lacking := rows.count(None):
        say(f"Warning: no place is known for {how_many(lacking, 'piece')}; `read --roster` finds places.")
