"""Says how likely a written name is for each person on a roster, and for somebody who is not on it."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from postnet.address.parsing.lattice import NEGLIGIBLE, UNOFFERED_CHOICES, Choices
from postnet.address.site.passage import MASK, key_of
from postnet.address.site.rows import Row
from postnet.address.site.spellings import Spellings
from postnet.address.site.written_names import TITLE, WrittenName, likeliest_words, word_orders
from postnet.io.text import is_syllable

# Strangers are named as the roster's people are. These estimates count for so many people besides.
PRIOR_PEOPLE = 40
COMMON_SURNAMES = {"김": 0.21, "이": 0.15, "박": 0.08, "최": 0.05, "정": 0.05}
ANY_SYLLABLE, ANY_LATIN_LETTER = 0.01, 0.15
FOREIGNERS = 0.3  # of the strangers whose names are written in Latin letters
LENGTHS, OTHER_LENGTH = {2: 0.05, 3: 0.9}, 0.03
MAX_READINGS = 40  # of one name
_MARKED_NAMESAKE = re.compile(r"([가-힣]{2,}?) ?(?:[A-Z0-9]|\(.*\))")  # 김민수B


class Likelihoods(NamedTuple):
    """The chances of reading a name as it was read, if the piece is for each person."""

    rows: np.ndarray  # (R,) those that it could name
    listed: np.ndarray  # (R,)
    stranger: float  # whose name is not on the roster
    unlisted: float  # the chance that what is written is none of the roster's names


class _Reading(NamedTuple):
    slots: Sequence[Choices]
    weight: float
    is_latin: bool  # or else a slot is a syllable, as it is written or as Latin letters spell it
    share: float  # of the strangers, whose names have that form


class _Names:
    """The names of one length, as `(length, N)` indices into the alphabet."""

    def __init__(self, letters: np.ndarray, rows: np.ndarray, shares: np.ndarray) -> None:
        self.letters, self.rows = letters, rows
        self.shares = shares  # so that namesakes count once together
        self._orders: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def having(self, place: int, letters: list[int]) -> np.ndarray:
        """Find the names that have one of some letters in that place."""
        if place not in self._orders:
            order = self.letters[place].argsort(kind="stable")
            self._orders[place] = order, self.letters[place, order].astype(int)
        order, column = self._orders[place]
        starts, ends = column.searchsorted(letters), column.searchsorted(letters, "right")
        return np.concatenate(
            [order[:0], *(order[start:end] for start, end in zip(starts, ends, strict=True))]
        )


class NameIndex:
    """Indexes every name of every row, former and Latin ones too."""

    def __init__(self, rows: Sequence[Row]) -> None:
        by_length: dict[int, list[tuple[str, int]]] = defaultdict(list)
        for number, row in enumerate(rows):
            for key in keys_of(row):
                by_length[len(key)].append((key, number))
        texts = {length: "".join(key for key, _ in own) for length, own in by_length.items()}
        self._alphabet = {letter: place for place, letter in enumerate(sorted(set().union(*texts.values())))}
        points = np.array(list(map(ord, self._alphabet)), np.uint32)
        self._bearers: dict[str, int] = defaultdict(int)
        self._names: dict[int, _Names] = {}
        for length, own in by_length.items():
            for key, _ in own:
                self._bearers[key] += 1
            letters = points.searchsorted(np.frombuffer(texts[length].encode("utf-32-le"), np.uint32))
            numbers = np.array([number for _, number in own])
            shares = 1 / np.array([self._bearers[key] for key, _ in own])
            self._names[length] = _Names(
                letters.astype(np.uint16).reshape(-1, length).T.copy(), numbers, shares
            )
        self._is_hangul = np.array([*map(is_syllable, self._alphabet)], bool)
        self._frequencies = self._frequency(slice(1), COMMON_SURNAMES), self._frequency(slice(1, None), {})

    def spell_a_name(self, words: Sequence[str]) -> bool:
        """Tell whether folded words are a listed name just as they stand, in either order."""
        if any("".join([*words[start:], *words[:start]]) in self._bearers for start in range(len(words))):
            return True
        readings = self._spellings.names(words) if len(words) > 1 else ()
        usual = ([[one for one, weight in slot.items() if weight == 1] for slot in own] for own in readings)
        return any("".join(name) in self._bearers for slots in usual for name in islice(product(*slots), 64))

    def likelihoods(self, name: WrittenName) -> Likelihoods:
        """Add up, over the ways to read a name, how well each row and a stranger explain it."""
        named: list[tuple[np.ndarray, np.ndarray]] = []
        stranger = spelt = as_listed = 0.0
        for slots, weight, is_latin, share in islice(self._readings(name), MAX_READINGS):
            found, own = self._matching(slots)
            anybody = self._anybody(slots, is_latin)
            if len(found):
                names = self._names[len(slots)]
                named.append((names.rows[found], weight * own))
                once = own * names.shares[found]
                spelt += weight * once.sum()
                anybody -= (once * self._commonness(names.letters[:, found], is_latin)).sum()
                if is_latin and all(slot.get(MASK, 0.0) < 0.5 for slot in slots):
                    # A listed foreigner's name is no Korean stranger's, however it sounds.
                    as_listed = max(as_listed, weight * own.max())
            stranger += weight * share * max(0.0, anybody)
        rows, chances = map(np.concatenate, zip((np.zeros(0, int), np.zeros(0)), *named, strict=True))
        if len(named) > 1:  # a row that several readings name gets the best, so that aliases break no tie
            order = np.argsort(-chances, kind="stable")
            rows, firsts = np.unique(rows[order], return_index=True)
            chances = chances[order][firsts]
        return Likelihoods(rows, chances, stranger * max(0.0, 1 - as_listed), max(0.0, 1 - spelt))

    def _readings(self, name: WrittenName) -> Iterator[_Reading]:
        def korean(slots: Sequence[Choices], weight: float) -> _Reading:
            return _Reading(slots, weight, False, LENGTHS.get(len(slots), OTHER_LENGTH))

        for weight, letters in name.ways():
            if not name.is_latin:
                yield korean([letter.choices for letter in letters], weight)
                continue
            for number, own in enumerate(word_orders(letters)):
                yield _Reading([one.choices for one in own], weight, True, FOREIGNERS * (not number))
            for chance, words in likeliest_words(letters):
                yield from (korean(slots, weight * chance) for slots in self._spellings.names(words))

    def _matching(self, slots: Sequence[Choices]) -> tuple[np.ndarray, np.ndarray]:
        """Find the names that the slots spell, but for at most one letter, with their chances."""
        found, chances, names = np.zeros(0, int), np.zeros(0), self._names.get(len(slots))
        shown = [place for place, slot in enumerate(slots) if slot.get(MASK, 0.0) < 0.01]
        if names is None:
            return found, chances
        tables = np.array([[_unoffered(slot)] for slot in slots]).repeat(len(self._alphabet), 1)
        offered = [[self._alphabet[one] for one in slot if one in self._alphabet] for slot in slots]
        for table, slot, letters in zip(tables, slots, offered, strict=True):
            table[letters] += [chance for one, chance in slot.items() if one in self._alphabet]
        shown.sort(key=lambda place: self._frequencies[place > 0][offered[place]].sum())
        for place in shown[:2] or [-1]:
            having = np.arange(len(names.rows)) if place < 0 else names.having(place, offered[place])
            if len(found):
                having = having[~np.isin(names.letters[shown[0], having], offered[shown[0]])]
            own = np.take_along_axis(tables, names.letters[:, having], 1).prod(0)
            is_near = own > NEGLIGIBLE / 10
            found, chances = np.concatenate([found, having[is_near]]), np.concatenate([chances, own[is_near]])
            if chances.max(initial=0) > 0.5:
                break
        return found, np.minimum(chances, 1)

    def _anybody(self, slots: Sequence[Choices], is_latin: bool) -> float:
        """Give the chance of what was read, for a person of any name."""

        def chance(place: int, letter: str) -> float:
            if is_latin or not is_syllable(letter):
                return ANY_LATIN_LETTER * is_latin
            return self._frequencies[place > 0][self._alphabet.get(letter, -1)]

        return math.prod(
            _unoffered(slot) + sum(own * chance(place, one) for one, own in slot.items() if one != MASK)
            for place, slot in enumerate(slots)
        )

    def _commonness(self, letters: np.ndarray, is_latin: bool) -> np.ndarray | float:
        if is_latin:
            return ANY_LATIN_LETTER ** len(letters)
        return self._frequencies[0][letters[0]] * self._frequencies[1][letters[1:]].prod(0)

    def _frequency(self, places: slice, known: dict[str, float]) -> np.ndarray:
        """Estimate each letter's share in those places of Korean names, and last that of an unseen one."""
        counts = np.zeros(len(self._alphabet) + 1)
        for names in self._names.values():
            korean = names.letters[places, self._is_hangul[names.letters[0]]]
            counts += np.bincount(korean.ravel(), minlength=len(counts))
        prior = np.array([known.get(letter, ANY_SYLLABLE) for letter in (*self._alphabet, "")])
        return (counts + PRIOR_PEOPLE * prior) / (counts.sum() + PRIOR_PEOPLE)

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings(filter(is_syllable, self._alphabet))


def _unoffered(slot: Choices) -> float:
    """Give the chance of any one letter that is not a candidate."""
    return slot.get(MASK, 0.0) + max(NEGLIGIBLE, (1 - sum(slot.values())) / UNOFFERED_CHOICES)


def keys_of(row: Row) -> list[str]:
    """List a row's folded names, also without a title or a namesake's mark, which senders leave out."""
    if not row.other_names and key_of(row.name) == row.name:
        return [row.name] * bool(row.name)
    names = [row.name, *row.other_names] if row.name else []
    first, _, rest = row.name.partition(" ")
    names += [first] * bool(rest and TITLE.fullmatch(rest))
    names += [marked[1]] if (marked := _MARKED_NAMESAKE.fullmatch(row.name)) else []
    return [key for key in dict.fromkeys(map(key_of, names)) if key]
