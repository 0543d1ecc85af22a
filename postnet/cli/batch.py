"""`postnet batch`."""

import math
import sys
from typing import Annotated

from typer import Option

from postnet.cli.options import StoreOption
from postnet.cli.progress import how_many
from postnet.errors import SettingError


def close(
    store: StoreOption,
    meant: Annotated[
        int | None, Option("--batch", metavar="ID", help="Close nothing unless this is the open one.")
    ] = None,
) -> None:
    """End the open batch, and open the next. Pieces that wait for review stay in the queue."""
    from postnet.mailroom.store.batches import close_batch
    from postnet.mailroom.store.pieces import Store

    with Store(store) as opened:
        batch = close_batch(opened, meant)
    if batch is None:
        print("The open batch is empty, and stays open.", file=sys.stderr)
    else:
        pieces, waiting = how_many(batch.pieces, "piece"), batch.states.get("review", 0)
        print(f"Batch {batch.id} is closed: {pieces}, {waiting} still for review.", file=sys.stderr)


def show(store: StoreOption) -> None:
    """List the batches, oldest first. Times are in UTC."""
    from postnet.mailroom.store.batches import list_batches
    from postnet.mailroom.store.pieces import Store

    row = "{:<6} {:<21} {:<21} {:>7} {:>7} {:>10}  {:<6} {:>12}".format
    with Store(store) as opened:
        print(row("batch", "opened", "closed", "pieces", "review", "corrected", "sorted", "uncollected"))
        for one in list_batches(opened):
            counts = one.pieces, one.states.get("review", 0), one.states.get("corrected", 0)
            is_sorted = "yes" if one.sorted else "no"
            print(row(one.id, one.opened, one.closed or "open", *counts, is_sorted, one.uncollected))


def purge(
    store: StoreOption,
    older_than: Annotated[float, Option(min=0, metavar="DAYS", help="Since they were closed; 0 is all.")],
    keep_uncollected: Annotated[
        bool, Option("--keep-uncollected", help="Leave the batches whose mail is not all handed over.")
    ] = False,
) -> None:
    """Erase closed batches, with their names, pictures and hand-overs. The scans are not touched."""
    from postnet.mailroom.store.batches import purge_batches
    from postnet.mailroom.store.pieces import Store

    if math.isnan(older_than):
        raise SettingError("--older-than must be a number of days")
    with Store(store) as opened:
        erased, kept, is_rewritten = purge_batches(opened, older_than, keep_uncollected)
    pieces = how_many(sum(one.pieces for one in erased), "piece")
    print(f"{how_many(len(erased), 'batch')} erased, with {pieces}.", file=sys.stderr)
    if waiting := sum(one.states.get("review", 0) for one in erased):
        print(f"Warning: {waiting} of them still waited for review.", file=sys.stderr)
    if uncollected := sum(one.uncollected for one in erased):
        registered = sum(one.uncollected_registered for one in erased)
        print(
            f"Warning: {uncollected} of them had not been handed over, {registered} of those registered. "
            "--keep-uncollected leaves such batches.",
            file=sys.stderr,
        )
    if kept:
        left = how_many(sum(one.uncollected for one in kept), "uncollected piece")
        print(
            f"{how_many(len(kept), 'batch')} kept for {left}; see `postnet handover list`.", file=sys.stderr
        )
    if not is_rewritten:
        print(
            "Warning: the disk lacks room to rewrite the store, so scraps of erased text may be left in its "
            "unused space. Purge again when twice its size is free.",
            file=sys.stderr,
        )
