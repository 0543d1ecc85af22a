"""Lists the addresses that a lattice could be, each with its evidence in nats.

That the road or the building is missing from the directory is a hypothesis like any other. It is
what keeps a new building from being sent to the listed one next door.
"""

import heapq
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from postnet.address.directory.buildings import District
from postnet.address.directory.entries import Zone
from postnet.address.directory.regions import current_postcode_prefix
from postnet.address.matching.hypothesis import Hypothesis, Kind
from postnet.address.matching.lattice import Lattice
from postnet.address.matching.lexicon import Mention
from postnet.address.matching.names import DistrictNames, Gazetteer, Level, Trail, evidence_for, extend
from postnet.address.matching.numbers import NumberReading, read_numbers, with_lot_sub
from postnet.address.matching.postcodes import agreement, find_postcodes

UNLISTED_BUILDING = 4.5  # about 1.6% of real addresses are newer than the directory
LISTED_NEXT_DOOR = 2.0  # more, where the same road and number are listed in another district
UNLISTED_ROAD = 8.5  # a new road is rare, and rarer still one that differs from a listed one by a syllable
UNLISTED_BRANCH = 6.0  # but a new 238번길 usually has a 236번길 beside it
NO_NUMBER = 4.0
LOT_ADDRESS = 1.0
VAGUE_POSTCODE = 0.7  # share of a postcode's evidence when it only has to lie in the district
MAX_MENTIONS = 24  # of one kind; only an unreadable line offers more, and then they are all guesses
CLEAR_COST = 2.0  # a name or a lot that costs no more was read, not guessed
LEGIBLE_NUMBER = 1.1  # past this, the true number may be none of the readings

_POSTCODE_KNOWN = (Kind.BUILDING, Kind.IN_RANGE, Kind.LOT)  # an unlisted building may have a new one
_ROAD_SHAPE = re.compile(
    r"[0-9A-Z가-힣.·]+(?:로|길|거리)(?:\s?[0-9]+(?: ?번?[가-힣]?길|[가-힣]{0,3}[길로]))?(?![가-힣])"
)
_BARE_NUMBER = re.compile(r" [0-9]{1,3}(-[0-9]{1,2})?(?![0-9-]| ?[층동호F]| [0-9] )")


