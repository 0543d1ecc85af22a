"""Holds what may have been written: a row of slots, each with the characters that could stand in it.

A cost is in nats: the negative logarithm of a choice's probability.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from postnet.io.text import normalize

Choices = Mapping[str, float]  # character to probability; "" means that nothing stands here

MAX_COST = 10.0  # even a sure reading, or typed text, is wrong this often
NEGLIGIBLE = math.exp(-MAX_COST)  # a candidate that is less likely adds nothing
UNOFFERED_CHOICES = 30  # characters among which the probability that no candidate claims is spread
EMPTY_SLOT = 0.99  # probability of a space or nothing from which a slot is only a gap
LATIN_DISCOUNT = 0.95
UNOPENED = 100.0  # times by which a closing bracket is likelier to have an opening one than none
_GAP_DOUBT = 0.003
# The lexicon knows road names by the raised dot. They are printed with either, and a dot reads as a comma.
_DOTS = {"·": 0.0, ".": 0.0, ",": 0.5}


class Slot(NamedTuple):
    """One character position, with what each reading of it costs."""

    best: str  # empty if most likely nothing, or a space
    costs: dict[str, float]
    drop: float  # cost of taking the slot for nothing
    other: float  # cost of a character that was not offered
    gap: float  # probability of a space before it
    starts_line: bool

    def cost(self, character: str) -> float:
        """Return the cost in nats of reading this slot as a character."""
        return self.costs.get(character, self.other)

    @property
    def digit_loss(self) -> float:
        """Return the further cost of reading no digit here, which for a typed digit is the highest."""
        if not self.best.isdecimal():
            return 0.0
        chance = sum(math.exp(-cost) for one, cost in self.costs.items() if one.isdecimal())
        return -math.log(max(1 - chance, NEGLIGIBLE))

    def digit_cost(self, digit: str) -> float:
        """Return a digit's cost where one is due. A Latin letter is then mostly a misread digit."""
        cost = self.cost(digit)
        if cost >= MAX_COST or digit not in self.costs:
            return cost
        latin = sum(math.exp(-own) for one, own in self.costs.items() if one.isascii() and one.isalpha())
        return max(0.0, cost + math.log(1 - LATIN_DISCOUNT * min(latin, 1)))


class Lattice:
    """The slots of all the lines of an address, with each space folded into the slot that follows.

    Each of `lines` gives the `Choices` at each of its positions. A position in a lattice is a slot's index,
    and an offset is an index into its `text`.
    """

    def __init__(self, lines: Iterable[Sequence[Choices]]) -> None:
        self.slots: list[Slot] = []
        self.offsets: list[int] = []  # of each slot in `text`, and of the end
        self.text = ""  # the best reading, with its spaces and newlines
        self._origins: list[int] = []  # of each slot, among all the choices that were given
        self._given = 0
        for line in _with_opening_brackets(lines):
            self._add_line(line)
        self.offsets.append(len(self.text))

    def origins(self, spans: Iterable[tuple[int, int]]) -> frozenset[int]:
        """Return where some spans of slots stood among the given choices, counted through all lines."""
        return frozenset(origin for start, end in spans for origin in self._origins[start:end])

    def illegibility(self, start: int, end: int) -> float:
        """Return the mean cost of the best reading of the slots from `start` to before `end`."""
        costs = [slot.cost(slot.best) if slot.best else slot.drop for slot in self.slots[start:end]]
        return sum(costs) / max(1, len(costs))

    def slot_at(self, offset: int) -> int:
        """Return the position of the first slot at or after an offset in `text`."""
        return bisect_left(self.offsets, offset)

    def text_before(self, position: int) -> str:
        """Return the best text of the slots before a position."""
        return self.text[: self.offsets[position]]

    def text_from(self, position: int) -> str:
        """Return the reading after slot `position - 1`, starting with any space that follows it."""
        return self.text[self.end_offset(position) :]

    def end_offset(self, position: int) -> int:
        """Return the offset in `text` at which slot `position - 1` ends."""
        return self.offsets[position - 1] + len(self.slots[position - 1].best) if position else 0

    def _add_line(self, line: Sequence[Choices]) -> None:
        gap, separator = 1.0, "\n"
        starts_line = True
        for choices in line:
            space = choices.get(" ", 0.0)
            if space + choices.get("", 0.0) < EMPTY_SLOT:
                slot = _slot(choices, gap, starts_line)
                if slot.best:
                    self.text += separator if self.text else ""
                    separator, gap = "", 0.0
                self.offsets.append(len(self.text))
                self.slots.append(slot)
                self._origins.append(self._given)
                self.text += slot.best
                starts_line = starts_line and not slot.best
            gap = max(gap, space)
            self._given += 1
            if best_choice(choices) == " ":
                separator = separator or " "


def as_typed(text: str) -> list[list[Choices]]:
    """Turn typed text into lines of choices, in which each character is certain."""
    return [[{character: 1.0} for character in normalize(line)] for line in text.splitlines()]


def best_choice(choices: Choices) -> str:
    """Return the likeliest of a character, a space, and "" for nothing."""
    if len(choices) == 1:  # as most are
        ((character, chance),) = choices.items()
        return character if chance > 0 else ""
    character = max(choices, key=choices.__getitem__)
    space, nothing = choices.get(" ", 0.0), choices.get("", 0.0)
    if space + nothing >= choices[character]:
        return " " if space > nothing else ""
    return character


def _with_opening_brackets(lines: Iterable[Sequence[Choices]]) -> Iterator[Sequence[Choices]]:
    """Make a ( likelier before a closing bracket that has none, since a ( looks like a 1."""
    opened = 0
    for line in lines:
        for end, choices in enumerate(line):
            opened += choices.get("(", 0) + choices.get("[", 0) > 0.5
            if choices.get(")", 0) + choices.get("]", 0) <= 0.5:
                continue
            if not opened and end:
                chance, place = max((line[place].get("(", 0), place) for place in range(end))
                if chance:
                    total = 1 + (UNOPENED - 1) * chance
                    raised = {one: own / total for one, own in line[place].items()} | {
                        "(": UNOPENED * chance / total
                    }
                    line = [*line[:place], raised, *line[place + 1 :]]
            opened = max(0, opened - 1)
        yield line


def _slot(choices: Choices, gap: float, starts_line: bool) -> Slot:
    empty = choices.get("", 0.0) + choices.get(" ", 0.0)

    def cost(probability: float) -> float:
        return min(-math.log(probability), MAX_COST) if probability > 0 else MAX_COST

    other = cost((1 - sum(choices.values())) / UNOFFERED_CHOICES)
    costs = {character: cost(chance) for character, chance in choices.items() if character.strip()}
    if dots := [costs[mark] + extra for mark, extra in _DOTS.items() if mark in costs]:
        costs["·"] = min(dots)
    gap = min(max(gap, _GAP_DOUBT), 1 - _GAP_DOUBT)
    return Slot(
        best_choice(choices).strip(), costs, min(cost(empty), other + 2, MAX_COST), other, gap, starts_line
    )
