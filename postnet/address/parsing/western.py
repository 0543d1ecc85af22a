"""Finds the names of an address that is written in Latin letters, or from small to large, word by word.

It only says where in the lattice which names stand, and at what cost. `Search` weighs them as it does any.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from postnet.address.parsing.lattice import Lattice
from postnet.address.parsing.lexicon import Mention
from postnet.address.parsing.numbering import is_room
from postnet.address.parsing.numbers import NumberReading, read_numbers
from postnet.address.parsing.romanisation import english_place, english_road, exact_key, loose_key, romanised
from postnet.io.text import is_syllable

LOOSE, TYPO = 2.0, 4.5  # nats: for another spelling, and for each letter that is wrong beyond that
LOST_SUFFIX = 2.5  # for a road without its last -gil, or with St. for its -ro
TYPO_LENGTHS = (6, 13)  # letters from which a name may have one wrong, and two
MAX_WORDS = 8
# Nats for a number after the road: alone, with another before it, and also past a comma. And for a room's.
NUMBER_AFTER, SECOND_NUMBER, PAST_A_COMMA, ROOM_NUMBER = 0.5, 2.0, 6.0, 7.0

_WORD = re.compile(r"[A-Za-z]+|[0-9]+|[가-힣]+")
_WESTERN = re.compile(
    r"[A-Za-z]{4}|[0-9][ ,]+[가-힣0-9.· ]+[로길][ ,]+([가-힣0-9]+[동리가][ ,]+)?[가-힣]+[시군구읍면]\b"
)
_STREET = re.compile(r"(street|st|road|rd|avenue|ave|boulevard|blvd)(?=[0-9]|$)")
_SUFFIX = r"[rl]o|[gk]i[lr]|geori|[0-9][a-z]{0,6}g[a-z]?l"  # the last for a misspelt -gil
_MAY_END_ROAD = re.compile(
    rf"({_SUFFIX}|[0-9](b[a-z]{{1,3}}n)?|st|street|road|rd|ave|avenue|boulevard|blvd)$"
)
_GOES_ON = re.compile(r"(?i)-?[a-z]|[ -]*[a-z]{0,4}g[a-z]?l\b")  # the number is not the end of the name
_ROAD_END = re.compile(r"(ro|gil|kil|road|street)$")
_BRANCH_FOLLOWS = re.compile(r"(?i)[ ,-]*[0-9]+[ -]*(b[a-z]{1,3}n)?[ -]*[a-z]{0,4}[ -]*[gk]il\b|[0-9]*번?길")
_NUMBER_BEFORE = re.compile(
    r"(?i)(?P<room>(#|\b(room|rm|suite|ste|unit|apt|floor|fl|ho)\b[. ]*)\s*[a-z]?-?|\b[a-z]-?)?"
    r"(?<![0-9])(?<![0-9][a-eg-z./-])(?<!\b[0-9],(?=[0-9]{3}))"  # not the end of 4l2 or 1,436
    r"(?P<number>[0-9]{1,4}( ?- ?[0-9]{1,4})?)(\s?beonji)?\s?(\([^()]*\))?[\s,.]*$"
)
_BRANCH = (
    r"(?i)(?<![0-9-])(?P<branch>[0-9]+ ?-?(b[a-z]{1,3}n)?[ -]*[gk]il)"
    r"[ ,-]*(?P<number>[0-9]{1,4}(-[0-9]{1,4})?)?[ ,]*"
)
_BRANCH_FIRST, _BRANCH_BEFORE = re.compile(_BRANCH), re.compile(_BRANCH + "$")
_LOCALITY = re.compile(r"[a-z]{2,}[0-9]{0,2}[a-z]{0,4}(dong|ri|li|ga)")
_ZERO_AS_A_LETTER = re.compile(r"(?i)(?<=[0-9])o(?=[0-9o]*[ -]?(b[a-z]{1,3}n|[gk]il))")  # 8Obeon-gil
_FLOOR = re.compile(r"(?i)\b([0-9]+ ?(st|nd|rd|th)?|first|second|third|[a-z]+th)[ .-]*$")  # before its Fl.
_OTHER_NUMBER = re.compile(
    r"(?i)(?<![0-9a-z-])[0-9]{1,4}(-[0-9]{1,3})?(?![0-9a-z-]| ?(f|fl|floor|ho|dong)\b)"
)
_FLAT = re.compile(r"[0-9]{3}-[0-9]{4}")
_NUMBER_AFTER = re.compile(
    r"(?i)[\s,.]*(?P<number>[0-9]{1,4}(-[0-9]{1,4})?)"
    r"(?![0-9]|[-./][0-9]|,[0-9]{3}\b|-?[a-z][0-9]*\b|[ -]?(f|fl|floor|ho|dong|th|st|nd|rd)\b|[층호동])"
)


class Span(NamedTuple):
    """Some words in a row."""

    key: str
    start: int  # slots
    end: int


class Spellings:
    """An index of Korean names by their Latin `spellings`, which are pairs of a spelling and its name."""

    def __init__(self, spellings: Iterable[tuple[str, str]]) -> None:
        self._exact: dict[str, set[str]] = defaultdict(set)
        self._loose: dict[str, dict[str, set[str]]] = {}
        for spelling, name in spellings:
            self._exact[exact_key(spelling)].add(name)

    @classmethod
    def of_places(cls, names: Iterable[str]) -> "Spellings":
        """Index regions or localities by the ways in which they are romanised."""
        return cls((spelling, name) for name in names for spelling in _place_spellings(name))

    @classmethod
    def of_roads(cls, names: Iterable[str]) -> "Spellings":
        """Index roads by their official English names, and by their plain romanisations."""
        return cls(
            (spelling, name)
            for name in names
            for spelling in (english_road(name), romanised(name), romanised(name, False))
        )

    @cached_property
    def _by_numbers(self) -> dict[str, list[str]]:
        """Group the exact keys by their numbers, in which no error is allowed."""
        keys = defaultdict(list)
        for key in self._exact:
            keys[_numbers_in(key)].append(key)
        return keys

    def _alike(self, numbers: str) -> dict[str, set[str]]:
        """Index the names with those numbers by their loose keys, when an address first has them."""
        if numbers not in self._loose and numbers in self._by_numbers:
            loose: dict[str, set[str]] = defaultdict(set)
            for key in self._by_numbers[numbers]:
                loose[loose_key(key)] |= self._exact[key]
            self._loose[numbers] = loose
        return self._loose.get(numbers, {})

    def costs(self, key: str) -> dict[str, float]:
        """Return the names that an exact key may spell, each with its cost in nats."""
        alike, loose = self._alike(_numbers_in(key)), loose_key(key)
        typos = sum(len(loose) >= length for length in TYPO_LENGTHS)
        near = process.extract(loose, alike.keys(), scorer=OSA.distance, score_cutoff=typos, limit=8)
        costs = {name: LOOSE + TYPO * wrong for other, wrong, _ in reversed(near) for name in alike[other]}
        return costs | dict.fromkeys(self._exact.get(key, ()), 0.0)


class Words:
    """The words of a lattice's best reading. Hangul ones are romanised, and so matched in any order."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = copy(lattice)
        self._lattice.text = _ZERO_AS_A_LETTER.sub("0", lattice.text)
        self._words = list(_WORD.finditer(self._lattice.text))

    def places(self, spellings: Spellings) -> list[Mention]:
        """List the place names that up to three words in a row may spell."""
        spans = (span for span in self._spans(3) if len(span.key) > 3 and span.key.isalpha())
        return [
            Mention(name, span.start, span.end, cost)
            for span in spans
            for name, cost in spellings.costs(span.key).items()
            if cost <= LOOSE or not _ROAD_END.search(span.key)
            if not re.match(r"(?i)[ -]?([0-9]+[ -]?)?(dae)?(ro|gil)\b", self._lattice.text_from(span.end))
        ]

    def roads(self, spellings: Spellings) -> list[Mention]:
        """List the listed roads that `road_spans` may spell."""
        return [
            Mention(name, span.start, span.end, cost + extra)
            for span, extra in self.road_spans
            for name, cost in spellings.costs(span.key).items()
        ]

    @cached_property
    def road_spans(self) -> list[tuple[Span, float]]:
        """List what has the form of a whole road's name, with the cost of any suffix that was supplied."""
        found = []
        for span in self._spans(MAX_WORDS):
            if not _MAY_END_ROAD.search(span.key) or _BRANCH_FOLLOWS.match(self._lattice.text_from(span.end)):
                continue
            offset = self._lattice.offsets[span.start]
            if span.key.endswith("ro") and (branch := _BRANCH_BEFORE.search(self._lattice.text, 0, offset)):
                start = self._lattice.slot_at(branch.start())  # 433beon-gil 52, Sasang-ro
                found.append((Span(span.key + exact_key(branch["branch"]), start, span.end), 0.0))
            elif not self.numbers(span.start, span.end):
                continue
            elif re.search(f"({_SUFFIX})$", span.key):
                found.append((span, 0.0))
            elif re.search(r"ro[0-9]+(b[a-z]{1,3}n)?$", span.key) and self._number_before(span.start):
                if not _GOES_ON.match(self._lattice.text_from(span.end)):
                    found.append((span._replace(key=span.key + "gil"), LOST_SUFFIX))
            elif _STREET.search(span.key):
                keys = {_STREET.sub(suffix, span.key) for suffix in ("", "ro", "daero", "gil")}
                found += [
                    (span._replace(key=key), LOST_SUFFIX) for key in sorted(keys) if _ROAD_END.search(key)
                ]
        return found

    @cached_property
    def lots(self) -> list[tuple[Span, NumberReading]]:
        """List what has the form of a locality's name, with the lot number before it or after it."""
        spans = (span for span in self._spans(4) if _LOCALITY.fullmatch(span.key))
        return [(span, number) for span in spans for number in self.numbers(span.start, span.end)[:1]]

    def numbers(self, start: int, end: int) -> list[NumberReading]:
        """List the building numbers for a road in those slots, cheapest first.

        Officially the number stands just before the road.
        """
        text, before = self._lattice.text, self._number_before(start)
        inner = _BRANCH_FIRST.match(text, self._lattice.offsets[start])
        if inner and inner["number"]:
            return self._read(inner, 0.0)
        is_marked = bool(before and self._is_a_rooms(before))
        readings = self._read(before, ROOM_NUMBER * is_marked) if before else []
        after = _NUMBER_AFTER.match(text, self._lattice.end_offset(end))
        if before and not after and self._is_the_only_number(before, end):
            readings = list(map(_after_a_number_sign, readings))
        if after:
            second = SECOND_NUMBER + PAST_A_COMMA * ("," in after[0])
            readings += self._read(after, second if before and not is_marked else NUMBER_AFTER)
        cheapest = {one.number: one for one in sorted(readings, key=lambda reading: -reading.cost)}
        return sorted(cheapest.values(), key=lambda reading: reading.cost)

    def _is_a_rooms(self, written: re.Match[str]) -> bool:
        """Tell whether a number is marked as a room's. The Fl. of `2nd Fl. 9` has its number already."""
        mark = (written["room"] or "").lower()
        ends_a_floor = mark.startswith("fl") and _FLOOR.search(self._lattice.text, 0, written.start())
        return bool((mark and not ends_a_floor) or _FLAT.fullmatch(written["number"]))

    def _is_the_only_number(self, written: re.Match[str], road_end: int) -> bool:
        """Tell whether a number is marked by a # alone, and no other could be the building's."""
        outside = f"{self._lattice.text[: written.start()]} {self._lattice.text_from(road_end)}"
        return (written["room"] or "").strip() == "#" and not _OTHER_NUMBER.search(outside)

    def _number_before(self, start: int) -> re.Match[str] | None:
        offset = self._lattice.offsets[start]
        return _NUMBER_BEFORE.search(self._lattice.text, max(0, offset - 40), offset)

    def _read(self, written: re.Match[str], cost: float) -> list[NumberReading]:
        start, end = map(self._lattice.slot_at, written.span("number"))
        readings = read_numbers(self._lattice, start, end)
        return [reading._replace(cost=reading.cost + cost) for reading in readings]

    def _spans(self, most: int) -> Iterator[Span]:
        text, slot_at = self._lattice.text, self._lattice.slot_at
        for first, word in enumerate(self._words):
            for last in self._words[first : first + most]:
                written = text[word.start() : last.end()]
                if any(map(is_syllable, written)):
                    written = romanised(written.replace(" ", ""), False)
                yield Span(exact_key(written), slot_at(word.start()), slot_at(last.end()))


def _after_a_number_sign(reading: NumberReading) -> NumberReading:
    """Take a # for "number". What could be a room's needs its postcode to show that it is none."""
    if is_room(reading.number.main):
        return reading._replace(lead=1, slip=ROOM_NUMBER)
    return reading._replace(lead=1, cost=reading.cost - ROOM_NUMBER)


def may_be_western(text: str) -> bool:
    """Tell cheaply whether a text is worth searching for an address in Western form."""
    return bool(_WESTERN.search(text))


def _place_spellings(name: str) -> set[str]:
    spellings = {romanised(name), romanised(name, False)}
    if len(name) > 1 and name[-1] in "시도군구읍면동리가":
        stem = romanised(name[:-1])
        spellings.add(english_place(name))
        spellings |= {
            stem + word for word in {"시": ["city"], "군": ["county"], "도": ["province"]}.get(name[-1], [])
        }
    return spellings


def _numbers_in(key: str) -> str:
    return " ".join(re.findall("[0-9]+", key))
