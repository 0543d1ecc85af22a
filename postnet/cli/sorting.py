"""`postnet match`, `postnet correct` and `postnet sort`."""

import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from postnet.cli import options
from postnet.cli.output import refuse_to_overwrite, report
from postnet.errors import SettingError
from postnet.results import REJECT_BIN, MatchRecord, Placement, Record, SortRecord

StoreOption = Annotated[Path, Option(metavar="FILE", help="The store that `postnet read --store` filled.")]


def match(
    paths: options.Paths,
    store: StoreOption,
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
) -> None:
    """Recognise pieces of the first pass, and give their answers and bins."""
    from postnet.sorting.second_pass import Matcher
    from postnet.sorting.store import Store
    from postnet.sources import image_files

    def with_bin(record: MatchRecord) -> MatchRecord:
        if pass_number > len(record.bins) > 0:
            raise SettingError(
                f"the store was sorted in {len(record.bins)} passes, so there is no pass {pass_number}"
            )
        return replace(record, bin=record.bins[pass_number - 1] if record.bins else unplaced)

    files = list(image_files(paths))
    refuse_to_overwrite(output, [*files, store])
    if preset is options.PresetChoice.paper:
        print(
            "The paper's method needs both passes in one order, and still errs: do not sort by it.",
            file=sys.stderr,
        )
    with closing(Store(store)) as opened:
        unplaced = REJECT_BIN if opened.is_sorted() else None
        matcher = Matcher(opened, options.pipeline(preset, max_error, model, directory, device, threads))
        records = map(with_bin, matcher.match(files, options.layout_of(layout), batch_size))
        report(records, list(map(str, files)), form, output, MatchRecord)


def correct(
    source: Annotated[str, Argument(metavar="SOURCE", help="The piece's image, as `read` reported it.")],
    text: Annotated[str, Argument(metavar="TEXT", help="Its address.")],
    store: StoreOption,
    page: Annotated[int | None, Option(min=1, help="For a file of several pages.")] = None,
    form: options.FormatOption = None,
    directory: options.DirectoryOption = None,
) -> None:
    """Record a person's answer for a piece, once the directory has verified it."""
    from postnet.address.interpreter import Interpreter
    from postnet.sorting.store import Store

    with closing(Store(store)) as opened:
        pieces = [piece for piece in opened.named(source) if page in (None, piece.record.page)]
        if not pieces:
            raise SettingError(
                f"{store} holds no piece read from {source}" + (f", page {page}" if page else "")
            )
        if len({piece.record.source for piece in pieces}) > 1 and not Path(source).exists():
            raise SettingError(
                f"{source} could be {' or '.join(piece.record.source for piece in pieces[:3])}"
            )
        if len({piece.record.page for piece in pieces}) > 1:
            raise SettingError(f"{source} has several pages; give --page")
        answer = Interpreter(directory).interpret(options.decoded(text))
        if answer.status != "accepted":
            guesses = "".join(
                f"\n  {guess.postcode or '':5} {guess.address}" for guess in answer.alternatives
            )
            raise SettingError(f"nothing was recorded: {answer.reason}{guesses}")
        piece = pieces[-1]  # a file name that was used again means the latest scan
        opened.correct(piece.number, answer)
        report([opened.piece(piece.number).record], [piece.record.source], form, None, Record)
        if piece.placement:
            # Its old bins would carry it to the old address.
            opened.place([(piece.number, Placement(bins=(REJECT_BIN,) * len(piece.placement.bins)))])
            print(f"It goes to bin {REJECT_BIN} until `postnet sort` is run again.", file=sys.stderr)


def sort(
    store: StoreOption,
    plan: Annotated[
        Path | None, Option(metavar="TABLE", help="Addresses in walking order, or postcodes, by route.")
    ] = None,
    bins: Annotated[int, Option(min=3, help="Bins of the machine, with the one for rejects.")] = 32,
    form: options.FormatOption = None,
    output: options.OutputOption = None,
    directory: options.DirectoryOption = None,
) -> None:
    """Give each piece its route, its place in the walk, and its bin for each pass."""
    from postnet.address.directory.buildings import Directory
    from postnet.sorting.plan_rows import read_plan
    from postnet.sorting.plans import Plan
    from postnet.sorting.sequencing import sequence
    from postnet.sorting.store import Store

    refuse_to_overwrite(output, [store, *filter(None, [plan])])
    with closing(Store(store)) as opened:
        routes, pieces = read_plan(plan, Directory(directory)) if plan else Plan(), opened.pieces()
        placements = sequence([routes.stop_of(piece.record) for piece in pieces], bins)
        opened.place(zip((piece.number for piece in pieces), placements, strict=True))
    records = [
        SortRecord(**vars(piece.record), **vars(placement))
        for piece, placement in zip(pieces, placements, strict=True)
    ]
    records.sort(key=lambda record: (record.route is None, record.bins[::-1]))
    report(records, [record.source for record in records], form, output, SortRecord)
    if unplanned := sum(record.status == "accepted" and record.route is None for record in records):
        print(
            f"{unplanned} accepted pieces are on no route, and go to bin {REJECT_BIN} with the rejects.",
            file=sys.stderr,
        )
    if records:
        points = len({(record.route, record.sequence) for record in records if record.route})
        print(f"{points} delivery points in {len(records[0].bins)} passes.", file=sys.stderr)
    if not routes.by_road:
        print("The order is by postcode, road and side of the street: this is no real walk.", file=sys.stderr)
