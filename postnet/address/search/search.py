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
from postnet.address.directory.regions import SIDO_NAMES
from postnet.address.parsing.lattice import Lattice
from postnet.address.parsing.lexicon import Mention
from postnet.address.parsing.localities import Level
from postnet.address.parsing.names import (
    CHARACTER_EVIDENCE,
    MAX_SKIPPED,
    DistrictNames,
    Gazetteer,
    Trail,
    evidence_for,
    extend,
    is_word,
    starts_mid_word,
)
from postnet.address.parsing.numbering import may_be_on_a_lane
from postnet.address.parsing.numbers import NumberReading, must_hold_number, read_numbers, with_lot_sub
from postnet.address.parsing.postcodes import EVIDENCE, agreement, find_postcodes, stale_prefix
from postnet.address.parsing.slips import slipped_roads, with_a_lost_start
from postnet.address.parsing.western import LOOSE, Words, may_be_western
from postnet.address.search.hypothesis import Hypothesis, Kind
from postnet.io.text import is_syllable

UNLISTED_BUILDING = 4.5  # about 1.6% of real addresses are newer than the directory
LISTED_NEXT_DOOR = 2.0  # more, where the same road and number are listed in another district
UNLISTED_ROAD = 8.5  # a new road is rare, and rarer still one that differs from a listed one by a syllable
UNLISTED_BRANCH = 6.0  # but a new 238번길 usually has a 236번길 beside it
NO_NUMBER = 4.0
LOT_ADDRESS = 1.0
NAMED_PLACE = 3.0  # for a locality with the name of a building, and no number
BRACKETED = 6.0  # for a locality of the address, in the brackets that follow it
OTHER_REGION = 8.0  # for a region of a western address that is not the hypothesis's
VAGUE_POSTCODE = 0.7  # share of a postcode's evidence when it only has to lie in the district
NEW_POSTCODE = 0.5  # the same, when the directory does not know it on the road
WESTERN_ROAD = 4  # syllables that an unknown road in Latin letters counts for
MAX_MENTIONS = 24  # of one kind; only an unreadable line offers more, and then they are all guesses
CLEAR_COST = 2.0  # a name or a lot that costs no more was read, not guessed
LEGIBLE_NUMBER = 1.1  # past this, the true number may be none of the readings

_POSTCODE_KNOWN = (Kind.BUILDING, Kind.IN_RANGE)  # an unlisted building may have a new one
_OF_A_LOCALITY = (Kind.LOT, Kind.PLACE)
_ROAD_SHAPE = re.compile(
    r"[0-9A-Z가-힣ㄱ-ㅣ.·]+(?:로|길|거리)(?:\s?[0-9]+(?: ?번?[가-힣]?길|[가-힣]{0,3}[길로]))?(?![가-힣])"
)
_BRANCH = re.compile(r"(?P<trunk>[^0-9]*)[0-9][0-9.·]*번?[가나다라마바사아자차카타파하안]?[길로]")
_LATIN_BRANCH = re.compile(r"[0-9].*[A-Za-z]")
_BRACKETS = re.compile(r"\(([^()]*)")
_BUILDING_NAME = re.compile(
    r" ?[^\n0-9,(][^\n,(]{1,24}?( ?[0-9A-Z가-하]+동\b| ?[0-9]+[호층]|아파트|빌딩|빌라|타워|오피스텔|맨션)"
)
_HALF_PADDED = re.compile(r"[1-9][0-9]{2,3}-0[0-9]{3}")  # by a register, or else a telephone number
_BARE_NUMBER = re.compile(r" [0-9]{1,3}(-[0-9]{1,2}|-[0-9][2-9][0-9])?(?![0-9-]| ?[층동호F]| [0-9] )")


