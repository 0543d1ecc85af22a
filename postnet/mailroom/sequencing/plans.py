"""A sort plan: which route serves each address, and in what order (see docs/sorting.md)."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from postnet.address.directory.entries import Number
from postnet.address.directory.regions import plain_name
from postnet.mailroom.sequencing.doors import Door, door_of
from postnet.results import Address, Record

EVERY_NUMBER = Number(0), Number(1 << 16)
LONG_RANGE = 512  # main numbers; a range of more is compared with every other row
NUMBER = r"([0-9]{1,5})(?:-([0-9]{1,4}))?"
SITE_ROUTE = "site"  # of the roster's places that no row of a plan covers


class Stop(NamedTuple):
    """A delivery point. Stops sort in the order of delivery."""

    route_order: int
    walk: tuple[int | str, ...]
    route: str
    flat: tuple[int | str, ...] = ()  # within the building or the 동 that the walk ends at


class Stretch(NamedTuple):
    """What one row covers: numbers of a road, or lots. An empty name or postcode stands for any."""

    step: tuple[int, int]  # its order in the walk, and its line
    route: str
    district: tuple[str, str]
    road: str
    localities: frozenset[tuple[str, str]]  # each a town and a 리
    postcode: str
    first: Number
    last: Number
    sides: tuple[int, ...]
    mountain: bool = False
    blocks: tuple[int, ...] = ()  # the ranks of the first and the last 동 of an estate

    @property
    def breadth(self) -> tuple[float, ...]:
        """The narrowest row counts: by its numbers, and then by whatever else narrows it."""
        numbers = abs(self.last.main - self.first.main) + 0.5 * (self.first != self.last)
        villages = any(ri for _, ri in self.localities)
        narrowing = (len(self.sides) == 1) + bool(self.postcode) + bool(self.localities) + villages
        return (
            abs(self.blocks[1] - self.blocks[0]) if self.blocks else math.inf,
            not self.road and not numbers < EVERY_NUMBER[1].main,
            numbers,
            -narrowing,
            len(self.localities),
        )

    def holds(self, number: Number) -> bool:
        """Tell whether a building's number is within the range, and on a side that it serves."""
        low, high = sorted((self.first, self.last))
        with_subs = number.main == high.main and not high.sub and low != high  # 1 to 9 includes 9-2
        return (low <= number <= high or with_subs) and number.main % 2 in self.sides

    def covers(self, address: Address, postcode: str | None, door: Door | None) -> bool:
        """Tell whether the postcode, the locality and the 동 fit, whatever the number."""
        town, ri = address.eupmyeon or address.dong or "", plain_name(address.ri or "")
        return (
            self.postcode in ("", postcode)
            and (not self.localities or not self.localities.isdisjoint({(town, ri), (town, "")}))
            and (not (self.blocks and door) or min(self.blocks) <= door.block <= max(self.blocks))
        )

    def conflicts_with(self, other: "Stretch") -> bool:
        """Tell whether some address is on both routes, and neither row is the other's exception."""
        if self.route == other.route or self.mountain != other.mountain:
            return False
        if sorted(self.blocks) != sorted(other.blocks) and not _interlock(self.blocks, other.blocks):
            return False
        (low, high), (other_low, other_high) = (sorted((one.first, one.last)) for one in (self, other))
        shared = (Number(max(low.main, other_low.main) + step) for step in (0, 1))
        meet = any(self.holds(number) and other.holds(number) for number in (max(low, other_low), *shared))
        apart = (self.postcode and other.postcode and self.postcode != other.postcode) or (
            self.localities and other.localities and self.localities.isdisjoint(other.localities)
        )
        nested = (low <= other_low and other_high <= high) or (other_low <= low and high <= other_high)
        nested &= not _interlock(self.blocks, other.blocks)
        return meet and not apart and (self.breadth == other.breadth or not nested)


def _interlock(one: tuple[int, ...], other: tuple[int, ...]) -> bool:
    """Tell whether two ranges of 동 overlap, and neither lies within the other."""
    if not (one and other):
        return False
    (low, high), (other_low, other_high) = sorted((sorted(one), sorted(other)))
    return low < other_low <= high < other_high


class Stretches:
    """Those of one road, or of a district's lots. A number finds its own without a look at the others."""

    def __init__(self) -> None:
        self._single: dict[int, dict[int, list[Stretch]]] = defaultdict(lambda: defaultdict(list))
        self._ranges: dict[int, list[Stretch]] = defaultdict(list)  # under each main number that they reach
        self._long: list[Stretch] = []

    def add(self, stretch: Stretch) -> None:
        """Index a stretch by its numbers."""
        if stretch.first == stretch.last:
            self._single[stretch.first.main][stretch.first.sub].append(stretch)
        elif len(mains := _mains(stretch.first, stretch.last)) > LONG_RANGE:
            self._long.append(stretch)
        else:
            for main in mains:
                self._ranges[main].append(stretch)

    def near(self, first: Number, last: Number) -> list[Stretch]:
        """List in the plan's order all that may hold one of those numbers, or a single one's main number."""
        mains = _mains(first, last)
        few = (
            mains
            if len(mains) <= LONG_RANGE
            else [one for one in {*self._single, *self._ranges} if one in mains]
        )
        groups = [self._long]
        for main in few:
            subs = self._single.get(main, {})
            groups.append(self._ranges.get(main, []))
            groups += [subs.get(sub, []) for sub in (0, first.sub)] if first == last else subs.values()
        by_line = {one.step[1]: one for group in groups for one in group}
        return [by_line[line] for line in sorted(by_line)]


