"""Finds known names in a lattice."""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from postnet.address.matching.lattice import MAX_COST, Lattice

BUDGET = 8.0  # nats that a name may cost when read from the candidates alone
EDIT_BUDGET = MAX_COST + 2  # room for one character that no candidate offers
MISSING_CHARACTER = 9.0


class Mention(NamedTuple):
    name: str
    start: int
    end: int
    cost: float


class Lexicon:
    """A sorted list, walked as a trie whose nodes are worked out when they are first visited."""

    def __init__(self, names: Iterable[str], aliases: Iterable[tuple[str, str]] = ()) -> None:
        """`aliases` pairs a spelling with the name that it stands for, unless it is a name itself."""
        spellings = chain(aliases, ((name, name) for name in names))
        self._names = {spelling.replace(".", "·"): name for spelling, name in spellings}
        self._keys = sorted(self._names)
        self._children: dict[str, set[str]] = {}

    def __contains__(self, name: str) -> bool:
        return name.replace(".", "·") in self._names

    def find(self, lattice: Lattice) -> list[Mention]:
        """Every name that the candidates spell, anywhere, in order of its start."""
        firsts = self._after("")
        starts = (start for start, slot in enumerate(lattice.slots) if not firsts.isdisjoint(slot.costs))
        return [mention for start in starts for mention in self.match(lattice, start)]

    def match(self, lattice: Lattice, start: int, edits: bool = False) -> list[Mention]:
        """Names that begin at `start`, whatever the spaces and line breaks.

        With `edits`, a syllable may be missing or not among the candidates. A digit may not:
        `238번길` and `236번길` are neighbours, not misspellings.
        """
        budget = EDIT_BUDGET if edits else BUDGET
        cheapest: dict[tuple[str, int], float] = {}
        pending = [("", start, 0.0)]
        mentions: dict[tuple[str, int], float] = {}
        while pending:
            prefix, position, cost = pending.pop()
            if cost > budget or cost >= cheapest.get((prefix, position), budget + 1):
                continue
            cheapest[prefix, position] = cost
            following = self._after(prefix)
            if position == len(lattice.slots) or not following:
                continue
            slot = lattice.slots[position]
            guesses = [character for character in following if not character.isdecimal()] if edits else []
            for character in following.intersection(slot.costs).union(guesses):
                longer, total = prefix + character, cost + slot.cost(character)
                pending.append((longer, position + 1, total))
                if longer in self._names and total <= mentions.get((longer, position + 1), budget):
                    mentions[longer, position + 1] = total
            if prefix:
                pending.append((prefix, position + 1, cost + slot.drop))
                pending += [(prefix + character, position, cost + MISSING_CHARACTER) for character in guesses]
        return sorted(Mention(self._names[key], start, end, cost) for (key, end), cost in mentions.items())

    def _after(self, prefix: str) -> set[str]:
        if prefix not in self._children:
            found = set()
            index = bisect_left(self._keys, prefix + "\0")
            while index < len(self._keys) and self._keys[index].startswith(prefix):
                character = self._keys[index][len(prefix)]
                found.add(character)
                index = bisect_left(self._keys, prefix + chr(ord(character) + 1), index)
            self._children[prefix] = found
        return self._children[prefix]