class Search:
    """One search of the gazetteer's directory for the address in a lattice."""

    def __init__(self, gazetteer: Gazetteer, lattice: Lattice) -> None:
        self.gazetteer, self.lattice = gazetteer, lattice
        self.regions = _likeliest(gazetteer.find_regions(lattice))
        self.postcodes = find_postcodes(lattice)
        self._numbers: dict[int, list[NumberReading]] = {}
        self._searched: dict[District, list[Hypothesis]] = {}
        shapes = _ROAD_SHAPE.finditer(lattice.text)
        self._road_shapes = [self._as_read(*map(lattice.slot_at, match.span())) for match in shapes]

    def hypotheses(self) -> list[Hypothesis]:
        """List one hypothesis for each distinct answer, best first."""
        found = self._korean()
        if (not found or found[0].kind is not Kind.BUILDING) and may_be_western(self.lattice.text):
            found = _reconciled([*found, *self._western()])
        return found

    def _korean(self) -> list[Hypothesis]:
        directory = self.gazetteer.directory
        coded = [
            district
            for written in self.postcodes
            for postcode in written.readings
            for district in directory.districts_with_postcode(postcode)
        ]
        districts = self._named_by(self.regions)
        found = self._ranked([district for district in districts if district in coded[:1]])
        if found and _is_beyond_doubt(found[0]):
            # No other district can explain these names, but the rest of the text may hold another address.
            start, end = found[0].extent
            return self._ranked(self._named_by(one for one in self.regions if not start <= one.start < end))
        districts += coded
        found = self._ranked(districts)
        if found and (found[0].names_its_district or found[0].postcode_evidence > 0):
            return found
        # Nothing says which district is meant, so every one with such a road is a rival.
        for road in _likeliest(self.gazetteer.roads.find(self.lattice)):
            if self._numbers_at(road.end):
                districts += directory.districts_by_road[road.name]
        return self._ranked(districts)

    def _named_by(self, regions: Iterable[Mention]) -> list[District]:
        return [district for region in regions for district in self.gazetteer.named_by.get(region.name, [])]

    def _ranked(self, districts: Iterable[District]) -> list[Hypothesis]:
        """Search those of `districts` that are new, and rank all that has been found so far."""
        for district in districts:
            if district not in self._searched:
                self._searched[district] = list(self._in(self.gazetteer.names_of[district]))
        return _reconciled([one for found in self._searched.values() for one in found])

    def _in(self, names: DistrictNames) -> Iterator[Hypothesis]:
        trails = names.trails(self.lattice, self.regions)
        roads = _likeliest(names.roads.find(self.lattice))
        if trails or self.postcodes:
            roads += self._guessed_roads(names, trails, roads)
        # Whatever had to be corrected into a listed road could also be right as it stands.
        roads = [road for road in roads if not self._is_tail(road, roads)]
        corrected = [
            self._as_read(road.start, road.end)
            for road in roads
            if road.cost > CLEAR_COST and not self._cuts_a_word(road)
        ]
        for name in dict.fromkeys(self._road_shapes + corrected):
            trail = extend(trails, Level.ROAD, name, self.lattice)
            belongs_here = len(trail.steps) > 1 or any(road.end == name.end for road in roads)
            if belongs_here and name.name not in names.roads:
                yield self._off_directory(names, trail, self._numbers_at(name.end))
        for road in roads:
            trail = extend(trails, Level.ROAD, road, self.lattice)
            yield from self._on_road(names, trail, self._numbers_at(road.end))
        yield from self._lots(names, trails)

    def _guessed_roads(self, names: DistrictNames, trails: list[Trail], read: list[Mention]) -> list[Mention]:
        """Guess the road after the district's names, where none that was `read` explains the text."""
        ends = [step.end for _, step in max(trails, key=lambda trail: trail.score).steps] if trails else [0]
        after_names = ends[-1]
        clear = [road for road in read if road.end > after_names and road.cost <= CLEAR_COST]
        guessed = []
        if trails and not any(road.start >= after_names for road in clear):
            guessed = _likeliest(names.roads.match(self.lattice, after_names, edits=True))
            for end in sorted({road.end for road in guessed}):
                guessed += with_a_lost_start(names.roads, self._as_read(after_names, end))
        if (clear and not self.postcodes) or any(self._explains(names, trails, road) for road in clear):
            return guessed
        # A road may begin with a locality's name, or follow a word that is unknown.
        slots = self.lattice.slots[after_names : after_names + MAX_SKIPPED]
        starts = set(ends)
        starts.update(start for start, slot in enumerate(slots, after_names) if slot.gap > 0.5)
        slipped = (
            road for start in sorted(starts) for road in slipped_roads(names.roads, self.lattice, start)
        )
        return guessed + [road for road in slipped if self._bears_out(names, trails, road, bool(clear))]

    def _explains(self, names: DistrictNames, trails: list[Trail], road: Mention) -> bool:
        """Tell whether the road is a whole word, and has a legible number and a written postcode."""
        numbers = self._numbers_at(road.end)
        postcodes = {one.postcode for one in names.district.zones_of(road.name)}
        return (
            any(one.cost <= LEGIBLE_NUMBER and self._may_number(names, road.name, one) for one in numbers)
            and agreement(self.postcodes, postcodes)[1] > 0
            and not starts_mid_word(extend(trails, Level.ROAD, road, self.lattice), self.lattice)
        )

    def _bears_out(self, names: DistrictNames, trails: list[Trail], road: Mention, has_rival: bool) -> bool:
        """Allow a slip only for a listed building, and against a listed road only with its postcode.

        `학정동 23` is no slip for `학정동로 23`, unless the postcode lies outside that 동.
        """
        postcodes = {
            zone.postcode
            for number in self._numbers_at(road.end)
            for zone in names.district.zones_of(road.name, number.number)
        }
        for trail in trails:
            if trail.last.end == road.end and trail.level >= Level.TOWN and trail.last.cost <= CLEAR_COST:
                postcodes -= {zone.postcode for zone in names.within(trail, names.zones)}
                has_rival = True
        return agreement(self.postcodes, postcodes)[1] > 0 if has_rival else bool(postcodes)

    def _cuts_a_word(self, road: Mention) -> bool:
        last, following = self.lattice.slots[road.end - 1].best, self.lattice.text_from(road.end)[:1]
        return (is_syllable(following) and not self._numbers_at(road.end)) or (
            last.isdecimal() and following.isdecimal()
        )

    def _is_tail(self, road: Mention, roads: list[Mention]) -> bool:
        """Tell whether a road is the end of a longer one in the same word, as 중앙로 is of 목동중앙로."""
        return self.lattice.slots[road.start].gap < 0.5 and any(
            other.start < road.start
            and other.end == road.end
            and other.cost <= (road.cost + 1 if road.slip else min(road.cost + 1, CLEAR_COST))
            for other in roads
        )

    def _western(self) -> Iterator[Hypothesis]:
        """Yield the hypotheses for an address in Latin letters, or in the western order."""
        words, gazetteer = Words(self.lattice), self.gazetteer
        if not (words.road_spans or words.lots):
            return
        regions = words.places(gazetteer.region_spellings)
        districts = self._named_by(regions)
        for postcode in (postcode for written in self.postcodes for postcode in written.readings):
            districts += gazetteer.directory.districts_with_postcode(postcode)
        if not districts:  # a 시도 alone, whose districts are then all rivals
            named = {region.name for region in regions}
            districts = [
                one for one, names in gazetteer.names_of.items() if named.intersection(names.regions[0])
            ]
        for names in map(gazetteer.names_of.__getitem__, dict.fromkeys(districts)):
            places = [*zip(Level, names.regions, strict=False)]
            steps = [(level, one) for level, forms in places for one in regions if one.name in forms]
            steps += [(Level.TOWN, town) for town in words.places(names.town_spellings)]
            foreign = _foreign_regions(regions, [mention for _, mention in steps])
            if not words.road_spans:
                yield from self._western_lots(names, words, steps, OTHER_REGION * foreign)
                continue
            listed = words.roads(names.road_spellings)
            for road in _likeliest(listed):
                trail = _western_trail(steps, road, OTHER_REGION * foreign)
                yield from self._on_road(names, trail, words.numbers(road.start, road.end))
            for span, cost in words.road_spans:
                # As written it is a rival of its listed neighbours, with the evidence of the longest of them.
                near = [road for road in listed if road.end == span.end]
                if not cost and span.start == min((road.start for road in near), default=span.start):
                    if any(road.cost <= LOOSE for road in near):
                        continue
                    length = max((len(road.name) for road in near), default=WESTERN_ROAD)
                    written = self._as_read(span.start, span.end)
                    road = written._replace(cost=CHARACTER_EVIDENCE * (len(written.name) - length))
                    number = words.numbers(span.start, span.end)
                    yield self._off_directory(
                        names, _western_trail(steps, road, OTHER_REGION * foreign), number
                    )

    def _western_lots(
        self, names: DistrictNames, words: Words, steps: list[tuple[Level, Mention]], cost: float
    ) -> Iterator[Hypothesis]:
        """Yield each 동 or 리 with a number, in a district that is named, where no road is written."""
        for span, number in words.lots:
            for name, spelling in names.locality_spellings.costs(span.key).items():
                level = Level.VILLAGE if name.endswith("리") else Level.TOWN
                above = [step for step in steps if step[0] < level]
                trail = _western_trail(above, Mention(name, span.start, span.end, spelling), cost, level)
                if len(trail.steps) > 1 and number.cost <= CLEAR_COST:
                    yield self._lot(names, trail, number)

    def _lot(self, names: DistrictNames, trail: Trail, lot: NumberReading) -> Hypothesis:
        # Several 리 of an 읍 each have a lot of this number, and only one may have a building.
        locality = names.within(trail, names.zones)
        one_locality = len({zone[1:] for zone in locality}) == 1
        zones, built = names.district.on_lot(locality * one_locality, lot.marker == "산", lot.number)
        hypothesis = self._hypothesis(Kind.LOT, names, trail, lot, zones or locality, LOT_ADDRESS)
        return replace(hypothesis, on_lot=built[0]) if len(built) == 1 else hypothesis

    def _lots(self, names: DistrictNames, trails: list[Trail]) -> Iterator[Hypothesis]:
        for trail in trails:
            # A locality's name alone is too common to place a lot.
            if trail.level < Level.TOWN or len(trail.steps) < 2 or starts_mid_word(trail, self.lattice):
                continue
            numbers, locality = self._numbers_at(trail.last.end), names.within(trail, names.zones)
            if not numbers:
                yield from self._named_place(names, trail, locality)
            elif numbers[0].cost <= CLEAR_COST:  # nothing can confirm a lot's number
                yield self._lot(names, trail, with_lot_sub(self.lattice, numbers[0]))

    def _named_place(self, names: DistrictNames, trail: Trail, locality: list[Zone]) -> Iterator[Hypothesis]:
        """Yield a 동 or 리 that a building's name follows, where no road is written."""
        rest, end = self.lattice.text_from(trail.last.end), trail.last.end
        if (
            trail.last.name[-1] not in "동리가"
            or not is_word(trail.last, self.lattice)
            or _has_road(self.lattice)
        ):
            return
        listed = sorted(names.buildings.match(self.lattice, end), key=evidence_for)[-1:]
        built = [
            building
            for name in listed
            if not self.lattice.text_from(name.end)[:1].isalpha()
            or self.lattice.text_from(name.end).startswith("아파트")
            for building in names.district.named_buildings[name.name]
            if building.zone in locality
        ]
        if built or _BUILDING_NAME.match(rest):
            zones = [building.zone for building in built] or locality
            hypothesis = self._hypothesis(Kind.PLACE, names, trail, None, zones, NAMED_PLACE)
            yield replace(hypothesis, on_lot=built[0]) if len(built) == 1 else hypothesis

    def _as_read(self, start: int, end: int) -> Mention:
        return Mention("".join(slot.best for slot in self.lattice.slots[start:end]), start, end, 0.0)

    def _off_directory(self, names: DistrictNames, trail: Trail, numbers: list[NumberReading]) -> Hypothesis:
        number = next(iter(numbers), None)
        branch = _BRANCH.fullmatch(trail.last.name)
        is_branch = branch and (branch["trunk"] in names.roads or names.roads.following(branch["trunk"]))
        prior = UNLISTED_BRANCH if is_branch or _LATIN_BRANCH.search(trail.last.name) else UNLISTED_ROAD
        return self._hypothesis(Kind.UNLISTED_ROAD, names, trail, number, names.district.zones, prior)

    def _on_road(
        self, names: DistrictNames, trail: Trail, numbers: list[NumberReading]
    ) -> Iterator[Hypothesis]:
        road, district = trail.last.name, names.district
        numbers = [number for number in numbers if self._may_number(names, road, number)]
        whole_road = district.zones_of(road)
        rest = self.lattice.text_from(trail.last.end)
        in_a_word = is_syllable(rest[:1])  # as 연지로 is in 연지로얄아파트
        if numbers[0].cost > LEGIBLE_NUMBER and not must_hold_number(rest) if numbers else not in_a_word:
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
        """Rule out a lot's 산, a postcode, a flat, and the 38 of `월드컵북로38 125`, which lacks a 길."""
        number = reading.number
        is_padded = _HALF_PADDED.match(self.lattice.text, self.lattice.offsets[reading.start])
        must_be_listed = number.main >= 10_000 or is_padded
        if reading.marker == "산" or (must_be_listed and not names.district.zones_of(road, number)):
            return False
        if not may_be_on_a_lane(names.district, road, number):
            return False
        has_branch = any(names.district.has_road(f"{road}{number}{end}") for end in ("길", "번길"))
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
        own_digits = range(number.start, number.end) if number else range(0)
        written = [one for one in self.postcodes if one.first_slot not in own_digits]
        zones = names.within(trail, zones)
        end = max(number.end if number else 0, trail.last.end)
        words = {
            word for note in _BRACKETS.findall(self.lattice.text_from(end)) for word in re.split("[ ,]", note)
        }
        noted = [zone for zone in zones if not words.isdisjoint(filter(None, zone[1:]))] if words else []
        postcodes = {zone.postcode for zone in zones}
        postcode, evidence = agreement(written, postcodes)
        if postcode:
            zones = [zone for zone in zones if zone.postcode == postcode]
        elif (
            kind is Kind.UNLISTED_BUILDING or "" in postcodes
        ):  # a new building or 동 may have a new postcode
            own = {
                code
                for one in written
                for code in one.readings
                if code[:3] in names.district.postcode_prefixes
            }
            postcode, evidence = agreement(written, own)
            evidence *= NEW_POSTCODE
        elif len(postcodes) == 1 and (
            kind in _POSTCODE_KNOWN or (kind in _OF_A_LOCALITY and _is_one_dong(zones))
        ):
            (postcode,) = postcodes
        if prefix := stale_prefix(names.district, zones):
            # The listed postcode still points here, but only a current one may be passed on.
            current = {code for one in written for code in one.readings if code.startswith(prefix)}
            postcode, current_evidence = agreement(written, current)
            evidence = max(evidence, current_evidence)
        weight = VAGUE_POSTCODE if kind is Kind.UNLISTED_ROAD else 1.0
        score = trail.score + weight * evidence - prior - (number.cost if number else 0.0)
        if kind is Kind.BUILDING and number:
            score += (trail.last.slip + number.slip) * evidence / EVIDENCE
        score += BRACKETED * (bool(noted) and kind is not Kind.LOT)
        return Hypothesis(
            kind, names.district, trail, number, tuple(zones), postcode, tuple(written), evidence, score
        )

    def _numbers_at(self, position: int) -> list[NumberReading]:
        if position not in self._numbers:
            self._numbers[position] = read_numbers(self.lattice, position)
        return self._numbers[position]


