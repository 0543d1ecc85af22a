"""The host half of reading lines: from candidates in tensors to characters and words in plain Python."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from postnet.address.parsing.lattice import NEGLIGIBLE, Choices
from postnet.address.tagging.text_lines import Rectangle, TextLine, line_read
from postnet.ops.lines import line_places
from postnet.pipeline.recognizers import ReadLines, Spacing, Span
from postnet.pipeline.word_boxes import Placed, between_spaces, boxed_words, placed_parts

LEAST_CONFIDENCE = 0.25  # mean, of the characters of a line that was read character by character
SPACE_CHANCE = 0.7  # that a wide gap is a space; those beside a 1 often are not


def as_read(slots: list[Placed], spacing: Spacing) -> list[Placed]:
    """Leave a line's slots as they are."""
    return slots


def with_spaces_and_zeros(slots: list[Placed], spacing: Spacing) -> list[Placed]:
    """Mend a line that was read character by character: put in its spaces, and join the halves of each 0.

    Binarization breaks the hairlines of a 0, whose halves then pass for brackets.
    """
    mended: list[Placed] = []
    for slot in slots:
        if mended and mended[-1].best + slot.best == "()":
            left = mended.pop()
            slot = Placed.at((left.place + slot.place) / 2, {"0": min(left.choices["("], slot.choices[")"])})
        mended.append(slot)
    spaces = [Placed.at(place, {" ": SPACE_CHANCE, "": 1 - SPACE_CHANCE}) for place in spacing.spaces]
    return sorted(mended + spaces, key=lambda slot: slot.place)


def has_text(line: TextLine) -> bool:
    """Tell whether anything was read."""
    return bool(line.text)


def is_confident(line: TextLine) -> bool:
    """Tell writing from a barcode or an edge, which a character recogniser reads with little confidence."""
    chances = (max(choices.values()) for choices in line.choices if " " not in choices)
    return has_text(line) and fmean(chances) >= LEAST_CONFIDENCE


class Transcriber(NamedTuple):
    """Spells out candidates. It holds no network, so that it can work apart from the device."""

    alphabet: str  # class `i` is its character `i - 1`
    weigh: Callable[[Sequence[Choices]], Sequence[Choices]] = list  # a line's candidates, by their context
    words: Callable[[list[Placed], Spacing], list[Span]] = between_spaces
    mend: Callable[[list[Placed], Spacing], list[Placed]] = as_read
    is_writing: Callable[[TextLine], bool] = has_text

    def transcribe(self, found: ReadLines) -> list[TextLine]:
        """Give one line for each that was found, whether it is writing or not."""
        lines = found.lines
        columns = lines.boxes.tolist(), line_places(lines).tolist(), placed_parts(lines), found.spacings
        texts = []
        for slots, (x0, y0, x1, y1), place, parts, spacing in zip(self._slots(found), *columns, strict=True):
            slots = self.mend(slots, spacing)
            line = line_read((x0, y0, x1, y1), Rectangle(*place), [slot.choices for slot in slots])
            words = boxed_words(slots, self.words(slots, spacing), parts)
            texts.append(line._replace(words=words) if line.text else line)
        return texts

    def _slots(self, found: ReadLines) -> list[list[Placed]]:
        read, widths = found.read, found.widths
        places: list[list[float]] = [[] for _ in range(len(widths))]
        lines: list[list[Choices]] = [[] for _ in range(len(widths))]
        offered = (read.confidences > NEGLIGIBLE).sum(1).clamp_min(1)
        columns = read.line, read.x / widths[read.line], offered, read.classes, read.confidences
        for line, place, count, classes, confidences in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            characters = (self.alphabet[own - 1] if own else "" for own in classes[:count])
            lines[line].append(dict(zip(characters, confidences, strict=False)))
            places[line].append(place)
        return [list(map(Placed.at, own, self.weigh(line))) for own, line in zip(places, lines, strict=True)]
