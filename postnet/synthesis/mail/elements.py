"""What stands on a paper, and ways to arrange it. Lengths are millimetres, and levels go from 0 for black."""

import random
from collections.abc import Sequence
from typing import NamedTuple

from postnet.io.text import is_syllable

Rect = tuple[float, float, float, float]

POINT = 0.32  # mm of a syllable's ink for each point of type


class Type(NamedTuple):
    """How something is printed or written."""

    writer: int  # seeds the font and its spacing
    size: float  # the height of a syllable
    level: int = 20
    stretch: float = 1.0
    by_hand: bool = False
    bold: bool = False  # by hand, a marker

    @classmethod
    def printed(cls, rng: random.Random, low: float, high: float) -> "Type":
        """Of `low` to `high` points."""
        size = POINT * low * (high / low) ** rng.random()
        level, stretch = round(rng.triangular(0, 110, 0)), rng.triangular(0.7, 1.15, 1)
        return cls(rng.getrandbits(30), size, level, stretch, bold=rng.random() < 0.25)

    def scaled(self, factor: float) -> "Type":
        return self._replace(size=self.size * factor)

    def width_of(self, text: str) -> float:
        """An estimate. Drawing squeezes a line that turns out longer."""
        widths = (1.08 if is_syllable(one) else 0.63 if one.isalnum() else 0.42 for one in text)
        return sum(widths) * self.size * self.stretch


class Text(NamedTuple):
    box: Rect
    text: str
    role: str
    type: Type
    turn: int = 0  # degrees clockwise in which it reads: 0, 90 or 270
    setting: str = "plain"  # or `stacked` upright syllables, or `spaced` or `boxed` digits
    struck: bool = False


class Mark(NamedTuple):
    box: Rect
    kind: str  # see `drawing`
    level: int


class Block(NamedTuple):
    """Items in the order of drawing, with their boxes from the block's own corner."""

    width: float
    height: float
    items: tuple[Text | Mark, ...] = ()

    def at(self, x: float, y: float) -> tuple[Text | Mark, ...]:
        return tuple(item._replace(box=_moved(item.box, x, y)) for item in self.items)

    def padded(self, across: float, down: float) -> "Block":
        return Block(self.width + 2 * across, self.height + 2 * down, self.at(across, down))

    def on(self, kind: str, level: int) -> "Block":
        """With a mark of its own size behind it."""
        return self._replace(items=(Mark((0, 0, self.width, self.height), kind, level), *self.items))

    def within(self, width: float, height: float, across: float = 0.5, down: float = 0.5) -> "Block":
        """In a space at least that large, with those shares of the spare room left of it and above it."""
        width, height = max(width, self.width), max(height, self.height)
        return Block(width, height, self.at(across * (width - self.width), down * (height - self.height)))

    def fitted(self, width: float, height: float) -> "Block":
        """Shrunk, if it is larger than that."""
        factor = min(1.0, width / max(self.width, 0.1), height / max(self.height, 0.1))
        if factor == 1:
            return self

        def shrunk(item: Text | Mark) -> Text | Mark:
            x0, y0, x1, y1 = (edge * factor for edge in item.box)
            item = item._replace(box=(x0, y0, x1, y1))
            return item._replace(type=item.type.scaled(factor)) if isinstance(item, Text) else item

        return Block(self.width * factor, self.height * factor, tuple(map(shrunk, self.items)))


class Paper(NamedTuple):
    content: Block
    level: int


def line(text: str, role: str, kind: Type, setting: str = "plain") -> Block:
    width = kind.width_of(text) * (1 if setting == "plain" else 2.2)
    height = kind.size * (1.6 if setting == "boxed" else 1)
    return Block(width, height, (Text((0, 0, width, height), text, role, kind, 0, setting),))


def upright_line(text: str, role: str, kind: Type, turn: int, stacked: bool) -> Block:
    text = text.replace(" ", "").rstrip(".") if stacked else text
    length = 1.25 * kind.size * len(text) if stacked else kind.width_of(text)
    item = Text((0, 0, kind.size, length), text, role, kind, turn, "stacked" if stacked else "plain")
    return Block(kind.size, length, (item,))


def mark(kind: str, width: float, height: float, level: int = 20) -> Block:
    return Block(width, height).on(kind, level)


def square(kind: str, side: float, level: int = 20) -> Block:
    return mark(kind, side, side, level)


def column(blocks: Sequence[Block], gap: float, across: float = 0.0) -> Block:
    width, y = max((block.width for block in blocks), default=0), 0.0
    items: list[Text | Mark] = []
    for block in blocks:
        items += block.at(across * (width - block.width), y)
        y += block.height + gap
    return Block(width, max(0, y - gap), tuple(items))


def row(blocks: Sequence[Block], gap: float, down: float = 0.5) -> Block:
    height, x = max((block.height for block in blocks), default=0), 0.0
    items: list[Text | Mark] = []
    for block in blocks:
        items += block.at(x, down * (height - block.height))
        x += block.width + gap
    return Block(max(0, x - gap), height, tuple(items))


def wrapped(text: str, kind: Type, width: float) -> list[str]:
    rows: list[str] = []
    for word in text.split():
        if rows and kind.width_of(f"{rows[-1]} {word}") <= width:
            rows[-1] += f" {word}"
        else:
            rows.append(word)
    return rows


def paragraph(texts: Sequence[str], role: str, kind: Type, width: float, rng: random.Random) -> Block:
    lines = [line(one, role, kind) for text in texts for one in wrapped(text, kind, width)]
    return column(lines, leading(kind, rng)).fitted(width, float("inf"))


def leading(kind: Type, rng: random.Random) -> float:
    return kind.size * (rng.triangular(0.25, 1.4, 0.55) if kind.by_hand else rng.triangular(0.02, 1.2, 0.3))


def _moved(box: Rect, x: float, y: float) -> Rect:
    return box[0] + x, box[1] + y, box[2] + x, box[3] + y
