"""Answers for an image that shows only one address, so that there is nobody to choose."""

from collections.abc import Sequence

import numpy as np

from postnet.address.parsing.lattice import best_choice
from postnet.address.recipient.choice import NO_BLOCK, Destination, without_answer
from postnet.address.search.judge import Judge
from postnet.address.tagging.geometry import PARALLEL, direction, places_of, reading_order
from postnet.address.tagging.tagger import Tagger
from postnet.address.tagging.text_lines import PieceText, TextLine
from postnet.address.tagging.texts import with_particulars

SHOWN = 0.85  # of a line's height; less is half a neighbour, which the crop's edge cut through
LEGIBLE = 0.85  # mean confidence from which even that is kept


def answer_block(judge: Judge, tagger: Tagger, piece: PieceText) -> Destination:
    """Verify the lines of a crop as one address, and tag its names and unit."""
    lines = [line for line in piece.lines if line.text]
    if piece.whole and lines:
        lines = _of_the_block(lines, piece)
    if not lines:
        return without_answer(NO_BLOCK)
    choices = [line.choices for line in lines]
    found = judge.interpret(choices, "")
    record, particulars = with_particulars(found, tagger, choices, judge.confidence)
    return Destination(record, lines, found.evidence, particulars=particulars)


def legibility(lines: Sequence[TextLine]) -> float:
    """Count the characters that are expected to be right, less those that are expected to be wrong."""
    return sum(2 * chance - 1 for line in lines for chance in character_chances(line))


def _of_the_block(lines: list[TextLine], piece: PieceText) -> list[TextLine]:
    """Order the lines, less those that run across the rest or are cut through by the image's edge."""

    def is_cut(line: TextLine) -> bool:
        edges = np.array([line.place.point(0, way * (SHOWN - 0.4) * line.place.height) for way in (-1, 1)])
        return bool(((edges < 0) | (edges > piece.size)).any() and np.mean(character_chances(line)) < LEGIBLE)

    places = places_of(lines)
    level = np.cos(places[:, 4] - direction(places)) > PARALLEL
    lines = [line for line, own in zip(lines, level, strict=True) if own and not is_cut(line)] or lines
    return [lines[index] for index in reading_order(places_of(lines))]


def character_chances(line: TextLine) -> list[float]:
    """List the confidence of each character of a line, without its spaces."""
    return [choices[best] for choices in line.choices if (best := best_choice(choices)).strip()]
