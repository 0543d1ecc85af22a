"""What the last sort gave: a count of every piece, and for each route the sheet that its carrier walks by."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Literal

from postnet.mailroom.sequencing.doors import door_of, in_natural_order
from postnet.mailroom.store.pieces import IN_THE_PILE, Piece, Store, unpacked_placement
from postnet.mailroom.store.schema import HANDED_OVER, OPEN_BATCH
from postnet.results import Address, Placement, Record

# `unsorted` came or was answered after the last sort. `no_route` has an address that the plan lacks.
Fate = Literal[
    "in_bins", "by_hand", "unsorted", "no_route", "review", "return_to_sender", "undeliverable", "handed_over"
]


@dataclass(frozen=True)
class Delivery:
    """The mail for one name in one flat."""

    detail: str
    name: str
    ids: list[int]
    duplicates: int  # of those, that nobody has kept or removed yet
    registered: int  # of those, that somebody must sign for


@dataclass(frozen=True)
class SheetStop:
    """One stop on a route's sheet, with its mail."""

    sequence: int
    bins: tuple[int, ...]
    by_hand: bool  # Its mail is among the rejects, and goes just before the stop of this sequence.
    postcode: str | None
    address: Address  # without a detail
    deliveries: list[Delivery]
    place: str | None  # of the roster; the details of its deliveries are then departments


@dataclass(frozen=True)
class RouteSheet:
    """What one route's carrier delivers."""

    route: str
    pieces: int
    stops: list[SheetStop]  # in walking order


def tally(store: Store) -> dict[Fate, int]:
    """Count the open batch's pieces by what became of them. Each is counted once."""
    answered = f"SELECT piece FROM history WHERE sorts = (SELECT sorts FROM batches WHERE id = {OPEN_BATCH})"
    counts: Counter[Fate] = Counter()
    for state, packed, is_answered, count in store.rows(
        f"SELECT iif({HANDED_OVER}, 'handed_over', state), placement, "
        f"id IN ({answered} AND state != 'kept'), count(*) FROM pieces "
        f"WHERE batch = {OPEN_BATCH} AND state != 'removed' GROUP BY 1, 2, 3"
    ):
        placement = unpacked_placement(packed)
        if state not in ("accepted", "corrected"):
            counts[state] += count
        elif placement and placement.route is not None:
            counts["in_bins" if placement.is_in_bins else "by_hand"] += count
        else:
            counts["unsorted" if is_answered or placement is None else "no_route"] += count
    return dict(counts)


def route_sheets(store: Store) -> list[RouteSheet]:
    """Give the sheets in the order of delivery, without what has been handed over."""
    routes: dict[str, dict[tuple[Placement, object], list[Piece]]] = defaultdict(dict)
    left = store.where(f"{IN_THE_PILE} AND NOT {HANDED_OVER}")
    placed = [(one, one.placement) for one in left if one.placement]
    for piece, placement in sorted(placed, key=lambda pair: (not pair[1].is_in_bins, pair[1].bins[::-1])):
        if placement.route is not None and (address := piece.record.address):
            row = piece.record.roster
            where = row.place if row else (piece.record.postcode, replace(address, detail=None))
            routes[placement.route].setdefault((placement, where), []).append(piece)
    signed_for = f"SELECT id FROM pieces CROSS JOIN arrivals ON piece = id WHERE {IN_THE_PILE} AND registered"
    registered = {id_ for (id_,) in store.rows(signed_for)}
    return [
        RouteSheet(
            route,
            sum(map(len, stops.values())),
            sorted(
                (_stop(stop[0], pieces, registered) for stop, pieces in stops.items()), key=_place_in_the_walk
            ),
        )
        for route, stops in routes.items()
    ]


def _stop(placement: Placement, pieces: list[Piece], registered: set[int]) -> SheetStop:
    first, mail = pieces[0].record, defaultdict(list)
    for record in sorted((piece.record for piece in pieces), key=lambda one: (door_of(one), _whom(one))):
        mail[_whom(record)].append(record)
    deliveries = [
        Delivery(
            *whom,
            [one.id or 0 for one in own],
            sum(one.duplicate_of is not None for one in own),
            sum(one.id in registered for one in own),
        )
        for whom, own in mail.items()
    ]
    return SheetStop(
        placement.sequence or 0,
        placement.bins,
        not placement.is_in_bins,
        first.postcode,
        replace(first.address or Address(), detail=None),
        deliveries,
        first.roster.place if first.roster else None,
    )


def _whom(record: Record) -> tuple[str, str]:
    if row := record.roster:
        return row.department or "", row.name or record.recipient or ""
    return (record.address and record.address.detail) or str(record.unit or ""), record.recipient or ""


def _place_in_the_walk(stop: SheetStop) -> tuple[object, ...]:
    return stop.sequence, not stop.by_hand, in_natural_order(stop.place or str(stop.address))
