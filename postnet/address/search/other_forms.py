"""Writes out a verified address, with the names that are current today, and its official English form."""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import Any

from postnet.address.directory.buildings import District
from postnet.address.directory.entries import Zone
from postnet.address.directory.places import bundled_places
from postnet.address.directory.regions import plain_name
from postnet.address.parsing.romanisation import english_place, english_road
from postnet.results import Address

_LEVELS = ("sido", "sigungu", "eupmyeon", "dong", "ri")
_CURRENT_LEVELS = tuple(f"current_{level}" for level in _LEVELS)


def verified_address(
    district: District, zones: Sequence[Zone], postcode: str | None, **parts: Any
) -> Address:
    """Make an address with the names that all of the `zones` share.

    `parts` are the fields of `Address` that follow the locality, such as `road` and `number`.
    """
    names = _names(district.sido, district.sigungu, tuple(zones))
    return Address(**names, **parts, english=_in_english(names | parts, postcode))


@lru_cache(16_384)
def _names(sido: str, sigungu: str, zones: tuple[Zone, ...]) -> dict[str, Any]:
    _, eupmyeon, dong, ri = map(_common_name, zip(*zones, strict=True))
    listed = dict(zip(_LEVELS, (sido, sigungu or None, eupmyeon, dong, ri), strict=True))
    return listed | dict(zip(_CURRENT_LEVELS, _today(sido, sigungu, zones), strict=True))


def _common_name(names: Sequence[str]) -> str | None:
    return names[0] or None if len(set(names)) == 1 else None


def _today(sido: str, sigungu: str, zones: Sequence[Zone]) -> Iterable[str | None]:
    """Give today's name at each level, or None where the zones do not agree on it."""
    places = bundled_places()
    renamed, successors = places.of((sido, sigungu)).current, places.successors((sido, sigungu))
    rows = []
    for zone in zones:
        town, ri = zone.eupmyeon or zone.dong, plain_name(zone.ri)
        whole = renamed.get((town, ri))
        for *region, new_town, new_ri in [whole] if whole else [(*one, town, zone.ri) for one in successors]:
            rows.append((*region, *Zone.of("", new_town, new_ri)[1:]))
    return map(_common_name, zip(*rows, strict=True)) if rows else [None] * len(_LEVELS)


def _in_english(parts: dict[str, Any], postcode: str | None) -> str:
    if road := parts.get("road"):
        street = ["Jiha " * parts.get("underground", False) + (parts.get("number") or ""), english_road(road)]
        places = [parts["eupmyeon"]]
    else:
        street, places = (
            [(parts.get("lot") or "").replace("산", "San")],
            [parts[one] for one in _LEVELS[:1:-1]],
        )
    places += [*reversed((parts["sigungu"] or "").split()), parts["sido"]]
    written = ", ".join([*filter(None, street), *map(_place, filter(None, places))])
    return f"{written} {postcode}, Republic of Korea" if postcode else f"{written}, Republic of Korea"


@cache
def _place(name: str) -> str:
    return english_place(plain_name(name))