def _likeliest(mentions: list[Mention]) -> list[Mention]:
    return heapq.nlargest(MAX_MENTIONS, mentions, key=evidence_for)


def _is_beyond_doubt(best: Hypothesis) -> bool:
    """Tell whether it is a listed building whose district and postcode are both plainly written."""
    cost = sum(mention.cost for _, mention in best.trail.steps) + (best.number.cost if best.number else 0.0)
    is_confirmed = cost + EVIDENCE - best.postcode_evidence <= CLEAR_COST
    return best.kind is Kind.BUILDING and best.names_its_district and is_confirmed


def _is_one_dong(zones: list[Zone]) -> bool:
    """Tell whether zones lie in one 동. A 행정동 over several does not say which the lot is in."""
    return len({zone.dong for zone in zones}) == 1


def _has_road(lattice: Lattice) -> bool:
    return bool(re.search(r"[로길] ?[0-9]+(?![0-9]| ?[동층호차단])", lattice.text))


def _western_trail(
    steps: list[tuple[Level, Mention]], last: Mention, cost: float, own: Level = Level.ROAD
) -> Trail:
    """Make a trail of the best name of each level that stands apart from `last` and from the others."""
    chosen = {own: last}
    for level, mention in sorted(steps, key=lambda step: -evidence_for(step[1])):
        apart = all(mention.end <= other.start or other.end <= mention.start for other in chosen.values())
        if level not in chosen and apart and evidence_for(mention) > 0:
            chosen[level] = mention
    return Trail(tuple(sorted(chosen.items())), sum(map(evidence_for, chosen.values())) - cost)


