"""Finds known names in a lattice."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import itemgetter
from typing import NamedTuple

from postnet.address.parsing.lattice import MAX_COST, Lattice

BUDGET = 8.0  # nats that a name may cost when read from the candidates alone
EDIT_BUDGET = MAX_COST + 2  # room for one character that no candidate offers
MISSING_CHARACTER = 9.0
_LAST = chr(0x10FFFF)  # sorts after any character of a name


class Mention(NamedTuple):
    """A name that the slots from `start` to before `end` may spell, at a `cost` in nats."""

    name: str
    start: int
    end: int
    cost: float
    slip: float = 0.0  # the part of the cost that is waived where a postcode and a listed number agree


class Lexicon:
    """A sorted list of names, walked as a trie whose nodes are worked out when they are first visited.

    `aliases` pairs a spelling with the name that it stands for, unless it is a name itself.
    """

    def __init__(self, names: Iterable[str], aliases: Iterable[tuple[str, str]] = ()) -> None:
        self._keys = dict.fromkeys(names)  # in their order, which is mostly sorted already
        self._meant = {spelling: name for spelling, name in aliases if spelling not in self._keys}
        self._keys |= dict.fromkeys(self._meant)
        for dotted in [key for key in self._keys if "." in key]:
            raised = dotted.replace(".", "·")
            self._keys[raised], self._meant[raised] = self._keys.pop(dotted), self._meant.get(dotted, dotted)
        self._sorted = sorted(self._keys)
        self._children: dict[str, set[str]] = {}

    def __contains__(self, name: str) -> bool:
        return name.replace(".", "·") in self._keys

    def name_of(self, spelling: str) -> str | None:
        """Return the name that a spelling stands for, or None."""
        key = spelling.replace(".", "·")
        return self._meant.get(key, key) if key in self._keys else None

    def following(self, prefix: str) -> set[str]:
        """Return the characters with which names go on after `prefix`."""
        if prefix not in self._children:
            first = bisect_right(self._sorted, prefix)
            longer = self._sorted[first : bisect_left(self._sorted, prefix + _LAST, first)]
            self._children[prefix] = set(map(itemgetter(len(prefix)), longer))
        return self._children[prefix]

    def find(self, lattice: Lattice) -> list[Mention]:
        """List every name that the candidates spell, anywhere, in order of its start."""
        firsts = self.following("")
        starts = (start for start, slot in enumerate(lattice.slots) if not firsts.isdisjoint(slot.costs))
        return [mention for start in starts for mention in self.match(lattice, start)]

    def match(self, lattice: Lattice, start: int, edits: bool = False) -> list[Mention]:
        """List the names that begin at slot `start`, whatever the spaces and line breaks.

        With `edits`, a syllable may be missing or not among the candidates. A digit may not:
        `238번길` and `236번길` are neighbours, not misspellings. Nor may a guess use up a written digit.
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
            following = self.following(prefix)
            if position == len(lattice.slots) or not following:
                continue
            slot = lattice.slots[position]
            loss = slot.digit_loss if edits else 0.0
            may_guess = (
                edits and cost + min(slot.other + loss, MISSING_CHARACTER if prefix else budget + 1) <= budget
            )
            guesses = [character for character in following if not character.isdecimal()] if may_guess else []
            for character in following.intersection(slot.costs).union(guesses):
                longer, total = prefix + character, cost + slot.costs.get(character, slot.other + loss)
                if total > budget:
                    continue
                pending.append((longer, position + 1, total))
                if longer in self._keys and total <= mentions.get((longer, position + 1), budget):
                    mentions[longer, position + 1] = total
            if prefix:
                dropped = cost + slot.drop + loss * (slot.drop >= slot.other)
                if dropped <= budget:
                    pending.append((prefix, position + 1, dropped))
                pending += [(prefix + character, position, cost + MISSING_CHARACTER) for character in guesses]
        return sorted(
            Mention(self._meant.get(key, key), start, end, cost) for (key, end), cost in mentions.items()
        )
