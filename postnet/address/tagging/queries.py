"""Picks the words of a block that go to the directory.

Words are kept or left out whole, so that a mistaken tag can never shorten a road's name or its number.
"""

import re
from itertools import groupby
from typing import NamedTuple

from postnet.address.parsing.lattice import Choices
from postnet.address.tagging.blocks import NOTHING, Writing
from postnet.address.tagging.fields import ADDRESS, DETAILS, Field
from postnet.io.text import is_syllable

STREET_CHANCE = 0.3  # of any of its characters, from which a word is taken for a part of the street
SURE_BREAK = 0.98  # the chance of a space, from which two lines are searched as two
POSSIBLE_CUE, SURE_CUE = 0.05, 0.9
_WHOLE_STREET = re.compile(r"[로길].*[0-9]$")


class Query(NamedTuple):
    """The lines that one search of the directory gets."""

    lines: list[list[Choices]]
    origins: list[int]  # for each slot of those lines, its slot in the block's writing


class _Word(NamedTuple):
    slots: slice
    text: str
    field: Field


def queries_of(writing: Writing) -> list[Query]:
    """Make a query for each road address in a block's `writing`, or else one for its lot."""
    words = [
        _Word(slots, writing.text[slots].replace(NOTHING, ""), _field_of(writing, slots))
        for slots in writing.words()
    ]
    words = [word for word in words if word.text]
    postcodes = [
        list(run) for field, run in groupby(words, lambda word: word.field) if field == Field.POSTCODE
    ]
    placed = [word for word in words if word.field in (*ADDRESS, *DETAILS)]
    streets = _streets(placed)
    kept = [_around(street, placed) for street in streets] or [placed]
    return [_query(writing, [own, *postcodes]) for own in kept]


def _field_of(writing: Writing, slots: slice) -> Field:
    shares = writing.fields[slots]
    if shares[:, Field.STREET].max() > STREET_CHANCE:
        return Field.STREET
    totals = shares.sum(0)
    totals[Field.DETAIL] = totals[list(DETAILS)].sum()
    return Field(int(totals.argmax()))


def _streets(words: list[_Word]) -> list[list[_Word]]:
    """Gather the words of each street. Some labels repeat it, and each time is a reading of its own."""
    streets: list[list[_Word]] = []
    for is_street, run in groupby(words, lambda word: word.field == Field.STREET):
        if is_street and (not streets or _WHOLE_STREET.search("".join(word.text for word in streets[-1]))):
            streets.append([])
        if is_street:
            streets[-1] += run
    whole = [street for street in streets if _WHOLE_STREET.search("".join(word.text for word in street))]
    return whole or [[word for street in streets for word in street]] * bool(streets)


def _around(street: list[_Word], words: list[_Word]) -> list[_Word]:
    """Keep the street, its region and locality, and the detail after it, which shows where it ends."""
    kept, opened = [], 0
    for word in words:
        is_before, is_mark = word.slots.start < street[0].slots.start, word.text in "()[],:"
        if word.field == Field.STREET and not is_mark:
            keeps = word in street
        elif is_mark:
            keeps = not is_before and (word.text not in ")]" or opened > 0)
            opened += keeps * ((word.text in "([") - (word.text in ")]"))
        elif word.field == Field.LOT:  # whose number could pass for the building's
            keeps = not any(map(str.isdecimal, word.text.lstrip("산")[:1]))
        else:
            keeps = word.field == Field.REGION or not is_before
        kept += [word] * keeps
    return kept


def _query(writing: Writing, rows: list[list[_Word]]) -> Query:
    query = Query([], [])

    def add(choices: Choices, origin: int) -> None:
        query.lines[-1].append(choices)
        query.origins.append(origin)

    for row in filter(None, rows):
        query.lines.append([])
        for before, word in zip([None, *row], row, strict=False):
            between = range(before.slots.stop if before else word.slots.start, word.slots.start)
            if writing.text[between.start : between.stop].strip(f" \n{NOTHING}"):  # words were left out
                query.lines.append([])
                between = range(0)
            first = word.slots.stop - len(writing.text[word.slots].lstrip(NOTHING))
            for slot in (*between, *range(word.slots.start, word.slots.stop)):
                if writing.text[slot] == "\n" and writing.slots[slot][" "] >= SURE_BREAK:
                    query.lines.append([])
                else:
                    add(_unless_a_cue(writing, slot) if slot == first else writing.slots[slot], slot)
    return query


def _unless_a_cue(writing: Writing, slot: int) -> Choices:
    """Let the search drop a word's first syllable at the odds that it is a cue's, which may touch it."""
    choices, cue = writing.slots[slot], min(float(writing.fields[slot, Field.CUE]), SURE_CUE)
    if cue < POSSIBLE_CUE or not is_syllable(writing.text[slot]):
        return choices
    return {one: chance * (1 - cue) for one, chance in choices.items()} | {
        "": cue + choices.get("", 0) * (1 - cue)
    }
