"""Parts a line that was read into words, and gives each the box of its ink."""

from itertools import pairwise
from typing import NamedTuple

from torch import Tensor

from postnet.address.parsing.lattice import Choices, best_choice
from postnet.address.tagging.text_lines import text_of
from postnet.detection.geometric.words import find_words, find_words_as_published
from postnet.ops.lines import Lines
from postnet.ops.sampling import crop_boxes
from postnet.recognition.recognizer import stack_lines
from postnet.results import Box, Line, around

SPACE_CHANCE = 0.7  # that a wide gap is a space; those beside a 1 often are not


class Placed(NamedTuple):
    """What may stand at one place in a line."""

    place: float  # as a share of its line image's width
    choices: Choices
    best: str

    @classmethod
    def at(cls, place: float, choices: Choices) -> "Placed":
        return cls(place, choices, best_choice(choices))


def between_spaces(slots: list[Placed]) -> list[tuple[float, float]]:
    return list(pairwise([0.0, *(slot.place for slot in slots if slot.best == " "), 1.0]))


def measured_words(
    masks: list[Tensor], block: Tensor, method: str
) -> tuple[list[list[tuple[float, float]]], list[list[Placed]]]:
    """The span of each line's words, and a slot for each space. A symbol parts words, but is no space."""
    divide = find_words_as_published if method == "paper" else find_words
    found = divide(stack_lines(masks)[0], block)
    spans: list[list[tuple[float, float]]] = [[] for _ in masks]
    spaces: list[list[Placed]] = [[] for _ in masks]
    for line, (x0, _, x1, _) in zip(found.words.piece.tolist(), found.words.boxes.tolist(), strict=True):
        spans[line].append((x0 / masks[line].shape[-1], x1 / masks[line].shape[-1]))
    for line, x in zip(found.spaces.piece.tolist(), found.spaces.boxes[:, 0].tolist(), strict=True):
        spaces[line].append(Placed.at(x / masks[line].shape[-1], {" ": SPACE_CHANCE, "": 1 - SPACE_CHANCE}))
    return spans, spaces


def placed_parts(found: Lines) -> list[list[tuple[float, Box]]]:
    """Each line's components from left to right: their place in its image, and their box in the page."""
    left, _, length, _ = crop_boxes(found.level_boxes)
    line = found.parts.line
    places = (found.parts.middle - left[line]) / length[line]
    parts: list[list[tuple[float, Box]]] = [[] for _ in range(len(found.piece))]
    for index, place, box in sorted(
        zip(line.tolist(), places.tolist(), found.parts.boxes.tolist(), strict=True)
    ):
        parts[index].append((place, box))
    return parts


def boxed_words(
    slots: list[Placed], spans: list[tuple[float, float]], parts: list[tuple[float, Box]]
) -> tuple[Line, ...]:
    words = []
    for start, end in spans:
        text = text_of(slot.best for slot in slots if start < slot.place < end)
        boxes = [box for place, box in parts if start <= place < end]
        if text and boxes:
            words.append(Line(text=text, box=around(boxes)))
    return tuple(words)
