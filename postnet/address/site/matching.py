"""Weighs whom a piece is for: each person on the roster, a department, or a stranger.

Each hypothesis gets its prior times the likelihood of the name, the department and the code that were read.
What a clue contradicts keeps its weight but gets no place, so that a conflict goes to a person.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from postnet.address.site.clues import Clue, Codes, Departments, parts_in_common
from postnet.address.site.lookalikes import Lookalikes
from postnet.address.site.name_index import Likelihoods, NameIndex
from postnet.address.site.passage import Passage
from postnet.address.site.rows import Row
from postnet.address.site.written_names import WrittenName, written_names
from postnet.results import RosterMatch, Unit

STRANGERS = 0.2  # of the mail that names a person
# The odds, against a listed person, of a colleague or a relative whose name is nearly the same. They are not
# known, so a person must hold against the most, and a department's own place against the least.
MOST_SIMILAR, LEAST_SIMILAR = 0.05, 0.008
CONTRADICTED = 0.01  # the chance that a department or a code is written which is not the person's
LOST_NAME = 0.01  # that mail on which only a department is found had a name too
NAMELESS = 0.03  # the odds of a piece with no name, department or code, against a badly tagged name
LISTED_NAME = 30.0  # times as likely that a listed name is the addressee's, as another name beside it
OTHER_ROOM = 0.01  # the odds of a namesake whose place does not have the written room
MOST_TELLING = 100.0  # times by which a department can favour its people; small ones also get strangers' mail
CORROBORATED = 0.95  # the chance of a person, and of their department or code, from which each is sure
ONE_PERSON = 0.98  # of a place's chance, below which its department is named in place of a person
WORTH_A_CHECK = 0.1  # the chance of a stranger, or of a department, from which lookalikes are sought
MAX_WEIGHED, MAX_CANDIDATES = 24, 5
_TINY = 1e-300


class Verdict(NamedTuple):
    """The rows that a piece may be for, likeliest first. What their confidences leave has no place."""

    candidates: tuple[RosterMatch, ...]
    is_corroborated: bool = False  # whether a sure, listed name comes with its department or its code


class Matcher:
    """Holds the indices of one roster, and weighs its rows for a piece."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows, self._names = rows, NameIndex(rows)
        self._departments, self._codes = Departments(rows), Codes(rows)
        self._people = max(1, sum(bool(row.name) for row in rows))
        self._of_row = np.array(self._departments.of_row)
        self._lookalikes = Lookalikes(rows, self._of_row)
        sizes = np.bincount(self._of_row + 1, minlength=len(self._departments) + 1)
        self._telling = np.minimum(len(rows) / np.maximum(1, sizes[1:]), MOST_TELLING)

    def has_a_code(self, text: str) -> bool:
        """Tell whether a word of some text is a listed code, and too long to be so by chance."""
        return self._codes.is_in(text)

    def verdict(self, passage: Passage, unit: Unit | None, postcode: str | None) -> Verdict:
        """Weigh the rows for the recipient's lines, with the `unit` and the `postcode` read in them."""
        department, code = self._departments.named_in(passage), self._codes.named_in(passage, postcode)
        names = written_names(passage, self._names.spell_a_name)
        unnamed = math.prod(1 - name.chance for name in names)
        clues = max(NAMELESS, sum(department.values()), sum(code.values()))
        views = [(unnamed * clues, self._nameless(department, code))]
        for name in names:
            shares, listed = self._named(name, department, code, unit)
            views.append((name.chance * (1 + (LISTED_NAME - 1) * listed), shares))
        total, rows = sum(weight for weight, _ in views), defaultdict[int, float](float)
        for weight, shares in views:
            for row, share in shares.items():
                rows[row] += weight * share / total
        candidates = self._by_addressee(rows)
        is_corroborated = any(
            row.name
            and row.confidence > CORROBORATED
            and max(department.get(self._of_row[number], 0.0), code.get(number, 0.0)) > CORROBORATED
            for number, row in candidates.items()
        )
        return Verdict(tuple(candidates.values()), is_corroborated)

    def _named(
        self, written: WrittenName, department: Clue, code: Clue, unit: Unit | None
    ) -> tuple[dict[int, float], float]:
        """Give each row's share if that name is the addressee's, and the share of all listed people."""
        name = self._names.likelihoods(written)
        in_department, with_code = sum(department.values()), sum(code.values())
        prior = (1 - STRANGERS) / self._people
        favour = np.full(len(self._telling) + 1, 1 - in_department)  # the last is for no department
        for number, chance in department.items():
            favour[number] += chance * self._telling[number]
        favour[-1] = 1.0
        by_department, by_code = favour[self._of_row[name.rows]], np.full(len(name.rows), 1 - with_code)
        for row, chance in code.items():
            by_code[name.rows == row] += chance * self._people
        placed = prior * name.listed * by_department * by_code
        weights = prior * name.listed * (by_department + CONTRADICTED * in_department)
        weights *= by_code + CONTRADICTED * with_code
        if unit and len(placed) > 1:
            placed, weights = self._by_room(name, unit, placed, weights)
        listed, uncoded = weights.sum(), 1 - with_code + CONTRADICTED * with_code
        most, least = (
            uncoded * (STRANGERS * name.stranger + prior * odds * name.unlisted * favour.max()) + _TINY
            for odds in (MOST_SIMILAR, LEAST_SIMILAR)
        )
        best = np.argpartition(-placed, min(MAX_WEIGHED, len(placed) - 1))[:MAX_WEIGHED]
        shares = dict(zip(name.rows[best].tolist(), (placed[best] / (listed + most)).tolist(), strict=True))
        is_a_stranger = least / (listed + least) * (1 - with_code) / uncoded
        if is_a_stranger > WORTH_A_CHECK:
            likely = [number for number, chance in department.items() if chance > WORTH_A_CHECK]
            is_a_stranger *= 1 - max((self._lookalikes.chance(written, one) for one in likely), default=0.0)
        offices = self._offices(department, is_a_stranger)
        return dict.fromkeys(code, 0.0) | shares | offices, listed / (listed + most)

    def _by_room(
        self, name: Likelihoods, unit: Unit, placed: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move weight between namesakes. A room says nothing against a stranger, who may work there too."""
        namesakes = np.flatnonzero(name.listed >= 0.5 * name.listed.max())
        if not 1 < len(namesakes) <= 10 * MAX_WEIGHED:
            return placed, weights
        common = np.array([parts_in_common(unit, self._rows[row]) for row in name.rows[namesakes]])
        factors = np.ones(len(weights))
        factors[namesakes] = np.where(common == common.max(), 1.0, OTHER_ROOM)
        factors[namesakes] *= weights[namesakes].sum() / (weights * factors)[namesakes].sum()
        return placed * factors, weights * factors

    def _nameless(self, department: Clue, code: Clue) -> dict[int, float]:
        """A code names its person, unless another department is written."""
        conflict = sum(department.values())
        shares = {
            row: own * (1 - conflict + department.get(self._of_row[row], 0.0)) for row, own in code.items()
        }
        return self._offices(department, (1 - sum(code.values())) * (1 - LOST_NAME)) | shares

    def _offices(self, department: Clue, share: float) -> dict[int, float]:
        own = self._departments.own_rows
        return {own[number]: share * chance for number, chance in department.items() if number in own}

    def _by_addressee(self, shares: dict[int, float]) -> dict[int, RosterMatch]:
        """Rows with one name and one place are one addressee.

        Where the name is in doubt, a department also stands for its people who share its place.
        """
        firsts: dict[tuple[str, str], int] = {}
        totals, places = defaultdict[int, float](float), defaultdict[str, float](float)
        for number, share in _likeliest(shares, len(shares)):
            row = self._rows[number]
            totals[firsts.setdefault((row.name, row.place), number)] += share
            places[row.place] += share
        for number, share in _likeliest(totals, 1):
            row, office = self._rows[number], self._departments.own_rows.get(self._of_row[number])
            if (
                office is not None
                and self._rows[office].place == row.place
                and share < ONE_PERSON * places[row.place]
            ):
                totals[office] = places[row.place]
        return {
            number: self._rows[number].matched(min(0.9999, math.floor(10_000 * share) / 10_000))
            for number, share in _likeliest(totals, MAX_CANDIDATES)
        }


def _likeliest(shares: dict[int, float], count: int) -> list[tuple[int, float]]:
    return sorted(shares.items(), key=itemgetter(1), reverse=True)[:count]
