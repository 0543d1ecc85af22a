"""A site's people and departments, each with the place that its mail goes to."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from postnet.address.site.matching import Matcher
from postnet.address.site.rows import Row, code_key
from postnet.io.text import keystrokes, normalize
from postnet.results import RosterMatch


class Roster:
    """The rows of a roster, which a clerk searches, and whose `matcher` finds them on a piece."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows, self.matcher = rows, Matcher(rows)

    def find(self, name: str | None, department: str | None, place: str) -> RosterMatch | None:
        """Give the row with exactly these cells, at a confidence of 1, or None if there is none."""
        row = self._by_cells.get((normalize(name or ""), normalize(department or ""), normalize(place)))
        return row.matched(1.0) if row else None

    def moved(self, row: RosterMatch) -> RosterMatch | None:
        """Give an earlier row with its new place, if it has one that no namesake could have."""
        cells = row.name or "", row.department or ""
        places = self._places.get(cells, set())
        return replace(row, place=min(places)) if len(places) == 1 and row.place not in places else None

    def search(self, text: str, limit: int = 10) -> list[RosterMatch]:
        """Find the rows that hold every word of `text` in a name, the department, the place or a code.

        The last syllable may be half typed. Whole names come first, then whole departments, then names that
        start so. Nothing was read, so each confidence is 0.
        """
        words = [key for word in normalize(text).split() if (key := _typed_key(word))]
        if not words:
            return []
        found = list(enumerate(self._keys))
        for word in words:
            bare = code_key(word) or word
            found = [one for one in found if word in one[1] or f"\t{bare}" in one[1]]
        whole, first = f"\n{''.join(words)}\n", f"\n{words[0]}"

        def rank(one: tuple[int, str]) -> tuple[bool, ...]:
            key, is_person = one[1], bool(self.rows[one[0]].name)
            return whole not in key, f"{first}\n" not in key, first not in key, is_person

        return [self.rows[index].matched(0.0) for index, _ in heapq.nsmallest(limit, found, key=rank)]

    @cached_property
    def _by_cells(self) -> dict[tuple[str, str, str], Row]:
        return {(row.name, row.department, row.place): row for row in self.rows}

    @cached_property
    def _places(self) -> dict[tuple[str, str], set[str]]:
        places = defaultdict(set)
        for row in self.rows:
            places[row.name, row.department].add(row.place)
        return places

    @cached_property
    def _keys(self) -> list[str]:
        """Give for each row its names between line breaks, and then its other cells after tabs."""
        return [
            _typed_key(
                "\n".join(["", row.name or row.department, *row.other_names, ""])
                + "\t".join(["", row.department, row.place, row.room, *row.codes])
            )
            for row in self.rows
        ]


def _typed_key(text: str) -> str:
    return keystrokes(text).replace("-", "").replace(",", "")