class Search:
    """The hypotheses for one lattice."""

    def __init__(self, gazetteer: Gazetteer, lattice: Lattice) -> None:
        self.gazetteer, self.lattice = gazetteer, lattice
        self.regions = _likeliest(gazetteer.find_regions(lattice))
        self.postcodes = find_postcodes(lattice)
        self._numbers: dict[int, list[NumberReading]] = {}
        self._searched: dict[District, list[Hypothesis]] = {}
        shapes = _ROAD_SHAPE.finditer(lattice.text)
        self._road_shapes = [self._as_read(*map(lattice.slot_at, match.span())) for match in shapes]

    def hypotheses(self) -> list[Hypothesis]:
        """Best first, one for each distinct answer."""
        directory = self.gazetteer.directory
        districts: list[District] = []
        for region in self.regions:
            districts += self.gazetteer.named_by.get(region.name, [])
        for postcode in (postcode for written in self.postcodes for postcode in written.readings):
            districts += directory.districts_with_postcode(postcode)
        found = self._ranked(districts)
        if found and (found[0].names_its_district or found[0].postcode_evidence > 0):
            return found
        # Nothing says which district is meant, so every one with such a road is a rival.
        for road in _likeliest(self.gazetteer.roads.find(self.lattice)):
            if self._numbers_at(road.end):
                districts += directory.districts_by_road[road.name]
        return self._ranked(districts)

    def _ranked(self, districts: Iterable[District]) -> list[Hypothesis]:
        """Search those of `districts` that are new, and rank all that has been found so far."""
        for district in districts:
            if district not in self._searched:
                self._searched[district] = list(self._in(self.gazetteer.names_of[district]))
        return _reconciled([one for found in self._searched.values() for one in found])

    def _in(self, names: DistrictNames) -> Iterator[Hypothesis]:
        trails = names.trails(self.lattice, self.regions)
        roads = _likeliest(names.roads.find(self.lattice))
        if trails:
            after_names = max(trails, key=lambda trail: trail.score).last.end
            if not any(road.start >= after_names and road.cost <= CLEAR_COST for road in roads):
                roads += _likeliest(names.roads.match(self.lattice, after_names, edits=True))
        # Whatever had to be corrected into a listed road could also be right as it stands.
        corrected = [self._as_read(road.start, road.end) for road in roads if road.cost > CLEAR_COST]
        for name in dict.fromkeys(self._road_shapes + corrected):
            trail = extend(trails, Level.ROAD, name, self.lattice)
            belongs_here = len(trail.steps) > 1 or any(road.end == name.end for road in roads)
            if belongs_here and name.name not in names.roads:
                yield self._off_directory(names, trail)
        for road in roads:
            yield from self._on_road(names, extend(trails, Level.ROAD, road, self.lattice))
        yield from self._lots(names, trails)

    def _lots(self, names: DistrictNames, trails: list[Trail]) -> Iterator[Hypothesis]:
        for trail in trails:
            # A locality's name alone is too common to place a lot.
            if trail.level >= Level.TOWN and len(trail.steps) > 1:
                numbers = self._numbers_at(trail.last.end)
                if numbers and numbers[0].cost <= CLEAR_COST:  # nothing can confirm a lot's number
                    lot = with_lot_sub(self.lattice, numbers[0])
                    locality = names.within(trail, names.district.zones)
                    # Several 리 of an 읍 each have a lot of this number, and only one may have a building.
                    one_locality = len({zone[1:] for zone in locality}) == 1
                    zones, built = names.district.on_lot(
                        locality * one_locality, lot.marker == "산", lot.number
                    )
                    hypothesis = self._hypothesis(Kind.LOT, names, trail, lot, zones or locality, LOT_ADDRESS)
                    yield replace(hypothesis, on_lot=built[0]) if len(built) == 1 else hypothesis

    def _as_read(self, start: int, end: int) -> Mention:
        return Mention("".join(slot.best for slot in self.lattice.slots[start:end]), start, end, 0.0)

    def _off_directory(self, names: DistrictNames, trail: Trail) -> Hypothesis:
        number = next(iter(self._numbers_at(trail.last.end)), None)
        prior = UNLISTED_BRANCH if any(map(str.isdecimal, trail.last.name)) else UNLISTED_ROAD
        return self._hypothesis(Kind.UNLISTED_ROAD, names, trail, number, names.district.zones, prior)

    def _on_road(self, names: DistrictNames, trail: Trail) -> Iterator[Hypothesis]:
        road, district = trail.last.name, names.district
        numbers = [
            number for number in self._numbers_at(trail.last.end) if self._may_number(names, road, number)
        ]
        whole_road = district.zones_of(road)
        if not numbers or numbers[0].cost > LEGIBLE_NUMBER:
            yield self._hypothesis(Kind.NO_NUMBER, names, trail, None, whole_road, NO_NUMBER)
        for number in numbers:
            zones = names.within(trail, district.zones_of(road, number.number))
            kind, prior = Kind.BUILDING, 0.0
            if not zones:
                zones = names.within(trail, district.zones_in_range(road, number.number))
                kind, prior = Kind.IN_RANGE, UNLISTED_BUILDING if district.lists_buildings else 0.0
            for postcode in dict.fromkeys(zone.postcode for zone in zones):
                same = [zone for zone in zones if zone.postcode == postcode]
                yield self._hypothesis(kind, names, trail, number, same, prior)
            if not zones:
                yield self._hypothesis(
                    Kind.UNLISTED_BUILDING, names, trail, number, whole_road, UNLISTED_BUILDING
                )

    def _may_number(self, names: DistrictNames, road: str, reading: NumberReading) -> bool:
        """Rule out a lot's 산, a postcode, and the 38 of `월드컵북로38 125`, which may have lost its 길."""
        number = reading.number
        if reading.marker == "산" or (number.main >= 10_000 and not names.district.zones_of(road, number)):
            return False
        if min(number) >= 100 and max(number) < 1000:  # the form of an old postcode, and of a flat
            return bool(names.district.zones_of(road, number))
        has_branch = f"{road}{number}길" in names.roads
        return not (has_branch and _BARE_NUMBER.match(self.lattice.text_from(reading.end)))

    def _hypothesis(
        self,
        kind: Kind,
        names: DistrictNames,
        trail: Trail,
        number: NumberReading | None,
        zones: list[Zone],
        prior: float,
    ) -> Hypothesis:
        own_digits = range(trail.last.end, number.end if number else 0)
        written = [one for one in self.postcodes if one.first_slot not in own_digits]
        zones = names.within(trail, zones)
        postcodes = {zone.postcode for zone in zones}
        postcode, evidence = agreement(written, postcodes)
        if postcode:
            zones = [zone for zone in zones if zone.postcode == postcode]
        elif len(postcodes) == 1 and kind in _POSTCODE_KNOWN:
            (postcode,) = postcodes
        if prefix := current_postcode_prefix(names.district.sido, names.district.sigungu):
            # The listed postcode still points here, but only a current one may be passed on.
            current = {code for one in written for code in one.readings if code.startswith(prefix)}
            postcode, current_evidence = agreement(written, current)
            evidence = max(evidence, current_evidence)
        weight = VAGUE_POSTCODE if kind is Kind.UNLISTED_ROAD else 1.0
        score = trail.score + weight * evidence - prior - (number.cost if number else 0.0)
        return Hypothesis(
            kind, names.district, trail, number, tuple(zones), postcode, tuple(written), evidence, score
        )

    def _numbers_at(self, position: int) -> list[NumberReading]:
        if position not in self._numbers:
            self._numbers[position] = read_numbers(self.lattice, position)
        return self._numbers[position]


def _likeliest(mentions: list[Mention]) -> list[Mention]:
    return heapq.nlargest(MAX_MENTIONS, mentions, key=evidence_for)


def _reconciled(found: list[Hypothesis]) -> list[Hypothesis]:
    """Weigh hypotheses against each other, and keep the best for each answer."""
    listed = {(one.road, one.number) for one in found if one.kind is Kind.BUILDING}
    for index, one in enumerate(found):
        if one.kind is Kind.UNLISTED_BUILDING and (one.road, one.number) in listed:
            found[index] = replace(one, score=one.score - LISTED_NEXT_DOOR)
    # Where a place is written both ways, the road address is the one that can be verified.
    buildings = [one for one in found if one.kind is Kind.BUILDING and one.trail.last.cost <= CLEAR_COST]
    found = [one for one in found if one.kind is not Kind.LOT or not any(map(one.repeats, buildings))]
    distinct: dict[tuple[object, ...], Hypothesis] = {}
    for hypothesis in sorted(found, key=lambda hypothesis: -hypothesis.score):
        distinct.setdefault(hypothesis.identity, hypothesis)
    return list(distinct.values())
