"""Holds the types in which the recogniser hands its lines to the address code."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from postnet.address.parsing.lattice import Choices, best_choice
from postnet.results import Box, Line

Size = tuple[int, int]  # width and height


class Rectangle(NamedTuple):
    """Where a line lies in its image, in pixels."""

    x: float  # of the centre
    y: float
    length: float
    height: float
    angle: float = 0.0  # radians clockwise, of the direction in which it reads

    @classmethod
    def of(cls, box: Sequence[float]) -> "Rectangle":
        x0, y0, x1, y1 = box
        return cls((x0 + x1) / 2, (y0 + y1) / 2, x1 - x0, y1 - y0)

    @classmethod
    def through(cls, corners: Sequence[Sequence[float]]) -> "Rectangle":
        """Make the rectangle that has these four `corners`, clockwise from the top left as it reads."""
        (x0, y0), (x1, y1), (x2, y2), _ = corners
        length, height = math.hypot(x1 - x0, y1 - y0), math.hypot(x2 - x1, y2 - y1)
        return cls((x0 + x2) / 2, (y0 + y2) / 2, length, height, math.atan2(y1 - y0, x1 - x0))

    @property
    def is_upright(self) -> bool:
        """Whether it reads from left to right, to within about 25 degrees."""
        return math.cos(self.angle) > 0.9

    def point(self, along: float, down: float = 0.0) -> tuple[float, float]:
        """Return the point that lies so many pixels from the centre, as the line reads."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return self.x + along * cos - down * sin, self.y + along * sin + down * cos

    def corners(self) -> list[tuple[float, float]]:
        """Return the four corners, clockwise from the top left as the line reads."""
        sides = (-1, -1), (1, -1), (1, 1), (-1, 1)
        return [self.point(along * self.length / 2, down * self.height / 2) for along, down in sides]


class TextLine(NamedTuple):
    """One line of a piece. Writing that was found but not read has no text."""

    text: str
    box: Box
    place: Rectangle
    choices: Sequence[Choices] = ()
    words: tuple[Line, ...] = ()
    struck: bool = False


class PieceText(NamedTuple):
    """What one round found on a piece."""

    lines: Sequence[TextLine]
    size: Size
    whole: bool  # whether every line was read, or only the likeliest block
    barcodes: tuple[str, ...] = ()  # what they hold, where they were read


def line_read(box: Box, place: Rectangle, choices: Sequence[Choices], struck: bool = False) -> TextLine:
    """Make a line of its slots' `choices`. Mere marks get no text, and nor does what is `struck` out."""
    text = text_of(map(best_choice, choices))
    is_writing = any(map(str.isalnum, text)) and not struck
    return TextLine(text, box, place, choices) if is_writing else TextLine("", box, place, struck=struck)


def text_of(characters: Iterable[str]) -> str:
    return " ".join("".join(characters).split())
