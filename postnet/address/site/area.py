"""Says where a site's mail should be going: postcodes, districts, buildings, or what a plan covers."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from postnet.address.directory.buildings import District
from postnet.address.parsing.lattice import as_typed
from postnet.address.parsing.localities import Level
from postnet.address.parsing.names import Gazetteer
from postnet.address.search.judge import Judge
from postnet.errors import SettingError
from postnet.io.text import normalize
from postnet.results import Address, Alternative

_NO_NAME = re.compile(r".?|.*[0-9] ?[동층호]|[0-9 -]+")


class Part(Protocol):
    """One part of an area."""

    def holds(self, answer: Alternative) -> bool:
        """Tell whether the answer may lie in it. One that is not deep enough to tell does."""


class Region(NamedTuple):
    """Whole districts, or those of their postcodes that start in one of some ways."""

    districts: frozenset[tuple[str, str]]
    prefixes: tuple[str, ...] = ("",)

    @classmethod
    def of(cls, districts: Iterable[District], prefixes: Iterable[str] = ("",)) -> "Region":
        return cls(frozenset((one.sido, one.sigungu) for one in districts), tuple(sorted(prefixes)))

    def holds(self, answer: Alternative) -> bool:
        address = answer.address
        return (not address.sido or (address.sido, address.sigungu or "") in self.districts) and (
            not answer.postcode or answer.postcode.startswith(self.prefixes)
        )


class Premises(NamedTuple):
    """One building, with the names that senders may write in place of its street."""

    answer: Alternative
    names: tuple[str, ...] = ()

    def holds(self, answer: Alternative) -> bool:
        own, other = self.answer.address, answer.address
        levels = ["sido", "sigungu", "eupmyeon", *(("road", "number") if other.road else ("dong", "ri"))]
        pairs = [(getattr(own, level), getattr(other, level)) for level in levels]
        pairs += [] if other.number else [(self.answer.postcode, answer.postcode)]
        return all(one == another for one, another in pairs if one and another)


class Area:
    """The parts of an area. Text is a postcode or its start, a district, a town, or a building's address."""

    def __init__(self, parts: Iterable[str | Part], judge: Judge) -> None:
        self.parts = [_part(one, judge) if isinstance(one, str) else one for one in parts]
        self.premises = [one for one in self.parts if isinstance(one, Premises)]

    def holds(self, answer: Alternative) -> bool:
        return any(part.holds(answer) for part in self.parts)


def _part(given: str, judge: Judge) -> Part:
    text, directory = normalize(given), judge.gazetteer.directory
    if re.fullmatch("[0-9]{1,5}", text):
        # A whole postcode may be newer than the directory.
        districts = directory.districts_with_prefix(text) or directory.districts_with_prefix(text[:3])
        if not districts:
            raise SettingError(f"the area {given!r} is the start of no postcode")
        return Region.of(districts, [text])
    if part := text and (_region(text.split(), judge.gazetteer) or _premises(text, judge)):
        return part
    raise SettingError(
        f"the area {given!r} is not a postcode, a district such as '경기 성남시', "
        "or a building's road address such as '서울 관악구 관악로 1'"
    )


def _region(words: Sequence[str], gazetteer: Gazetteer) -> Region | None:
    """Find the districts that the words name. An 읍, 면 or 동 at their end is taken by its postcodes."""
    whole, towns = [], {}
    for district, names in gazetteer.names_of.items():
        forms = {form for level in names.regions for form in level}
        if forms.issuperset(words):
            whole.append(district)
        elif words[1:] and forms.issuperset(words[:-1]):
            towns[district] = {zone.postcode for zone in names.zones_named(Level.TOWN, words[-1])}
    districts = whole or [district for district, postcodes in towns.items() if postcodes]
    if len(sidos := sorted({one.sido for one in districts})) > 1 and not all(
        words[0] in gazetteer.names_of[one].regions[Level.SIDO] for one in districts
    ):
        raise SettingError(f"the area {' '.join(words)!r} is in {' and '.join(sidos)}; write one before it")
    if not districts:
        return None
    return Region.of(whole) if whole else Region.of(districts, set().union(*towns.values()))


def _premises(text: str, judge: Judge) -> Premises | None:
    found = judge.interpret(as_typed(text), text)
    record, address = found.record, found.record.address
    if not (record.depth and address and address.road and address.number):
        return None
    written = map(str.strip, re.split(r"[(),]", text[max(found.slots) + 1 :]))
    names = [
        name
        for name in (*written, *_listed_names(address, judge.gazetteer))
        if not _NO_NAME.fullmatch(name) and name not in (address.dong, address.ri)
    ]
    answer = Alternative(depth=record.depth, confidence=1.0, postcode=record.postcode, address=address)
    return Premises(answer, tuple(dict.fromkeys(names)))


def _listed_names(address: Address, gazetteer: Gazetteer) -> list[str]:
    """Only an imported directory has the names of buildings."""
    return [
        name
        for district in gazetteer.names_of
        if (district.sido, district.sigungu) == (address.sido, address.sigungu or "")
        for name, buildings in district.named_buildings.items()
        if [(one.road, str(one.number)) for one in buildings] == [(address.road, address.number)]
    ]
