"""Finds what tells namesakes apart: a department, a code, and a room."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from postnet.address.parsing.lexicon import Lexicon
from postnet.address.site.passage import Passage, key_of
from postnet.address.site.rows import Row
from postnet.address.tagging.fields import Field
from postnet.results import Unit

Clue = dict[int, float]  # the chance that each is what the piece names; the rest is that it names none

SURE = 0.999
UNLISTED_ALIKE = 0.004  # the odds of a department that is not listed, and reads much like one that is
RENAMED = 0.98  # the chance that 총무팀 means 총무과, or 인사팀 means 경영본부 인사팀
SHORTENED = 0.92  # and that 컴공과 means 컴퓨터공학부, which tells namesakes apart but places no stranger
_ENDING = re.compile("(?<=..)(학과|학부|전공|부|과|팀|실|처)$")
_CODE = re.compile(r"[0-9A-Za-z]{2,}+(?! ?[동층호](?:[실관]|\b)| ?번지)")
_CODE_CUE = re.compile(r"(?i)(사번|학번|번호|코드|code|id|no)\s?$")
_CODE_CHANCES = (0, 0, 0.1, 0.3, 0.8, 0.98)  # by its digits: a short number may be anything
_UNIT = {
    "building": re.compile(r"(?<![0-9A-Z가-힣])([A-Z가-하])동|([0-9]+) ?동"),
    "floor": re.compile(r"(B?[0-9]+) ?층"),
    "room": re.compile(r"([A-Z]?[0-9]+(?:-[0-9]+)?) ?호(?!관)"),
}


class Departments:
    """A roster's departments, by their numbers. `of_row` has each row's, and -1 for a row without one."""

    def __init__(self, rows: Sequence[Row]) -> None:
        numbers: dict[str, int] = {"": -1}
        keys = {name: key_of(name) for name in dict.fromkeys(row.department for row in rows)}
        self.of_row = [numbers.setdefault(keys[row.department], len(numbers) - 1) for row in rows]
        self.own_rows = {self.of_row[place]: place for place, row in enumerate(rows) if not row.name}
        self._numbers, self._keys, self._lexicon = numbers, keys, Lexicon(filter(None, numbers))

    def __len__(self) -> int:
        return len(self._numbers) - 1

    def named_in(self, passage: Passage) -> Clue:
        """Find those that are written out, or else those that the tagger's department may be short for."""
        is_person = passage.fields[:, Field.PERSON] > 0.9
        by_start: dict[int, dict[int, float]] = defaultdict(dict)
        for one in passage.whole_words(self._lexicon):
            if not is_person[one.start]:
                by_start[one.start][self._numbers[one.name]] = math.exp(-one.cost)
        clue: Clue = {}
        for start, readings in by_start.items():
            read = min(1.0, sum(readings.values()))
            scale = SURE / (read + UNLISTED_ALIKE * (1 - read)) * min(1.0, 1.05 * passage.recipient[start])
            clue |= {one: max(clue.get(one, 0.0), chance * scale) for one, chance in readings.items()}
        if sum(clue.values()) < SHORTENED:
            clue = max(clue, self._shortened(passage), key=lambda own: sum(own.values()))
        return _shared(clue)

    def _shortened(self, passage: Passage) -> Clue:
        is_own = passage.fields[:, [Field.DEPARTMENT, Field.ORGANISATION]].sum(1) > 0.5
        is_department = passage.fields[:, Field.DEPARTMENT] > 0.5
        for run in (*passage.runs(is_own), *passage.runs(is_department)):
            text = passage.spelt(run)
            if (
                found := self._by_stem.get(_stem(text))
                if _ENDING.search(text)
                else self._by_stem.get(text + "$")
            ):
                return dict.fromkeys(found, RENAMED / len(found))
        for word in passage.words(is_own):
            text = passage.spelt(word)
            if len(text) < 2:
                continue
            letters = re.compile(".*".join(map(re.escape, _ENDING.sub("", text))))
            digits = re.findall("[0-9]+", text)
            found = {
                number
                for key, number in self._by_start.get(text[0], ())
                if letters.match(key) and digits in ([], re.findall("[0-9]+", key))
            }
            if found:
                return dict.fromkeys(found, SHORTENED / len(found))
        return {}

    @cached_property
    def _by_start(self) -> dict[str, list[tuple[str, int]]]:
        """Index each department from each of its words on, by its first letter."""
        tails = defaultdict(list)
        for name, key in self._keys.items():
            words = name.split()
            for tail in filter(None, (key_of("".join(words[start:])) for start in range(len(words)))):
                tails[tail[0]].append((tail, self._numbers[key]))
        return tails

    @cached_property
    def _by_stem(self) -> dict[str, set[int]]:
        stems = defaultdict(set)
        for tail, number in (one for own in self._by_start.values() for one in own):
            stems[_stem(tail) if _ENDING.search(tail) else tail + "$"].add(number)
        return stems


class Codes:
    """Indexes the staff or customer numbers of a roster's rows."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows: dict[str, list[int]] = defaultdict(list)
        for number, row in enumerate(rows):
            for code in row.codes:
                self._rows[key_of(code).lstrip("0")].append(number)
        self._lexicon = Lexicon(self._rows)

    def is_in(self, text: str) -> bool:
        """Tell whether a long word of some text is a listed code."""
        words = _CODE.findall(text.replace("-", "")) if self._rows else []
        return any(
            len(word) >= len(_CODE_CHANCES) - 1 and key_of(word).lstrip("0") in self._rows for word in words
        )

    def named_in(self, passage: Passage, postcode: str | None) -> Clue:
        """Find the rows whose code is written. The piece's `postcode` is nobody's."""
        clue: Clue = {}
        if not self._rows:
            return clue
        pieces = [passage.before[slot] + passage.text[slot] for slot in passage.shown]
        text, slots = (
            "".join(pieces),
            [slot for slot, own in zip(passage.shown, pieces, strict=True) for _ in own],
        )
        for token in _CODE.finditer(text):
            digits, own = sum(map(str.isdecimal, token[0])), slots[slice(*token.span())]
            if not digits or token[0] == postcode:
                continue
            is_marked = _CODE_CUE.search(text, 0, token.start()) or (token[0][0].isalpha() and digits > 2)
            trust = SURE if is_marked else _CODE_CHANCES[min(digits, 5)]
            start = own[min(len(own) - len(passage.spelt(own).lstrip("0")), len(own) - 1)]
            for one in self._lexicon.match(passage.lattice, start):
                for row in self._rows[one.name] if one.end == own[-1] + 1 else ():
                    chance = trust * min(1.0, math.exp(-one.cost) * 1.05) * (1 - passage.sender[start])
                    clue[row] = max(clue.get(row, 0.0), float(chance))
        return _shared(clue)


def parts_in_common(unit: Unit, row: Row) -> int:
    """Count how many of the written 동, floor and room are the row's. If any is another, give 0."""
    text, same = f"{row.room}{'호' * row.room[-1:].isdecimal()} {row.place}".upper(), []
    for part, pattern in _UNIT.items():
        if (written := getattr(unit, part)) and (found := pattern.search(text)):
            same.append(written.lstrip("0") == found[found.lastindex or 0].lstrip("0"))
    return len(same) * all(same)


def _stem(key: str) -> str:
    """Drop the ending, in which 화학과 and 화학부 differ."""
    return key[:-2] if key.endswith("전공") else key[:-1]


def _shared(clue: Clue) -> Clue:
    """Where several are written, each gets its share."""
    scale = SURE / max(SURE, sum(clue.values()))
    return {one: float(chance * scale) for one, chance in clue.items()}
