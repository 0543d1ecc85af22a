"""Reads a user's own table of buildings, such as the new ones that their mail goes to."""

import re
from collections.abc import Iterator
from pathlib import Path

from postnet.address.directory.buildings import Directory
from postnet.address.directory.entries import Building, Entry, NamedBuilding, Number, Zone
from postnet.address.directory.places import Region, bundled_places
from postnet.address.directory.regions import region_forms
from postnet.errors import TableError
from postnet.io.tables import checked_rows, has_columns
from postnet.io.text import normalize, postcode_of

CREDIT = "The user's own table of buildings"
COLUMNS = {
    "address": ("address", "road_address", "주소", "도로명주소"),
    "postcode": ("postcode", "zipcode", "우편번호"),
    "name": ("name", "building", "건물명", "건물이름"),
}
_ADDRESS = re.compile(
    r"(?:[0-9]{5} )?(?P<region>[가-힣]+(?: [가-힣]+[시군구]){0,2}) "
    r"(?:(?P<town>[가-힣0-9]+[읍면동가]) )?(?:(?P<ri>[가-힣]+리) )?"
    r"(?P<road>[가-힣A-Z0-9.·]+(?:로|길|거리)(?: ?[0-9]+ ?[가-힣]{0,2}길)?)"
    r" ?(?:지하 ?)?(?P<main>[0-9]{1,5})(?:-(?P<sub>[0-9]{1,4}))?"
    r"(?:[, ][^()]*)?(?:\((?:(?P<dong>[가-힣0-9]+[동가])(?=[,)]))?.*)?"
)


def is_own_table(path: Path) -> bool:
    return path.suffix.lower() != ".zip" and has_columns(path, COLUMNS["address"])


def read_own_table(path: Path, base: Directory | None) -> Iterator[Entry]:
    """Read a table with the `COLUMNS`, and report all its bad rows in one `TableError`.

    The `base` directory, if there is one, supplies its own names for districts, localities and roads.
    """
    districts = {(one.sido, one.sigungu): one for one in (base.districts if base else ())}

    def entries(_: int, row: dict[str, str]) -> list[Entry]:
        written = _ADDRESS.fullmatch(normalize(row["address"]))
        if written is None:
            raise ValueError(f"{row['address']!r} is not a 시도, a 시군구, a road and a number")
        if not (postcode := postcode_of(row.get("postcode", ""))):
            raise ValueError("a building needs its postcode, in a column `postcode` or `우편번호`")
        region, road = _region(written["region"], list(districts)), written["road"].replace(" ", "")
        zone = Zone.of(postcode, written["town"] or written["dong"] or "", written["ri"] or "")
        if district := districts.get(
            region
        ):  # which may know the locality, and spell the road with another dot
            road = next(filter(district.has_road, (road.replace("·", "."), road.replace(".", "·"))), road)
            alike = [
                one
                for one in district.zones
                if all(own in ("", its) for own, its in zip(zone, one, strict=True))
            ]
            towns = {one.eupmyeon for one in alike}
            zone = (
                alike[0]
                if len(alike) == 1
                else zone._replace(eupmyeon=towns.pop())
                if len(towns) == 1
                else zone
            )
        building = Building(*region, road, Number(int(written["main"]), int(written["sub"] or 0)), zone)
        name = normalize(row.get("name", "")).replace(" ", "")
        return [building, NamedBuilding(*building, name)] if name else [building]

    rows = checked_rows(path, COLUMNS, "address", entries)
    if not rows:
        raise TableError(f"{path} has no rows under its header")
    return (entry for row in rows for entry in row)


def _region(written: str, preferred: list[Region]) -> Region:
    sido, *others = written.split()
    for regions in (preferred, bundled_places().regions):
        named = [
            region
            for region in regions
            for sidos, cities, wards in [region_forms(*region)]
            if sido in sidos and set(others) <= {*cities, *wards} and len(others) >= len(region[1].split())
        ]
        exact = [region for region in named if region[1] == " ".join(others)]
        if len({region[1] for region in exact or named}) == 1:
            return max(exact or named, key=lambda region: region[0] == sido)
    raise ValueError(f"{written} is not one district; write its 시도, its 시군구 and any 구")
