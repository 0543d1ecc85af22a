"""Bins that leave a pile in delivery order: a radix sort, with one pass of the machine for each digit."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from postnet.errors import SettingError
from postnet.mailroom.sequencing.plans import Plan, Stop
from postnet.mailroom.store.pieces import Store
from postnet.mailroom.store.schema import OPEN_BATCH
from postnet.results import REJECT_BIN, Placement, SortRecord

LEAST_PASSES = 2
USUAL_BINS = 32


class TooFewBins(SettingError):
    """The machine lacks a bin that mail is already in."""


def sequence(stops: Sequence[Stop | None], bins: int) -> list[Placement]:
    """Give each piece its place and bins, on a machine of which one bin takes the pieces without a stop.

    After a pass the bins are emptied from 1 upwards and fed again, each in the order that it filled.
    """
    if bins < 3:
        raise SettingError(f"sorting needs at least 3 bins, one of them for rejects, not {bins}")
    points, base = sorted(set(filter(None, stops))), bins - 1
    passes = LEAST_PASSES
    while base**passes < len(points):
        passes += 1
    walked: Counter[str] = Counter()
    placements = {}
    for rank, point in enumerate(points):
        walked[point.route] += 1
        digits = tuple(1 + rank // base**power % base for power in range(passes))
        placements[point] = Placement(route=point.route, sequence=walked[point.route], bins=digits)
    return [placements[stop] if stop else Placement(bins=(REJECT_BIN,) * passes) for stop in stops]


def around_placed(stops: Sequence[Stop | None], earlier: Sequence[Placement | None]) -> list[Placement]:
    """Place new pieces without moving those that `earlier` has in bins.

    A new one joins those of its door, or of the nearest in its 동. One whose 동 has no bins is rejected with
    its route, and the sequence of the point that it goes before.
    """
    binned = [(stop, one) for stop, one in zip(stops, earlier, strict=True) if one and one.is_in_bins]
    at = {stop: placement for stop, placement in binned if stop}
    points, rejected = sorted(at), binned[0][1].rejected()

    def place(stop: Stop | None) -> Placement:
        if stop is None or stop in at:
            return at[stop] if stop else rejected
        following = bisect_left(points, stop)
        for neighbour in points[max(0, following - 1) : following + 1]:
            if neighbour._replace(flat=stop.flat) == stop:
                return at[neighbour]
        last = at[points[following - 1]] if following else rejected
        passed = last.sequence or 0 if last.route == stop.route else 0
        return replace(rejected, route=stop.route, sequence=passed + 1)

    return [one if one and one.is_in_bins else place(stop) for stop, one in zip(stops, earlier, strict=True)]


class Sorting(NamedTuple):
    """The result of sorting a batch."""

    records: list[SortRecord]  # in the order of delivery, then those to file by hand, and then the rejects
    moved: int  # pieces that were in other bins before


def sort_batch(store: Store, plan: Plan, bins: int | None, keep_bins: bool) -> Sorting:
    """Put the open batch into delivery order, and store each piece's bins.

    `keep_bins` leaves placed pieces where they are. Without a count of `bins`, kept ones may be any, and new
    ones are for the usual machine.
    """
    with store.writing():
        pieces = store.pieces()
        stops, earlier = (
            [plan.stop_of(piece.record) for piece in pieces],
            [piece.placement for piece in pieces],
        )
        binned = {place: one for place, one in enumerate(earlier) if one and one.is_in_bins}
        if keep_bins and any(
            one.route != getattr(stops[place], "route", None) for place, one in binned.items()
        ):
            raise SettingError("the bins were given by another plan; to keep them, sort with that one")
        if keep_bins and binned:
            if bins and (highest := max(max(one.bins) for one in binned.values())) >= bins:
                raise TooFewBins(
                    f"mail is in bin {highest}, which a machine of {bins} bins lacks; sort afresh"
                )
            placements = around_placed(stops, earlier)
        else:
            placements = sequence(stops, bins := bins or USUAL_BINS)
        store.place(zip((piece.id for piece in pieces), placements, strict=True))
        store.rows(
            f"UPDATE batches SET sorts = sorts + 1, bins = ifnull(?, bins) WHERE id = {OPEN_BATCH}", bins
        )
    # Those to file by hand before one stop share its sequence, and so their own stops order them.
    in_order = sorted(range(len(pieces)), key=lambda place: stops[place] or ())
    records = [pieces[place]._replace(placement=placements[place]).sort_record for place in in_order]
    records.sort(
        key=lambda one: (one.route is None, not one.is_in_bins, one.bins[::-1], one.route, one.sequence)
    )
    return Sorting(records, sum(one.bins != placements[place].bins for place, one in binned.items()))
