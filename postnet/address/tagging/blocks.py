"""Gathers the tagged lines into blocks, each of which holds one address with its names."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from postnet.address.parsing.lattice import Choices, best_choice
from postnet.address.tagging.fields import ADDRESS, DETAILS, NAMES, Field, Party
from postnet.address.tagging.geometry import places_of, reading_order
from postnet.address.tagging.tagger import Tags
from postnet.address.tagging.text_lines import TextLine

LEAST_ADDRESS = 2.5  # characters that are expected to be of an address, from which a block holds one
SURE_PARTY = 0.75  # the chance from which a line that stands apart joins a party's block
_OF_A_BLOCK = [*ADDRESS, *DETAILS, *NAMES, Field.POSTCODE, Field.TELEPHONE]
_NUMBER = re.compile(r"[0-9]+(-[0-9]+)*")
_WORD = re.compile(r"[^\s()\[\],:]+|\S")


class Writing(NamedTuple):
    """Some lines laid end to end, in `N` slots. One slot stands before each line, for its break."""

    text: str  # one character for each slot: its best, a space, a line break, or NOTHING
    slots: list[Choices]
    fields: np.ndarray  # (N, fields) probabilities, which are 0 where no character stands
    parties: np.ndarray  # (N, parties) those of each slot's line

    def words(self) -> Iterator[slice]:
        """Yield the slots of each word. A bracket, a comma or a colon is a word of its own."""
        return (slice(*word.span()) for word in _WORD.finditer(self.text))

    def numbers(self) -> Iterator[list[int]]:
        """Yield the slots of each run of digits, with the hyphens within it."""
        shown = [slot for slot, one in enumerate(self.text) if one != NOTHING]
        return (shown[slice(*number.span())] for number in _NUMBER.finditer(self.text.replace(NOTHING, "")))


class Block(NamedTuple):
    """The lines of one address, with its names and its postcode."""

    lines: list[int]  # indices of the piece's lines, in reading order
    address: list[int]  # those of them that hold the address
    parties: np.ndarray  # (parties,) whose it is
    writing: Writing


NOTHING = "\0"


def find_blocks(lines: Sequence[TextLine], tags: Tags) -> list[Block]:
    """Group a piece's `lines` by their `tags`, and return the groups that hold an address.

    A name or a postcode that stands apart joins its party's likeliest block.
    """
    of_address = np.array([own[:, ADDRESS].sum() for own in tags.fields])
    members = [
        index for index, own in enumerate(tags.fields) if len(own) and own[:, _OF_A_BLOCK].sum(1).max() > 0.5
    ]
    groups = _clustered(members, tags.links)
    blocks = [group for group in groups if of_address[group].sum() >= LEAST_ADDRESS]
    parties = [of_address[group] @ tags.parties[group] / of_address[group].sum() for group in blocks]
    for group in (group for group in groups if of_address[group].sum() < LEAST_ADDRESS):
        party = tags.parties[group].mean(0).argmax()
        own = [block for block, shares in zip(blocks, parties, strict=True) if shares.argmax() == party]
        if own and party != Party.OTHER:
            host = max(own, key=lambda block: (tags.links[np.ix_(block, group)].mean() + 0.01) * len(block))
            host += [index for index in group if tags.parties[index, party] >= SURE_PARTY]

    def block_of(group: list[int], shares: np.ndarray) -> Block:
        ordered = [group[place] for place in reading_order(places_of([lines[index] for index in group]))]
        address = [index for index in ordered if of_address[index] >= min(0.5, of_address[group].max())]
        return Block(
            ordered, address, shares, writing_of([lines[index].choices for index in ordered], tags, ordered)
        )

    return list(map(block_of, blocks, parties))


def writing_of(lines: Sequence[Sequence[Choices]], tags: Tags, indices: Sequence[int]) -> Writing:
    """Lay the slots of some `lines` end to end. `indices` says which line of `tags` each is."""
    characters: list[str] = []
    slots: list[Choices] = []
    for line, index in zip(lines, indices, strict=True):
        glued = float(tags.glued[index])
        characters += [NOTHING if glued > 0.5 else "\n", *map(slot_character, line)]
        slots += [{" ": 1 - glued, "": glued}, *line]
    fields = np.zeros((len(slots), len(Field)))
    fields[[one not in f" \n{NOTHING}" for one in characters]] = np.concatenate(
        [tags.fields[index] for index in indices]
    )
    return Writing(
        "".join(characters), slots, fields, tags.parties[indices].repeat([1 + len(line) for line in lines], 0)
    )


def slot_character(choices: Choices) -> str:
    """Return a slot's best character, a space for any white space, or `NOTHING`."""
    best = best_choice(choices)
    return " " if best.isspace() else best or NOTHING


def _clustered(members: list[int], links: np.ndarray) -> list[list[int]]:
    """Join the two groups whose lines are likeliest to be of one block, for as long as they likely are."""
    groups, total = [[index] for index in members], links[np.ix_(members, members)].copy()
    sizes = np.ones(len(members))
    np.fill_diagonal(total, -np.inf)
    while len(members) > 1:
        means = total / sizes / sizes[:, None]
        kept, gone = divmod(int(means.argmax()), len(members))
        if means[kept, gone] <= 0.5:
            break
        groups[kept], groups[gone] = groups[kept] + groups[gone], []
        total[kept] = total[:, kept] = total[kept] + total[gone]
        total[gone] = total[:, gone] = -np.inf
        sizes[kept] += sizes[gone]
    return list(filter(None, groups))
