"""Parts a line that was read into words, and gives each the box of its ink."""

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

from postnet.address.parsing.lattice import Choices, best_choice
from postnet.address.tagging.text_lines import text_of
from postnet.ops.groups import take
from postnet.ops.lines import Lines
from postnet.ops.sampling import crop_boxes
from postnet.pipeline.recognizers import Spacing, Span
from postnet.results import Line, around


class Placed(NamedTuple):
    """What may stand at one place in a line."""

    place: float  # as a share of its line image's width
    choices: Choices
    best: str

    @classmethod
    def at(cls, place: float, choices: Choices) -> "Placed":
        """Make a slot, and note its best character."""
        return cls(place, choices, best_choice(choices))


def between_spaces(slots: list[Placed], spacing: Spacing) -> list[Span]:
    """Part a line's words at the spaces that were read."""
    return list(pairwise([0.0, *(slot.place for slot in slots if slot.best == " "), 1.0]))


def as_measured(slots: list[Placed], spacing: Spacing) -> list[Span]:
    """Part a line's words where its ink shows a wide gap or a symbol."""
    return spacing.words


class PlacedParts(NamedTuple):
    """One line's components, from left to right."""

    places: list[float]  # as shares of its line image's width
    boxes: list[list[int]]  # on the page


def placed_parts(found: Lines) -> list[PlacedParts]:
    """Give each line its components."""
    left, _, length, _ = crop_boxes(found.level_boxes)
    line = found.parts.line
    places = (found.parts.middle - take(left, line)) / take(length, line)
    order = places.argsort(stable=True)
    order = take(order, take(line, order).argsort(stable=True))
    placed, boxes = take(places, order).tolist(), take(found.parts.boxes, order).tolist()
    ends = line.bincount(minlength=len(found.piece)).cumsum(0).tolist()
    return [PlacedParts(placed[start:end], boxes[start:end]) for start, end in pairwise([0, *ends])]


def boxed_words(slots: list[Placed], spans: list[Span], parts: PlacedParts) -> tuple[Line, ...]:
    """Give each span its text and the box around its components. One that lacks either is no word."""
    words = []
    for start, end in spans:
        text = text_of([slot.best for slot in slots if start < slot.place < end])
        boxes = parts.boxes[bisect_left(parts.places, start) : bisect_left(parts.places, end)]
        if text and boxes:
            words.append(Line(text=text, box=around(boxes)))
    return tuple(words)
