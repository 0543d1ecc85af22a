"""Reads the names that lead up to a road: 시도, 시군구, 구, 읍면동 and 리."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from postnet.address.directory.buildings import Directory, District
from postnet.address.directory.entries import Zone
from postnet.address.directory.regions import SIDO_NAMES, locality_forms, numbered_forms, region_forms
from postnet.address.matching.lattice import Lattice
from postnet.address.matching.lexicon import Lexicon, Mention
from postnet.address.text import is_syllable

CHARACTER_EVIDENCE = 2.5  # nats for each character that a name accounts for
MID_WORD = 6.0  # for a name that starts inside a word which no other name accounts for
SKIPPED_SLOT = 0.3
MAX_SKIPPED = 9  # slots between two names: room for one that is unreadable or unknown
BARE_STEM = 4.0  # for a locality without its suffix, so that 신동 is the 동 rather than 신동리

# No trail skips these: what follows a road and its number, or a bracket, is a note.
_ADDRESS_END = re.compile(r"[로길] ?[0-9]+(?![0-9]| ?[가-힣]{1,2}길|[길로가])|\(")
_BRANCH = re.compile(r"(.+로[0-9]+)(번)?길")


class Level(IntEnum):
    SIDO = 0
    CITY = 1
    WARD = 2
    TOWN = 3  # 읍, 면 or 동
    VILLAGE = 4
    ROAD = 5


class Trail(NamedTuple):
    """Names of one district read in order, and the evidence that they give together."""

    steps: tuple[tuple[Level, Mention], ...]
    score: float

    @property
    def start(self) -> int:
        return self.steps[0][1].start

    @property
    def last(self) -> Mention:
        return self.steps[-1][1]

    @property
    def level(self) -> Level:
        return self.steps[-1][0]

    def names(self, *levels: Level) -> list[str]:
        return [mention.name for level, mention in self.steps if level in levels]


class Localities:
    """Some 읍, 면, 동 and 리 of a district, in every way that they are written."""

    def __init__(self) -> None:
        self.zones: dict[tuple[Level, str], list[Zone]] = defaultdict(list)

    @cached_property
    def by_form(self) -> dict[tuple[Level, str], list[Zone]]:
        by_form: dict[tuple[Level, str], list[Zone]] = {}
        for (level, name), zones in self.zones.items():
            for form in locality_forms(name) + numbered_forms(name):
                by_form[level, form] = by_form[level, form] + zones if (level, form) in by_form else zones
        return by_form

    @cached_property
    def _lexicon(self) -> Lexicon:
        return Lexicon(form for _, form in self.by_form)

    @cached_property
    def _stems(self) -> set[str]:
        forms = [locality_forms(name) for _, name in self.zones]
        return {stem for _, *stems in forms for stem in stems} - {full for full, *_ in forms}

    @cached_property
    def _second_characters(self) -> set[str]:
        """Any name of two syllables, such as 중동, may go on with a number."""
        numbered = any(len(name) <= 2 for _, name in self.zones)
        return {name[1:2] for _, name in self.zones} | set("제123456789" if numbered else "")

    def match(self, lattice: Lattice, start: int) -> list[tuple[Level, Mention]]:
        following = lattice.slots[start + 1 : start + 4]
        if all(self._second_characters.isdisjoint(slot.costs) for slot in following):
            return []
        return [
            (level, mention)
            for mention in _as_written(self._lexicon.match(lattice, start), self._stems, lattice)
            for level in (Level.TOWN, Level.VILLAGE)
            if (level, mention.name) in self.by_form
        ]


class DistrictNames:
    """A district's lexicons, built when an address first points there."""

    def __init__(self, district: District) -> None:
        self.district = district
        self.regions = region_forms(district.sido, district.sigungu)

    @cached_property
    def roads(self) -> Lexicon:
        # A district numbers its branch roads as 길 or as 번길, and senders mix the two up.
        branches = filter(None, map(_BRANCH.fullmatch, self.district.roads))
        aliases = ((road[1] + ("길" if road[2] else "번길"), road[0]) for road in branches)
        return Lexicon(self.district.roads, aliases)

    @cached_property
    def _localities(self) -> dict[str, Localities]:
        """By first syllable, since spelling out all of a district's would cost more than reading a piece."""
        by_start: dict[str, Localities] = defaultdict(Localities)
        for zone in self.district.zones:
            for level, name in ((Level.TOWN, zone.eupmyeon or zone.dong), (Level.VILLAGE, zone.ri)):
                if name:
                    by_start[name[0]].zones[level, name].append(zone)
        return dict(by_start)

    def trails(self, lattice: Lattice, region_mentions: list[Mention]) -> list[Trail]:
        """The best trail that ends in each name of this district."""
        steps = [
            (level, mention)
            for level, forms in zip(Level, self.regions, strict=False)
            for mention in region_mentions
            if mention.name in forms
        ]
        for start, slot in enumerate(lattice.slots):
            for syllable in slot.costs:
                if localities := self._localities.get(syllable):
                    steps += localities.match(lattice, start)
        trails: list[Trail] = []
        for level, mention in sorted(steps, key=lambda step: step[1].start):
            trails.append(extend(trails, level, mention, lattice))
        return trails

    def within(self, trail: Trail, zones: Iterable[Zone]) -> list[Zone]:
        """`zones`, narrowed by each locality on the trail that any of them lies in."""
        narrowed = list(zones)
        for level, mention in reversed(trail.steps):
            localities = self._localities.get(mention.name[:1])
            named = localities.by_form.get((level, mention.name), ()) if localities else ()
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
            for form in city + ward or sido:
                self.named_by.setdefault(form, []).append(district)
            self.full_names.update(sido, (form for form in city + ward if form[-1] in "시군구"))
        for district, names in self.names_of.items():  # 광주 is a city in 경기도, and a 시도 as well
            for form in self.named_by.keys() & names.regions[Level.SIDO]:
                self.named_by[form].append(district)
        self._regions = Lexicon(self.full_names | self.named_by.keys())

    def find_regions(self, lattice: Lattice) -> list[Mention]:
        """Region names, less those inside a word that is one itself: 광주 in 광주광역시."""
        found = self._regions.find(lattice)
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

    @cached_property
    def roads(self) -> Lexicon:
        return Lexicon(self.directory.districts_by_road)


