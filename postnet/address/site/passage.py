"""Holds what a recipient's lines say besides the address, in the letters in which a roster is compared."""

import math
import re
import unicodedata
from collections.abc import Iterator
from functools import cache

import numpy as np

from postnet.address.parsing.lattice import NEGLIGIBLE, Choices, Lattice
from postnet.address.parsing.lexicon import Lexicon, Mention
from postnet.address.tagging.blocks import NOTHING, Writing
from postnet.address.tagging.fields import ADDRESS, Party
from postnet.io.text import UNREADABLE, is_syllable

MASK = "*"
SURE_FIELD = 0.9
_PLAIN = re.compile("[가-힣0-9]*|[0-9a-z]*")
_ALIKE = str.maketrans("oil", "011")  # which no reader can tell apart in a name or a code


@cache
def folded(character: str) -> str:
    """Give one letter for those that look alike, a mask for a hidden one, and no letter for a mark."""
    if character in (MASK, UNREADABLE):
        return MASK
    if not character.isalnum():
        return "" if character in "-'&·" else " "
    bare = character if character > "\u1100" else unicodedata.normalize("NFKD", character)[0]
    return bare.lower()[0].translate(_ALIKE)


def key_of(text: str) -> str:
    """Give the folded letters of a name, a department or a code."""
    if _PLAIN.fullmatch(text):
        return text.translate(_ALIKE) if text.isascii() else text
    return "".join(map(folded, text)).replace(" ", "")


class Passage:
    """A lattice of folded letters. Each array has an entry for each of its `N` slots.

    Attributes:
        choices: the folded candidates.
        text: the best character as it was read, or `NOTHING`.
        fields: `(N, fields)` probabilities, which are 0 where most likely nothing stands.
        recipient, sender: the chances that the slot's line is theirs.
        is_latin: whether it shows a Latin letter.
        before: what parts the slot from the character before: a line break, a space, or nothing.
    """

    def __init__(self, writing: Writing, with_address: bool = False) -> None:
        left_out = (writing.fields[:, ADDRESS].sum(1) > SURE_FIELD) & (not with_address)
        kept = _outside(left_out, writing)
        given = [{" ": 1.0} if left_out[slot] else _folded(writing.slots[slot]) for slot in kept]
        self.lattice = lattice = Lattice([given])
        places = sorted(lattice.origins([(0, len(lattice.slots))]))
        self.choices, origins = [given[place] for place in places], [kept[place] for place in places]
        self.text = "".join(
            writing.text[origin] if slot.best and writing.text[origin].strip() else NOTHING
            for origin, slot in zip(origins, lattice.slots, strict=True)
        )
        self.fields = writing.fields[origins] * np.array([one != NOTHING for one in self.text])[:, None]
        self.recipient, self.sender = writing.parties[origins][:, [Party.RECIPIENT, Party.SENDER]].T
        self.shown = [slot for slot, one in enumerate(self.text) if one != NOTHING]
        self.before, last = [""] * len(origins), -1
        for slot in self.shown:
            is_first = last < 0 or "\n" in writing.text[last : origins[slot]]
            self.before[slot] = "\n" if is_first else " " * (lattice.slots[slot].gap > 0.5)
            last = origins[slot]
        self._likeliest = (self.fields.argmax(1) * (self.fields.max(1, initial=0) > 0.5)).tolist()
        self.is_latin = np.array([one.isascii() and one.isalpha() for one in self.text], bool)
        self.korean_words = list(self.words(np.array([*map(is_syllable, self.text)], bool)))

    def runs(self, is_own: np.ndarray, parted_by: tuple[str, ...] = ("\n",)) -> Iterator[list[int]]:
        """Yield the shown slots of each run for which `is_own` holds."""
        run: list[int] = []
        own = is_own.tolist()
        for slot in self.shown:
            if run and (not own[slot] or self.before[slot] in parted_by):
                yield run
                run = []
            run += [slot] * own[slot]
        yield from [run] * bool(run)

    def words(self, is_own: np.ndarray) -> Iterator[list[int]]:
        """Yield the same runs, parted at spaces too."""
        return self.runs(is_own, ("\n", " "))

    def spelt(self, slots: list[int]) -> str:
        """Join the best folded letters of some slots."""
        return "".join(self.lattice.slots[slot].best for slot in slots)

    def whole_words(self, lexicon: Lexicon) -> list[Mention]:
        """Find the names that start and end with a word or a field, less those within a longer one."""
        pairs = zip([0, *self.shown], self.shown, strict=False)
        edges = [
            (last, slot)
            for last, slot in pairs
            if self.before[slot] or self._likeliest[last] != self._likeliest[slot]
        ]
        ends = {last + 1 for last, _ in edges} | {slot + 1 for slot in self.shown[-1:]}
        found = [one for _, start in edges for one in lexicon.match(self.lattice, start) if one.end in ends]
        return [
            one
            for one in found
            if not any(
                other.start <= one.start
                and one.end <= other.end
                and other.end - other.start > one.end - one.start
                and math.exp(-other.cost) > 0.01
                for other in found
            )
        ]


def _outside(left_out: np.ndarray, writing: Writing) -> list[int]:
    """List the slots to keep. Of a run that is left out, with its gaps, the first stays to part its sides."""
    kept, is_within = [], False
    for slot, (skips, character) in enumerate(zip(left_out.tolist(), writing.text, strict=True)):
        if not (is_within and (skips or character in (" ", NOTHING))):
            kept.append(slot)
            is_within = skips
    return kept


def _folded(choices: Choices) -> Choices:
    own: dict[str, float] = {}
    for character, chance in choices.items():
        if chance > NEGLIGIBLE:
            letter = folded(character)
            own[letter] = own.get(letter, 0.0) + chance
    return own or {"": 1.0}
