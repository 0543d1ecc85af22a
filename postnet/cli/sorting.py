"""`postnet match` and `postnet sort`."""

import sys
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

from postnet.cli import options
from postnet.cli.formats import format_for
from postnet.cli.output import mail_files, report, say
from postnet.cli.progress import how_many
from postnet.cli.targets import check_target
from postnet.io.files import KeptElsewhere
from postnet.results import REJECT_BIN, MatchRecord, SortRecord

if TYPE_CHECKING:
    from postnet.sorting.sequencing import Sorting


def match(
    paths: options.Paths,
    store: options.StoreOption,
    layout: options.LayoutOption = options.LayoutChoice.envelope,
    form: options.FormatOption = None,
    output: options.OutputOption = None,
    preset: options.PresetOption = options.PresetChoice.default,
    pass_number: Annotated[int, Option("--pass", min=1, help="The pass whose bin is reported.")] = 2,
    max_error: options.MaxErrorOption = None,
    model: options.ModelOption = None,
    directory: options.DirectoryOption = None,
    device: options.DeviceOption = "auto",
    threads: options.ThreadsOption = None,
    batch_size: options.BatchSizeOption = 8,
    duplex: options.DuplexOption = False,
    barcodes: options.BarcodesOption = False,
) -> None:
    """Recognise pieces of the open batch, and give their answers and bins."""
    files, form = mail_files(paths), format_for(form, output)
    check_target(output, [*files, store, directory])

    from postnet.sorting.second_pass import Matcher, with_bin
    from postnet.sorting.store import Store

    if preset is options.PresetChoice.paper:
        print(
            "The paper's method needs both passes in one order, and still errs: do not sort by it.",
            file=sys.stderr,
        )
    with Store(store) as opened:
        pipeline = options.pipeline(preset, max_error, model, directory, device, threads, duplex, barcodes)
        matched = Matcher(opened, pipeline).match(files, options.layout_of(layout), batch_size)
        records = map(partial(with_bin, pass_number=pass_number, is_sorted=opened.sort_count() > 0), matched)
        report(records, list(map(str, files)), form, output, MatchRecord)


def sort(
    store: options.StoreOption,
    plan: options.PlanOption = None,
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
    from postnet.sorting.plan_rows import read_plan
    from postnet.sorting.plans import Plan
    from postnet.sorting.sequencing import sort_batch
    from postnet.sorting.store import Store

    form, elsewhere = format_for(form, output), None
    check_target(output, [store, plan, directory])

    def write(records: list[SortRecord]) -> None:
        report(records, [record.source for record in records], form, output, SortRecord)

    with Store(store) as opened:
        routes = read_plan(plan, Directory(directory)) if plan else Plan()
        with opened.writing():  # so that the bins change only if their file is written
            sorting = sort_batch(opened, routes, bins, keep_bins)
            try:
                if output:
                    write(sorting.records)
            except KeptElsewhere as error:
                elsewhere = error
    if not output:  # a pager must not keep the store locked
        write(sorting.records)
    _summarise(sorting)
    if not routes.by_road:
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
        say(f"{points} delivery points in {len(records[0].bins)} passes.")
    if sorting.moved:
        say(f"Warning: {how_many(sorting.moved, 'piece')} moved to other bins. --keep-bins prevents that.")