def is_word(mention: Mention, lattice: Lattice) -> bool:
    """Whether the best reading has exactly this name there, with no syllable touching it."""
    as_read = lattice.text[lattice.offsets[mention.start] : lattice.end_offset(mention.end)]
    beside = lattice.text_before(mention.start)[-1:], lattice.text_from(mention.end)[:1]
    return as_read == mention.name and not any(map(is_syllable, beside))


def evidence_for(mention: Mention) -> float:
    return CHARACTER_EVIDENCE * len(mention.name) - mention.cost


def extend(trails: list[Trail], level: Level, mention: Mention, lattice: Lattice) -> Trail:
    """The best trail that ends in `mention`: one of `trails` continued, or a new one."""
    evidence = evidence_for(mention)
    before = lattice.text_before(mention.start)[-1:]
    glued = is_syllable(before) or (level == Level.ROAD and before.isdecimal())
    opening = MID_WORD if glued and lattice.slots[mention.start].gap < 0.5 else 0.0
    best = Trail(((level, mention),), evidence - opening)
    for trail in trails:
        if trail.level < level and 0 <= mention.start - trail.last.end <= MAX_SKIPPED:
            if _ADDRESS_END.search(
                lattice.text, lattice.end_offset(trail.last.end), lattice.offsets[mention.start]
            ):
                continue
            between = lattice.slots[trail.last.end : mention.start]
            skipping = opening + SKIPPED_SLOT * len(between)
            score = trail.score + evidence - min(skipping, sum(slot.drop for slot in between))
            if score > best.score:
                best = Trail((*trail.steps, (level, mention)), score)
    return best


def _as_written(localities: list[Mention], stems: set[str], lattice: Lattice) -> Iterator[Mention]:
    """A stem counts only as a whole word: the 석교 of 석교골말길 belongs to the road."""
    for mention in localities:
        if mention.name not in stems:
            yield mention
        elif not is_syllable(lattice.text_from(mention.end)[:1]):
            yield mention._replace(cost=mention.cost + BARE_STEM)
