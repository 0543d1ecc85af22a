"""Reads the names that lead up to a road: 시도, 시군구, 구, 읍면동 and 리."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from postnet.address.directory.buildings import Directory, District
from postnet.address.directory.entries import Zone
from postnet.address.directory.places import bundled_places
from postnet.address.directory.regions import SIDO_NAMES, region_forms, sido_forms
from postnet.address.parsing.lattice import Lattice
from postnet.address.parsing.lexicon import Lexicon, Mention
from postnet.address.parsing.localities import Level, Localities, localities_of
from postnet.address.parsing.western import Spellings
from postnet.io.text import is_syllable

CHARACTER_EVIDENCE = 2.5  # nats for each character that a name accounts for
MID_WORD = 6.0  # for a name that starts inside a word which no other name accounts for
SKIPPED_SLOT = 0.3
MAX_SKIPPED = 9  # slots between two names: room for one that is unreadable or unknown

# No trail skips these: what follows a road and its number, or a bracket, is a note.
_ADDRESS_END = re.compile(r"[로길] ?[0-9]+(?![0-9]| ?[가-힣]{1,2}길|[길로가])|\(")
_LOT_THEN_BRACKET = re.compile(r" ?산? ?[0-9]+(-[0-9]+)?(번지)? ?\( ?")
_BRANCH = re.compile(r"(?m)^(.+로[0-9]+)(번)?길$")


class Trail(NamedTuple):
    """Names of one district read in order, and the evidence that they give together."""

    steps: tuple[tuple[Level, Mention], ...]
    score: float

    @property
    def start(self) -> int:
        """The slot at which its first name starts."""
        return self.steps[0][1].start

    @property
    def last(self) -> Mention:
        """Its last name, as it was found."""
        return self.steps[-1][1]

    @property
    def level(self) -> Level:
        """The level of its last name."""
        return self.steps[-1][0]

    def names(self, *levels: Level) -> list[str]:
        """List its names of those levels."""
        return [mention.name for level, mention in self.steps if level in levels]


class DistrictNames:
    """A district's lexicons, built when an address first points there."""

    def __init__(self, district: District) -> None:
        self.district = district
        self.regions = region_forms(district.sido, district.sigungu)

    @cached_property
    def roads(self) -> Lexicon:
        """The district's roads, with the other spelling of each numbered branch."""
        # A district numbers its branch roads as 길 or as 번길, and senders mix the two up.
        branches = _BRANCH.findall("\n".join(road for road in self.district.roads if road[-1] == "길"))
        aliases = [(stem + ("길" if mark else "번길"), f"{stem}{mark}길") for stem, mark in branches]
        return Lexicon(self.district.roads, aliases)

    @cached_property
    def _named(self) -> tuple[dict[str, Localities], list[Zone]]:
        return localities_of(self.district)

    @cached_property
    def _localities(self) -> dict[str, Localities]:
        return self._named[0]

    @cached_property
    def zones(self) -> list[Zone]:
        """List the directory's zones, and those of the localities that it lacks."""
        return self.district.zones + self._named[1]

    @cached_property
    def road_spellings(self) -> Spellings:
        """The district's roads in Latin letters."""
        return Spellings.of_roads(self.district.roads)

    @cached_property
    def town_spellings(self) -> Spellings:
        """The district's 읍, 면 and 동 in Latin letters."""
        return Spellings.of_places({zone.eupmyeon or zone.dong for zone in self.district.zones} - {""})

    @cached_property
    def locality_spellings(self) -> Spellings:
        """Index the Latin spellings of every 동 and 리 that a lot may be written with."""
        names = (
            name
            for own in self._localities.values()
            for name in (*(name for _, name in own.zones), *own.offices)
        )
        return Spellings.of_places(name for name in names if name[-1] in "동리가")

    @cached_property
    def buildings(self) -> Lexicon:
        """The district's named buildings."""
        return Lexicon(self.district.named_buildings)

    def zones_named(self, level: Level, name: str) -> list[Zone]:
        """List the zones of the locality that is written so."""
        localities = self._localities.get(name[:1])
        return localities.by_form.get((level, name), []) if localities else []

    def trails(self, lattice: Lattice, region_mentions: list[Mention]) -> list[Trail]:
        """Return the best trail that ends in each mention of this district's names.

        `region_mentions` are from `Gazetteer.find_regions`. Its towns and villages are looked for here.
        """
        steps = [
            (level, mention)
            for level, forms in zip(Level, self.regions, strict=False)
            for mention in region_mentions
            if mention.name in forms
        ]
        for start, slot in enumerate(lattice.slots):
            for syllable in slot.costs:
                if starting := self._localities.get(syllable):
                    steps += starting.match(lattice, start)
        trails: list[Trail] = []
        for level, mention in sorted(steps, key=lambda step: step[1].start):
            trails.append(extend(trails, level, mention, lattice))
        return trails

    def within(self, trail: Trail, zones: Iterable[Zone]) -> list[Zone]:
        """Narrow `zones` by each locality on the trail that any of them lies in."""
        narrowed = list(zones)
        for level, mention in reversed(trail.steps):
            named = set(self.zones_named(level, mention.name) if Level.TOWN <= level < Level.ROAD else ())
            narrowed = [zone for zone in narrowed if zone in named] or narrowed
        return narrowed


