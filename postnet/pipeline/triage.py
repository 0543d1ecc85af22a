"""Finds a page's goods, fares and notices in its first reading, so that they are not read again."""

from typing import NamedTuple

import torch
from torch import Tensor

from postnet.address.recipient.choice import MAX_LINES
from postnet.address.tagging.features import describe_piece
from postnet.address.tagging.fields import Field, Party
from postnet.address.tagging.tagger import Tagger
from postnet.address.tagging.text_lines import PieceText, Rectangle, Size, TextLine, text_of
from postnet.ops.groups import group_sum, where_true
from postnet.ops.lines import line_places
from postnet.pipeline.line_reader import Skimmed
from postnet.recognition.candidates import characters_read, doubt
from postnet.recognition.cascade import MAX_DOUBT

NOBODYS = 0.97  # the chance of being neither party's, from which a line cannot matter
LEGIBLE = 0.2  # characters expected wrong in each, above which the tagger has too little to go by
MAY_BE_A_MARK = 0.02  # the chance that any character is a return mark's
WORTH_TAGGING = 10.0  # heights of line, which cost the second network as much as tagging a page


def every_line(skimmed: Skimmed, sizes: list[Size]) -> Tensor:
    """Mark all `N` lines as worth reading again."""
    return torch.ones_like(skimmed.may_retry)


class Triage(NamedTuple):
    """Asks the tagger which lines are neither the recipient's nor the sender's."""

    tagger: Tagger
    alphabet: str  # class `i` is its character `i - 1`

    def lines_that_matter(self, skimmed: Skimmed, sizes: list[Size]) -> Tensor:
        """Mark, in `(N,)`, the lines of pages of those `sizes` that are worth reading again if unsure."""
        piece, places, matters = skimmed.lines.piece, line_places(skimmed.lines), every_line(skimmed, sizes)
        errors, lengths = doubt(skimmed.read, len(piece)), characters_read(skimmed.read, len(piece))[:, 0]
        in_question = skimmed.may_retry & (errors > MAX_DOUBT) & (errors < LEGIBLE * lengths)
        at_stake = group_sum(places[:, 2] / places[:, 3] * in_question, piece, len(sizes))
        worth_it = (at_stake >= WORTH_TAGGING) & (piece.bincount(minlength=len(sizes)) <= MAX_LINES)
        lines = self._as_first_read(skimmed, places) if worth_it.any() else []
        for page in where_true(worth_it).tolist():
            own = where_true(piece == page)
            text = PieceText([lines[index] for index in own.tolist()], sizes[page], True)
            matters[own] = ~(in_question[own] & self._are_nobodys(text))
        return matters

    def _are_nobodys(self, text: PieceText) -> Tensor:
        tags = self.tagger.tag(describe_piece(text))
        marks = [fields[:, Field.RETURN_MARK].max(initial=0) for fields in tags.fields]
        return torch.tensor(tags.parties[:, Party.OTHER] >= NOBODYS) & (torch.tensor(marks) < MAY_BE_A_MARK)

    def _as_first_read(self, skimmed: Skimmed, places: Tensor) -> list[TextLine]:
        spelt: list[list[str]] = [[] for _ in range(len(places))]
        for line, best in zip(skimmed.read.line.tolist(), skimmed.read.classes[:, 0].tolist(), strict=True):
            spelt[line].append(self.alphabet[best - 1] if best else "")
        rows = zip(spelt, skimmed.lines.boxes.tolist(), places.tolist(), skimmed.struck.tolist(), strict=True)
        return [
            TextLine("" if struck else text_of(characters), tuple(box), Rectangle(*place), struck=struck)
            for characters, box, place, struck in rows
        ]
