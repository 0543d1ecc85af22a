"""Completes an address from the directory while it is being typed."""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from heapq import nsmallest
from itertools import islice
from typing import NamedTuple

from postnet.address.directory.buildings import Directory, District
from postnet.address.directory.places import bundled_places
from postnet.address.directory.regions import current_postcode_prefix, plain_name, region_forms
from postnet.io.text import keystrokes, normalize

MAX_WORDS = 12

_NUMBERED = re.compile(r"(.+?[로길리]) ?([0-9]{1,5}(?:-[0-9]{0,5})?)(?:[ ,]+(.*))?")
_POSTCODE = re.compile(r"[(\[]?([0-9]{5})[)\]]?")
_LOT = re.compile(r"(?:([가-힣0-9]+[읍면]) )?([가-힣][가-힣0-9]*?[동리가]) ?(?:산 ?)?[0-9].*")


@dataclass(frozen=True)
class Suggestion:
    text: str
    postcode: str | None  # None for a road, which still needs its number, and where it is not known


class Placed(NamedTuple):
    district: str
    text: str  # with the district before it


def with_district(directory: Directory, text: str) -> list[Placed]:
    """Complete a lot address that names no district with each district that has its 동 or 리.

    A postcode in the text leaves only its own districts.
    """
    words, postcode = _words_and_postcode(text)
    if not (lot := _LOT.fullmatch(rest := " ".join(words))):
        return []
    districts = directory.districts_with_postcode(postcode) if postcode else directory.districts
    names = [
        _joined(one.sido, one.sigungu)
        for one in districts
        if (lot[1], lot[2]) in _region_localities(one.sido, one.sigungu)
    ]
    return [Placed(name, f"{name} {rest}\n{postcode}".strip()) for name in names]


class Suggester:
    def __init__(self, directory: Directory) -> None:
        self._directory, self._districts = directory, directory.districts_by_road
        self._roads = sorted((keystrokes(road), road) for road in self._districts)
        self._names = {
            one: {form for forms in region_forms(one.sido, one.sigungu) for form in forms}
            for one in directory.districts
        }

    def suggest(self, text: str, near: Collection[str] = (), limit: int = 8) -> list[Suggestion]:
        """Return up to `limit` roads or buildings that the `text` typed so far may become.

        Regions may stand before the road, and a postcode narrows the choice to its own addresses. Districts
        with a postcode that starts like one of `near` come first.
        """
        words, written = _words_and_postcode(text)
        prefixes = {one[:3] for one in near}
        districts = self._directory.districts_with_postcode(written) if written else list(self._names)
        postcode = written if districts else ""
        # A postcode that is not listed still tells its district, by its start.
        districts = districts or self._directory.districts_with_prefix(written[:3])
        remote = {one: prefixes.isdisjoint(one.postcode_prefixes) for one in districts}
        town, found = "", self._roads_like("", remote, postcode, limit) if written and not words else []
        for start, word in enumerate(words[:MAX_WORDS]):
            rest = " ".join(words[start:])
            found = list(islice(self._buildings(rest, remote, town, postcode), limit)) or self._roads_like(
                rest, remote, postcode, limit
            )
            named = {one: far for one, far in remote.items() if word in self._names[one]}
            if named and start + 1 < len(words):
                remote = named
            elif word.endswith(("읍", "면", "동")) and not found:
                town = word
            else:
                break
        return found

    def _starting(self, keys: str) -> list[tuple[str, str]]:
        return self._roads[bisect_left(self._roads, (keys,)) : bisect_left(self._roads, (keys + "\uffff",))]

    def _roads_like(
        self, text: str, remote: dict[District, bool], postcode: str, limit: int
    ) -> list[Suggestion]:
        keys = keystrokes(text)
        found = (
            (own != keys, remote[one], len(own), road, one.sido, one.sigungu)
            for own, road in self._starting(keys)
            for one in self._districts[road]
            if one in remote
            and (not postcode or any(zone.postcode == postcode for zone in one.zones_of(road)))
        )
        return [
            Suggestion(_joined(*region, road), None) for _, _, _, road, *region in nsmallest(limit, found)
        ]

    def _buildings(
        self, text: str, remote: dict[District, bool], town: str, postcode: str
    ) -> Iterator[Suggestion]:
        """Yield the number as typed, in each district that has it, and then those that start like it."""
        if not (parts := _NUMBERED.fullmatch(text)):
            return
        keys, number, detail = keystrokes(parts[1]), parts[2], parts[3]
        if detail and re.match("[번가-힣]?길", detail):  # the number is a part of the road's name
            return
        roads = [road for own, road in self._starting(keys) if own == keys]
        places = [(one, road) for road in roads for one in self._districts[road] if one in remote]
        longer: list[Suggestion] = []
        for district, road in sorted(places, key=lambda place: remote[place[0]]):
            for building in district.buildings_on(road, number.partition("-")[0]):
                own, zone = str(building.number), building.zone
                in_another_town = zone.eupmyeon and town and zone.eupmyeon != town
                if own.startswith(number) and not in_another_town and postcode in ("", zone.postcode):
                    whole = _joined(district.sido, district.sigungu, zone.eupmyeon, road, own)
                    # One from before the district's postcodes changed would not be recorded.
                    is_current = zone.postcode.startswith(
                        current_postcode_prefix(district.sido, district.sigungu) or ""
                    )
                    shown = zone.postcode if is_current else None
                    if own == number:
                        yield Suggestion(f"{whole}, {detail}" if detail else whole, shown)
                    elif detail is None:
                        longer.append(Suggestion(whole, shown))
        yield from longer


def _words_and_postcode(text: str) -> tuple[list[str], str]:
    """Part a text into its words and its postcode. Five digits after a road are its number."""
    words: list[str] = []
    postcode = ""
    for word in normalize(text).split():
        if (digits := _POSTCODE.fullmatch(word)) and not (words and words[-1].endswith(("로", "길"))):
            postcode = digits[1]
        else:
            words.append(word)
    return words, postcode


@cache
def _region_localities(sido: str, sigungu: str) -> frozenset[tuple[str | None, str]]:
    """Collect each town, and each 리 both with its 읍 or 면 and without."""
    localities = bundled_places().of((sido, sigungu)).localities
    villages = [(town, plain_name(ri)) for town, ri in localities if ri]
    return frozenset(
        [*villages, *((None, name) for _, name in villages), *((None, town) for town, _ in localities)]
    )


def _joined(*parts: str) -> str:
    return " ".join(filter(None, parts))