def _foreign_regions(regions: list[Mention], own: list[Mention]) -> int:
    """Count the words that plainly name a region which none of `own` names."""
    plain = (one for one in regions if one.cost == 0 and (one.name in SIDO_NAMES or one.name[-1] in "시군구"))
    return len(
        {
            one.start
            for one in plain
            if not any(other.start < one.end and one.start < other.end for other in own)
        }
    )


def _reconciled(found: list[Hypothesis]) -> list[Hypothesis]:
    """Weigh hypotheses against each other, and keep the best for each answer."""
    listed = {(one.road, one.number) for one in found if one.kind is Kind.BUILDING}
    for index, one in enumerate(found):
        if one.kind is Kind.UNLISTED_BUILDING and (one.road, one.number) in listed:
            found[index] = replace(one, score=one.score - LISTED_NEXT_DOOR)
    # Where a place is written both ways, the road address is the one that can be verified.
    buildings = [one for one in found if one.kind is Kind.BUILDING and one.trail.last.cost <= CLEAR_COST]
    found = [one for one in found if one.road is not None or not any(map(one.repeats, buildings))]
    distinct: dict[tuple[object, ...], Hypothesis] = {}
    for hypothesis in sorted(found, key=lambda hypothesis: -hypothesis.score):
        distinct.setdefault(hypothesis.identity, hypothesis)
    return list(distinct.values())