class Gazetteer:
    """The names of the whole directory."""

    def __init__(self, directory: Directory) -> None:
        self.directory = directory
        self.names_of = {district: DistrictNames(district) for district in directory.districts}
        self.named_by: dict[str, list[District]] = {}  # a 시도 alone only names 세종, which has no 시군구
        self.full_names = set(SIDO_NAMES)  # unlike a bare stem, these are seldom part of anything else
        for district, names in self.names_of.items():
            sido, city, ward = names.regions
            for form in city + ward + (() if district.sigungu else sido_forms(district.sido)):
                self.named_by.setdefault(form, []).append(district)
            self.full_names.update(sido, (form for form in city + ward if form[-1] in "시군구"))
        for district, names in self.names_of.items():  # 광주 is a city in 경기도, and a 시도 as well
            for form in self.named_by.keys() & names.regions[Level.SIDO]:
                self.named_by[form].append(district)
        self._regions = Lexicon(self.full_names | self.named_by.keys())

    def find_regions(self, lattice: Lattice) -> list[Mention]:
        """Find region names, but not inside a word that is one itself, as 광주 is in 광주광역시."""
        found = [self._after_a_move(mention, lattice) for mention in self._regions.find(lattice)]
        words = [
            mention for mention in found if mention.name in self.full_names and is_word(mention, lattice)
        ]
        return [
            one
            for one in found
            if not any(
                word.start <= one.start and one.end <= word.end and len(one.name) < len(word.name)
                for word in words
            )
        ]

    def _after_a_move(self, mention: Mention, lattice: Lattice) -> Mention:
        """Take a district's name before a town that has left it for the new one's: 논산시 두마면."""
        moves = bundled_places().moves.get(mention.name)
        town = moves and (lattice.text_from(mention.end).split() or [""])[0]
        if not (moves and town in moves and moves[town] in self.named_by):
            return mention
        return mention._replace(
            name=moves[town], cost=mention.cost + CHARACTER_EVIDENCE * (len(moves[town]) - len(mention.name))
        )

    @cached_property
    def roads(self) -> Lexicon:
        """The roads of the whole country."""
        return Lexicon(self.directory.districts_by_road)

    @cached_property
    def region_spellings(self) -> Spellings:
        """The 시도 and 시군구 in Latin letters."""
        return Spellings.of_places(self.full_names | self.named_by.keys())

    @cached_property
    def uncovered(self) -> set[str]:
        """Collect the names of the 시도 and the 시군구 of which the directory has nothing."""
        covered = self.full_names - SIDO_NAMES | {
            form for names in self.names_of.values() for form in names.regions[0]
        }
        everywhere = (region_forms(*region) for region in bundled_places().regions)
        return {
            form
            for sido, city, _ in everywhere
            for form in sido + city
            if form in SIDO_NAMES or form[-1] in "시군구"
        } - covered


def is_word(mention: Mention, lattice: Lattice) -> bool:
    """Tell whether the best reading has exactly this name there, with no syllable touching it."""
    as_read = lattice.text[lattice.offsets[mention.start] : lattice.end_offset(mention.end)]
    beside = lattice.text_before(mention.start)[-1:], lattice.text_from(mention.end)[:1]
    return as_read == mention.name and not any(map(is_syllable, beside))


def evidence_for(mention: Mention) -> float:
    """Return the nats that a name's characters earn, less the cost of reading them."""
    return CHARACTER_EVIDENCE * len(mention.name) - mention.cost


def extend(trails: list[Trail], level: Level, mention: Mention, lattice: Lattice) -> Trail:
    """Return the best trail that ends in `mention`: one of `trails` continued, or a new one."""
    evidence = evidence_for(mention)
    before = lattice.text_before(mention.start)[-1:]
    glued = is_syllable(before) or "ㄱ" <= before <= "ㅣ" or (level == Level.ROAD and before.isdecimal())
    opening = MID_WORD if glued and lattice.slots[mention.start].gap < 0.5 else 0.0
    best = Trail(((level, mention),), evidence - opening)
    for trail in trails:
        if trail.level < level and 0 <= mention.start - trail.last.end <= MAX_SKIPPED:
            skipped = lattice.text[lattice.end_offset(trail.last.end) : lattice.offsets[mention.start]]
            after_lot = (
                level == Level.ROAD and trail.level >= Level.TOWN and _LOT_THEN_BRACKET.fullmatch(skipped)
            )
            if _ADDRESS_END.search(skipped) and not after_lot:
                continue
            between = lattice.slots[trail.last.end : mention.start]
            skipping = opening + SKIPPED_SLOT * len(between)
            score = trail.score + evidence - min(skipping, sum(slot.drop for slot in between))
            if score > best.score:
                best = Trail((*trail.steps, (level, mention)), score)
    return best


def starts_mid_word(trail: Trail, lattice: Lattice) -> bool:
    """Tell whether a trail's last name is only the tail of a word, as 성리 is of 어성리."""
    start, accounted = trail.last.start, trail.steps[-2][1].end if len(trail.steps) > 1 else 0
    before = [slot for slot in lattice.slots[accounted:start] if slot.best]
    return bool(before) and is_syllable(before[-1].best) and lattice.slots[start].gap < 0.5
