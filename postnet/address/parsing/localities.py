"""Finds a district's 읍, 면, 동 and 리 under every name that they are written by."""

from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property

from postnet.address.directory.buildings import District
from postnet.address.directory.entries import Zone
from postnet.address.directory.places import Locality, bundled_places
from postnet.address.directory.regions import locality_forms, office_forms, plain_name, village_parts
from postnet.address.parsing.lattice import Lattice
from postnet.address.parsing.lexicon import Lexicon, Mention
from postnet.io.text import is_syllable

BARE_STEM = 6.0  # nats for a locality without its suffix, so that 신동 is the 동 rather than 신동리


class Level(IntEnum):
    """The ranks of an address's names, from large to small."""

    SIDO = 0
    CITY = 1
    WARD = 2
    TOWN = 3  # 읍, 면 or 동
    VILLAGE = 4
    ROAD = 5


Key = tuple[Level, str]


class Localities:
    """A district's localities whose names start with one syllable.

    They are grouped so because spelling out all of them would cost more than reading a piece.
    """

    def __init__(self) -> None:
        self.zones: dict[Key, list[Zone]] = defaultdict(list)
        self.offices: dict[str, list[Zone]] = {}

    @cached_property
    def by_form(self) -> dict[Key, list[Zone]]:
        """The zones under each level and written form of a name."""
        by_form: dict[Key, list[Zone]] = defaultdict(list)
        for (level, name), zones in self.zones.items():
            for form in locality_forms(name) + village_parts(name):
                if form == name or (level, form) not in self.zones:
                    by_form[level, form] += zones
        offices = {
            (Level.TOWN, form): zones for name, zones in self.offices.items() for form in office_forms(name)
        }
        return offices | by_form

    @cached_property
    def _lexicon(self) -> Lexicon:
        return Lexicon(form for _, form in self.by_form)

    @cached_property
    def _stems(self) -> set[Key]:
        return {
            (level, stem) for level, name in self.zones for stem in locality_forms(name) if stem == name[:-1]
        } - self.zones.keys()

    @cached_property
    def _second_characters(self) -> set[str]:
        """Collect what may follow the first syllable. A short name may go on with a number."""
        names = [*(name for _, name in self.zones), *self.offices]
        numbered = any(len(name) <= 2 or not is_syllable(name[1]) or name[1] == "제" for name in names)
        return {name[1:2] for name in names} | set("제123456789" if numbered else "")

    def match(self, lattice: Lattice, start: int) -> Iterator[tuple[Level, Mention]]:
        """Yield each locality that begins at slot `start`, with its level."""
        following = lattice.slots[start + 1 : start + 4]
        if all(self._second_characters.isdisjoint(slot.costs) for slot in following):
            return
        for mention in self._lexicon.match(lattice, start):
            for level in (Level.TOWN, Level.VILLAGE):
                if (level, mention.name) not in self._stems:
                    yield from [(level, mention)] * ((level, mention.name) in self.by_form)
                # A stem counts only as a whole word: the 석교 of 석교골말길 belongs to the road.
                elif not is_syllable(lattice.text_from(mention.end)[:1]):
                    yield level, mention._replace(cost=mention.cost + BARE_STEM)


def localities_of(district: District) -> tuple[dict[str, Localities], list[Zone]]:
    """Group a district's localities by their first syllable.

    It also returns zones for those that the directory lacks, whose postcode may be empty.
    """
    listed: dict[Locality, list[Zone]] = defaultdict(list)
    for zone in district.zones:
        listed[zone.eupmyeon or zone.dong, plain_name(zone.ri)].append(zone)
    known = dict(listed)
    for (town, _), zones in listed.items():
        known[town, ""] = known.get((town, ""), []) + (zones if zones[0].ri else [])
    places = bundled_places().of((district.sido, district.sigungu))
    named: dict[Locality, list[Zone]] = defaultdict(list)
    further: list[Zone] = []
    for town, ri, kind, means in places.aliases:
        zones = [zone for locality in means for zone in known.get(locality, ())]
        if kind == "administrative" or (town, ri) in known or not zones:
            continue
        if kind == "later" and town.endswith("동") and any(zone.eupmyeon for zone in zones):
            # A new 동 is cut from several 리, and has lots and postcodes of its own.
            zones = [
                Zone.of(postcode, town, "") for postcode in sorted({"", *(zone.postcode for zone in zones)})
            ]
            further += zones
        named[town, ri] += zones
    for town, ri in places.localities:
        if (town, ri) not in known and (town, ri) not in named:
            named[town, ri].append(Zone.of("", town, ri))
            further += named[town, ri]

    by_start: dict[str, Localities] = defaultdict(Localities)
    for (town, ri), zones in (listed | named).items():
        for level, name in ((Level.TOWN, town), (Level.VILLAGE, ri)):
            if name:
                by_start[name[0]].zones[level, name] += zones
    for town, _, kind, means in places.aliases:
        if kind == "administrative":
            own = known | named
            by_start[town[0]].offices[town] = [zone for locality in means for zone in own.get(locality, ())]
    return dict(by_start), further
