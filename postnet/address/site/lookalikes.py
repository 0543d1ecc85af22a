"""Tells whether a name that matches nobody may yet be that of somebody in the department beside it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from rapidfuzz import fuzz, process
from rapidfuzz.distance import Indel

from postnet.address.parsing.romanisation import romanised
from postnet.address.site.name_index import keys_of
from postnet.address.site.passage import key_of
from postnet.address.site.rows import Row
from postnet.address.site.written_names import WrittenName
from postnet.io.text import is_syllable

SURE_LETTER = 0.98  # the confidence below which a letter may be one that no candidate offers
ALIKE = 60  # percent of their letters that two spellings of a name share, however its bearer spells it
IS_A_MEMBER = 0.5  # the chance that a name is that of the member whom it resembles


class Lookalikes:
    """The names of each department's people. `departments` has each row's number."""

    def __init__(self, rows: Sequence[Row], departments: np.ndarray) -> None:
        self._rows, self._departments = rows, departments
        self._names: dict[tuple[int, bool], list[str]] = {}

    def chance(self, written: WrittenName, department: int) -> float:
        """Give the chance that the name is a member's, misread, cut wrongly, or spelt in an unknown way.

        A Korean name that plainly has another syllable in one place is a stranger's.
        """
        text, names = written.text, self._of(department, written.is_latin)
        if written.is_latin:
            is_whole = any(letter.starts_word for letter in written.likely[1:])
            found = not is_whole or process.extractOne(text, names, scorer=fuzz.ratio, score_cutoff=ALIKE)
            return IS_A_MEMBER * bool(found)
        is_sure = [letter.choices[letter.best] >= SURE_LETTER for letter in written.likely]
        pattern = re.compile(
            "".join(re.escape(one) if own else "." for one, own in zip(text, is_sure, strict=True))
        )
        if process.extractOne(text, names, scorer=Indel.distance, score_cutoff=1) or (
            not all(is_sure) and any(map(pattern.fullmatch, names))
        ):
            return IS_A_MEMBER
        return IS_A_MEMBER * (1 - written.legibility) * (is_sure.count(False) > 1)

    def _of(self, department: int, in_latin: bool) -> list[str]:
        if (department, in_latin) not in self._names:
            members = np.flatnonzero(self._departments == department).tolist()
            keys = [key for number in members for key in keys_of(self._rows[number])]
            self._names[department, in_latin] = (
                [one for key in keys for one in _in_latin(key)] if in_latin else keys
            )
        return self._names[department, in_latin]


def _in_latin(key: str) -> Iterator[str]:
    """Yield a Latin name as it is, and a Korean one in its official spelling, in both orders."""
    parts = [key_of(romanised(letter)) if is_syllable(letter) else letter for letter in key]
    yield from ("".join(parts), "".join([*parts[1:], parts[0]]))
