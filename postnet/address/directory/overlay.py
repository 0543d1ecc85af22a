"""Lays newer entries over a directory, under the names that it already has for each district."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from postnet.address.directory.buildings import Directory, District
from postnet.address.directory.entries import Building, Entry, Lots, NamedBuilding, RoadRange
from postnet.address.directory.places import Region, bundled_places
from postnet.address.directory.regions import plain_name


def laid_over(base: Directory, entries: Iterable[Entry]) -> dict[Region, set[Entry]]:
    """Return, for each district that `entries` add to or change, all that it then lists."""
    own = {(district.sido, district.sigungu): district for district in base.districts}
    known_as: dict[Region, list[District]] = defaultdict(list)
    for region, district in own.items():
        for name in bundled_places().other_names(region):
            known_as[name].append(district)

    added: dict[Region, set[Entry]] = defaultdict(set)
    for entry in entries:
        region = entry.sido, entry.sigungu
        if region not in own and (districts := known_as.get(region)):
            district = (
                max(districts, key=lambda one: _likeness(one, entry)) if len(districts) > 1 else districts[0]
            )
            region = district.sido, district.sigungu
        added[region].add(entry._replace(sido=region[0], sigungu=region[1]))
    return {
        region: new | set(_kept(own[region], new)) if region in own else new for region, new in added.items()
    }


def _likeness(district: District, entry: Entry) -> tuple[bool, bool]:
    """Rank a district for an entry of a newer one that joins two: by its locality, and then its road."""
    return any(zone[1:] == entry.zone[1:] for zone in district.zones), district.has_road(entry.road)


def _kept(district: District, new: set[Entry]) -> Iterator[Entry]:
    """Yield the old entries, but for those whose building, lot or range has a new one."""
    renamed = bundled_places().of((district.sido, district.sigungu)).current

    def identity(entry: Entry) -> tuple[object, ...]:
        town, ri = entry.zone.eupmyeon or entry.zone.dong, plain_name(entry.zone.ri)
        town, ri = renamed.get((town, ri), ("", "", town, ri))[2:]
        if isinstance(entry, Building | NamedBuilding):  # road names repeat between the 읍면 of a district
            return entry.road, entry.number, town * town.endswith(("읍", "면"))
        if isinstance(entry, Lots):
            return town, ri, entry.mountain, entry.first, entry.last
        assert isinstance(entry, RoadRange)
        return entry.road, town, entry.first, entry.last, entry.sides

    replaced = set(map(identity, new))
    return (entry for entry in district.entries() if identity(entry) not in replaced)
