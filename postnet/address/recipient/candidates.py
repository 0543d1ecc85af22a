"""Looks up the address of each block that could matter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from postnet.address.parsing.lattice import as_typed
from postnet.address.search.judge import Interpretation, Judge, answers_in
from postnet.address.tagging.blocks import Block
from postnet.address.tagging.fields import Party
from postnet.address.tagging.particulars import Copy
from postnet.address.tagging.queries import queries_of
from postnet.results import Alternative

MAX_BLOCKS = 12  # a page with more is a list
AREA_ODDS = 10.0  # for the block in a site's area against one outside it; local senders keep this low
PLAIN_RECIPIENT = 0.9  # the chance from which a block outside the area is the recipient's all the same


class Candidate(NamedTuple):
    """A block with what the directory makes of it. A block that repeats its road gives two."""

    block: Block
    reading: Interpretation
    used: frozenset[int]  # the slots of the block's writing that its address takes

    @property
    def answer(self) -> Alternative | None:
        """Its accepted address, or else its best guess."""
        return next(iter(answers_in(self.reading.record)), None)

    @property
    def copy(self) -> Copy:
        """Its writing, with the characters that its address accounts for."""
        return Copy(self.block.writing, self.used)

    @property
    def place(self) -> tuple[str | None, ...] | None:
        """Equal for candidates that send the piece to one place, as a label and its stub do."""
        address = self.answer.address if self.answer else None
        if address is None or not (address.number or address.lot):
            return None
        return (address.road, address.number) if address.road else (address.dong, address.ri, address.lot)


def find_candidates(judge: Judge, blocks: Sequence[Block], postcodes: Sequence[str] = ()) -> list[Candidate]:
    """Make a candidate of each address that the directory finds in the blocks.

    `postcodes` from barcodes count as if the recipient's blocks had them written.
    """
    candidates = []
    for block in blocks:
        coded = as_typed("\n".join(postcodes)) if block.parties.argmax() == Party.RECIPIENT else []
        for query in queries_of(block.writing):
            reading = judge.interpret([*query.lines, *coded], "", is_tagged=True)
            used = frozenset(origin for slot, origin in enumerate(query.origins) if slot in reading.slots)
            candidates += [Candidate(block, reading, used)] * bool(used)
    return candidates


def with_the_area(judge: Judge, candidates: Sequence[Candidate], chances: np.ndarray) -> np.ndarray:
    """Shift the `(C, 2)` chances of being the recipient's and the sender's towards a block in the area.

    It gains only what a block outside loses. Alone it gains nothing, since it may be a local sender's.
    """
    if judge.in_area is None:
        return chances
    sides = [one.answer and judge.in_area(one.answer) for one in candidates]
    inside, outside = (np.array([side is own for side in sides], bool) for own in (True, False))
    own, other = (chances[side, 0].max(initial=0.0) for side in (inside, outside))
    if not own or other >= PLAIN_RECIPIENT:
        return chances
    lost = min(other, 1 - own) * (1 - 1 / AREA_ODDS)
    shifted = chances.copy()
    shifted[outside, 0] *= 1 - lost / max(other, 1e-9)
    shifted[inside | outside, 0] /= 1 - lost
    shifted[:, 1] = (chances[:, 1] + chances[:, 0] - shifted[:, 0]).clip(0, 1)
    return shifted
