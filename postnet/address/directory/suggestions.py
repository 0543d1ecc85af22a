"""Completes an address from the directory while it is being typed."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from heapq import nsmallest
from itertools import islice

from postnet.address.directory.buildings import Directory, District
from postnet.address.directory.regions import region_forms
from postnet.io.text import normalize

MAX_WORDS = 12

_NUMBERED = re.compile(r"(.+?[로길리]) ?([0-9]{1,5}(?:-[0-9]{0,5})?)(?:[ ,]+(.*))?")
_POSTCODE = re.compile(r"[(\[]?[0-9]{5}[)\]]?")
_TWO_KEYS = dict(
    zip(
        "ㅘㅙㅚㅝㅞㅟㅢㄳㄵㄶㄺㄻㄼㄽㄾㄿㅀㅄ",
        re.findall("..", "ㅗㅏㅗㅐㅗㅣㅜㅓㅜㅔㅜㅣㅡㅣㄱㅅㄴㅈㄴㅎㄹㄱㄹㅁㄹㅂㄹㅅㄹㅌㄹㅍㄹㅎㅂㅅ"),
        strict=True,
    )
)
_LETTERS = {
    code: unicodedata.lookup("HANGUL LETTER " + unicodedata.name(chr(code)).split()[-1])
    for code in (*range(0x1100, 0x1113), *range(0x1161, 0x1176), *range(0x11A8, 0x11C3))
}
_KEYS = str.maketrans(_TWO_KEYS | dict.fromkeys(" .·")) | {
    code: _TWO_KEYS.get(letter, letter) for code, letter in _LETTERS.items()
}


@dataclass(frozen=True)
class Suggestion:
    text: str
    postcode: str | None  # None for a road, which still needs its number


def keystrokes(text: str) -> str:
    """As on a Korean keyboard. The 텧 and 테헬 that show on the way to 테헤란 both start its keys."""
    return unicodedata.normalize("NFD", text).translate(_KEYS).casefold()


class Suggester:
    def __init__(self, directory: Directory) -> None:
        self._districts = directory.districts_by_road
        self._roads = sorted((keystrokes(road), road) for road in self._districts)
        self._names = {
            one: {form for forms in region_forms(one.sido, one.sigungu) for form in forms}
            for one in directory.districts
        }

    def suggest(self, text: str, near: Collection[str] = (), limit: int = 8) -> list[Suggestion]:
        """Regions may stand before the road. Districts with one of the postcodes `near` come first."""
        words = [word for word in normalize(text).split() if not _POSTCODE.fullmatch(word)][:MAX_WORDS]
        prefixes = {postcode[:3] for postcode in near}
        remote = {one: prefixes.isdisjoint(one.postcode_prefixes) for one in self._names}
        town, found = "", []
        for start, word in enumerate(words):
            rest = " ".join(words[start:])
            found = list(islice(self._buildings(rest, remote, town), limit)) or self._roads_like(
                rest, remote, limit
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

    def _roads_like(self, text: str, remote: dict[District, bool], limit: int) -> list[Suggestion]:
        keys = keystrokes(text)
        found = (
            (own != keys, remote[one], len(own), road, one.sido, one.sigungu)
            for own, road in self._starting(keys)
            for one in self._districts[road]
            if one in remote
        )
        return [
            Suggestion(_joined(*region, road), None) for _, _, _, road, *region in nsmallest(limit, found)
        ]

    def _buildings(self, text: str, remote: dict[District, bool], town: str) -> Iterator[Suggestion]:
        """The number as typed, in each district that has it, and then the numbers that start like it."""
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
                if own.startswith(number) and not (zone.eupmyeon and town and zone.eupmyeon != town):
                    whole = _joined(district.sido, district.sigungu, zone.eupmyeon, road, own)
                    if own == number:
                        yield Suggestion(f"{whole}, {detail}" if detail else whole, zone.postcode)
                    elif detail is None:
                        longer.append(Suggestion(whole, zone.postcode))
        yield from longer


def _joined(*parts: str) -> str:
    return " ".join(filter(None, parts))
