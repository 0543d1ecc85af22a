"""Adds to a verified address the names that are current today, and its official English form."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from postnet.address.directory.entries import Zone
from postnet.address.directory.places import bundled_places
from postnet.address.directory.regions import plain_name
from postnet.address.matching.romanisation import english_place, english_road
from postnet.results import Address

Names = tuple[str | None, str | None, str | None, str | None, str | None]


def with_other_forms(address: Address, zones: Sequence[Zone], postcode: str | None) -> Address:
    """`zones` are those in which it could lie."""
    sido, sigungu, eupmyeon, dong, ri = _today(address.sido or "", address.sigungu or "", frozenset(zones))
    return replace(
        address,
        current_sido=sido,
        current_sigungu=sigungu,
        current_eupmyeon=eupmyeon,
        current_dong=dong,
        current_ri=ri,
        english=_in_english(address, postcode),
    )


def common_name(names: Sequence[str]) -> str | None:
    return names[0] or None if len(set(names)) == 1 else None


@cache
def _today(sido: str, sigungu: str, zones: frozenset[Zone]) -> Names:
    """Each name is None where the zones do not agree on it."""
    places = bundled_places()
    renamed, successors = places.of((sido, sigungu)).current, places.successors((sido, sigungu))
    rows = []
    for zone in zones:
        town, ri = zone.eupmyeon or zone.dong, plain_name(zone.ri)
        whole = renamed.get((town, ri))
        for *region, new_town, new_ri in [whole] if whole else [(*one, town, zone.ri) for one in successors]:
            rows.append((*region, *Zone.of("", new_town, new_ri)[1:]))
    first, second, eupmyeon, dong, village = (common_name([row[place] for row in rows]) for place in range(5))
    return first, second, eupmyeon, dong, village


def _in_english(address: Address, postcode: str | None) -> str:
    if address.road:
        street = ["Jiha " * address.underground + (address.number or ""), english_road(address.road)]
        places = [address.eupmyeon]
    else:
        street, places = (
            [(address.lot or "").replace("산", "San")],
            [address.ri, address.dong, address.eupmyeon],
        )
    places += [*reversed((address.sigungu or "").split()), address.sido]
    written = ", ".join([*filter(None, street), *(_place(plain_name(name)) for name in places if name)])
    return f"{written} {postcode}, Republic of Korea" if postcode else f"{written}, Republic of Korea"


_place = cache(english_place)