def _mains(first: Number, last: Number) -> range:
    return range(min(first.main, last.main), max(first.main, last.main) + 1)


@dataclass
class Plan:
    """A site's routes, and what each one serves."""

    routes: dict[str, int] = field(default_factory=dict)  # in the order of their first row
    by_postcode: dict[str, str] = field(default_factory=dict)
    by_place: dict[str, Stop] = field(default_factory=dict)  # by the first words of a roster's places
    # By district and road; those of lots and of whole localities have no road.
    by_road: dict[tuple[str, str, str], Stretches] = field(default_factory=lambda: defaultdict(Stretches))

    def stop_of(self, record: Record) -> Stop | None:
        """Find where an accepted piece is delivered. With no rows at all, each postcode is a route."""
        if record.address is None:
            return None
        door = door_of(record)
        if record.roster is None:
            return self._by_address(record.address, record.postcode, door)
        words = record.roster.place.split()
        for count in range(len(words), 0, -1):
            if row := self.by_place.get(" ".join(words[:count])):
                return row._replace(walk=(*row.walk, door.place))
        planned = self._by_address(record.address, record.postcode, door) if self.routes else None
        return planned or Stop(self.routes.get(SITE_ROUTE, len(self.routes)), (2, door.place), SITE_ROUTE)

    def reaches(self, address: Address, postcode: str | None) -> bool:
        """Tell whether a route may serve an address, in whichever 동 of it.

        One without a road cannot be compared with rows of roads, so any in its district will do.
        """
        number = number_of(address.number or address.lot or "") or Number(0)
        if postcode in self.by_postcode or self._narrowest(address, postcode, number, None):
            return True
        district = address.sido or "", address.sigungu or ""
        return not address.road and any(key[:2] == district and key[2] for key in self.by_road)

    def _by_address(self, address: Address, postcode: str | None, door: Door) -> Stop | None:
        number = number_of(address.number or address.lot or "") or Number(0)
        street = address.road or "~" + " ".join(filter(None, (address.eupmyeon, address.dong, address.ri)))
        way = 1 if number.main % 2 else -1  # up the odd side, and back down the even
        unplanned = street, -way, way * number.main, way * number.sub
        if stretch := self._narrowest(address, postcode, number, door):
            way = -1 if stretch.last < stretch.first else 1
            in_a_locality = not stretch.road and (stretch.first, stretch.last) == EVERY_NUMBER
            walk = unplanned if in_a_locality else (way * number.main, way * number.sub)
            block = -door.block if stretch.blocks and stretch.blocks[1] < stretch.blocks[0] else door.block
            steps = 0, *stretch.step, *walk, block, door.place
            return Stop(self.routes[stretch.route], steps, stretch.route, door.flat)
        route = self.by_postcode.get(postcode or "") if self.routes else postcode
        if route is None:
            return None
        return Stop(
            self.routes.get(route, 0),
            (1, postcode or "", *unplanned, door.block, door.place),
            route,
            door.flat,
        )

    def _narrowest(
        self, address: Address, postcode: str | None, number: Number, door: Door | None
    ) -> Stretch | None:
        district, lot = (address.sido or "", address.sigungu or ""), number_of(address.lot or "")
        held = []
        for road, own in ((address.road, number), ("", lot)):
            stretches = None if road is None else self.by_road.get((*district, road))
            for one in stretches.near(own or Number(0), own or Number(0)) if stretches else ():
                whole = (one.first, one.last) == EVERY_NUMBER and len(one.sides) == 2
                on_mountain = not road and (address.lot or "").startswith("산")
                if one.covers(address, postcode, door) and (whole or (own and one.mountain == on_mountain)):
                    # A building with no row of its own goes with its main number.
                    exact = whole or (own is not None and one.holds(own))
                    if exact or (own and one.holds(Number(own.main))):
                        held.append((one.breadth[:2], exact == whole, one.breadth, one))
        return min(held, key=lambda row: row[:3])[3] if held else None


def number_of(text: str) -> Number | None:
    """Parse the first building number in a text, such as 12 or 12-3."""
    found = re.search(NUMBER, text)
    return Number(int(found[1]), int(found[2] or 0)) if found else None
