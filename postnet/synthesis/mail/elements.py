"""Defines what stands on a paper, and arranges it. Lengths are millimetres, and level 0 is black."""

import cmath
import math
import random
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from typing import NamedTuple

from postnet.address.tagging.fields import Field
from postnet.io.text import is_hanja, is_syllable
from postnet.synthesis.text.marked import Marked, marked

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
        """Choose a random printed type of `low` to `high` points."""
        size = POINT * low * (high / low) ** rng.random()
        level, stretch = round(rng.triangular(0, 110, 0)), rng.triangular(0.7, 1.15, 1)
        return cls(rng.getrandbits(30), size, level, stretch, bold=rng.random() < 0.25)

    def scaled(self, factor: float) -> "Type":
        """Return the same type at `factor` times the size."""
        return self._replace(size=self.size * factor)

    def width_of(self, text: Marked | str) -> float:
        """Estimate a line's width. Drawing squeezes one that turns out longer."""
        return sum(map(_advance, text if isinstance(text, str) else text.text)) * self.size * self.stretch


class Text(NamedTuple):
    """One line of text on a paper, with its truth."""

    box: Rect
    text: str
    role: str
    type: Type
    turn: int = 0  # degrees clockwise in which it reads: 0, 90 or 270
    setting: str = "plain"  # or `stacked` upright syllables, or `spaced` or `boxed` digits
    struck: bool = False
    fields: bytes = b""  # of each character; without them, the role gives one for all
    block: int = 0  # shared by the lines of one address and its names
    glued: bool = False  # whether it starts within a word of the line before
    tilt: float = 0.0  # degrees clockwise about its centre

    @property
    def marked(self) -> Marked:
        """Its text with each character's field."""
        usual = Field.CUE if self.role.endswith("_cue") else Field.ROUTING if self.role == "routing" else 0
        return Marked(self.text, self.fields) if self.fields else marked(self.text, Field(usual))

    def between(self, left: float, right: float) -> "Text | None":
        """Return the part whose characters lie whole between two edges, or None if there is none."""
        x0, y0, x1, y1 = self.box
        if left <= x0 and x1 <= right:
            return self
        steps = [0.0, *accumulate(map(_advance, self.text))]
        edges = [x0 + (x1 - x0) * step / steps[-1] for step in steps]
        kept = [
            at
            for at, one in enumerate(self.text)
            if left <= edges[at] and edges[at + 1] <= right and one != " "
        ]
        if not kept:
            return None
        part, box = self.marked[kept[0] : kept[-1] + 1], (edges[kept[0]], y0, edges[kept[-1] + 1], y1)
        return self._replace(box=box, text=part.text, fields=part.fields)


class Mark(NamedTuple):
    """Something on a paper that is not text, such as a border or a barcode."""

    box: Rect
    kind: str  # see `drawing`
    level: int
    text: str = ""  # that a barcode holds
    tilt: float = 0.0


class Tile(NamedTuple):
    """A rectangle of items in the order of drawing, with their boxes from its own corner.

    Its methods return a new tile.
    """

    width: float
    height: float
    items: tuple[Text | Mark, ...] = ()

    def at(self, x: float, y: float) -> tuple[Text | Mark, ...]:
        """Return its items, moved so that its corner lies at `x, y`."""
        return tuple(item._replace(box=_moved(item.box, x, y)) for item in self.items)

    def padded(self, across: float, down: float) -> "Tile":
        """Add a margin to each side."""
        return Tile(self.width + 2 * across, self.height + 2 * down, self.at(across, down))

    def on(self, kind: str, level: int) -> "Tile":
        """Put a mark of its own size behind it."""
        return self._replace(items=(Mark((0, 0, self.width, self.height), kind, level), *self.items))

    def grouped(self, block: int) -> "Tile":
        """Put its lines whose fields are marked into the block of that number."""
        items = (
            item._replace(block=block) if isinstance(item, Text) and item.fields else item
            for item in self.items
        )
        return self._replace(items=tuple(items))

    def renamed(self, old: str, new: str) -> "Tile":
        """Give the lines of the role `old` the role `new`."""
        items = (
            item._replace(role=new) if isinstance(item, Text) and item.role == old else item
            for item in self.items
        )
        return self._replace(items=tuple(items))

    def tilted(self, degrees: float) -> "Tile":
        """Turn it clockwise about its centre."""
        turn, centre = cmath.rect(1, math.radians(degrees)), complex(self.width, self.height) / 2

        def moved(item: Text | Mark) -> Text | Mark:
            x0, y0, x1, y1 = item.box
            shift = (complex(x0 + x1, y0 + y1) / 2 - centre) * (turn - 1)
            return item._replace(box=_moved(item.box, shift.real, shift.imag), tilt=degrees)

        return self._replace(items=tuple(map(moved, self.items)))

    def within(self, width: float, height: float, across: float = 0.5, down: float = 0.5) -> "Tile":
        """Put it in a space at least that large, with those shares of the spare room left and above."""
        width, height = max(width, self.width), max(height, self.height)
        return Tile(width, height, self.at(across * (width - self.width), down * (height - self.height)))

    def fitted(self, width: float, height: float) -> "Tile":
        """Shrink it, if it is larger than that."""
        factor = min(1.0, width / max(self.width, 0.1), height / max(self.height, 0.1))
        if factor == 1:
            return self

        def shrunk(item: Text | Mark) -> Text | Mark:
            x0, y0, x1, y1 = (edge * factor for edge in item.box)
            item = item._replace(box=(x0, y0, x1, y1))
            return item._replace(type=item.type.scaled(factor)) if isinstance(item, Text) else item

        return Tile(self.width * factor, self.height * factor, tuple(map(shrunk, self.items)))


class Paper(NamedTuple):
    """A sheet of one grey level, with what stands on it."""

    content: Tile
    level: int


def line(text: Marked | str, role: str, kind: Type, setting: str = "plain", glued: bool = False) -> Tile:
    """Set a text as one level line."""
    width = kind.width_of(text) * (1 if setting == "plain" else 2.2)
    height = kind.size * (1.6 if setting == "boxed" else 1)
    plain, fields = (text, b"") if isinstance(text, str) else (text.text, text.fields)
    item = Text((0, 0, width, height), plain, role, kind, setting=setting, fields=fields, glued=glued)
    return Tile(width, height, (item,))


def upright_line(text: str, role: str, kind: Type, turn: int, stacked: bool) -> Tile:
    """Set a text as one upright line, which is turned on its side or `stacked` syllable by syllable."""
    text = text.replace(" ", "").rstrip(".") if stacked else text
    length = 1.25 * kind.size * len(text) if stacked else kind.width_of(text)
    item = Text((0, 0, kind.size, length), text, role, kind, turn, "stacked" if stacked else "plain")
    return Tile(kind.size, length, (item,))


def mark(kind: str, width: float, height: float, level: int = 20) -> Tile:
    """Make a tile that holds one mark."""
    return Tile(width, height).on(kind, level)


def square(kind: str, side: float, level: int = 20) -> Tile:
    """Make a tile that holds one square mark."""
    return mark(kind, side, side, level)


def column(tiles: Sequence[Tile], gap: float, across: float = 0.0) -> Tile:
    """Stack tiles from the top, with the share `across` of each one's spare room to its left."""
    width, y = max((tile.width for tile in tiles), default=0), 0.0
    items: list[Text | Mark] = []
    for tile in tiles:
        items += tile.at(across * (width - tile.width), y)
        y += tile.height + gap
    return Tile(width, max(0, y - gap), tuple(items))


def row(tiles: Sequence[Tile], gap: float, down: float = 0.5) -> Tile:
    """Put tiles side by side, with the share `down` of each one's spare room above it."""
    height, x = max((tile.height for tile in tiles), default=0), 0.0
    items: list[Text | Mark] = []
    for tile in tiles:
        items += tile.at(x, down * (height - tile.height))
        x += tile.width + gap
    return Tile(max(0, x - gap), height, tuple(items))


def wrapped(text: Marked, kind: Type, width: float, anywhere: bool = False) -> list[tuple[Marked, bool]]:
    """Break a text into rows of that width, and say of each whether it starts within a word.

    Unless it may break `anywhere`, a word that is too long makes a wider row.
    """
    rows, room, glued = [], width / kind.size / kind.stretch, False
    while text := text.strip():
        end = max(1, sum(step <= room for step in accumulate(map(_advance, text.text))))
        if end < len(text) and not anywhere:
            end = max(text.text.rfind(" ", 0, end + 1), 0) or (text.text + " ").index(" ")
        rows.append((text[:end].strip(), glued))
        glued, text = " " not in text.text[end - 1 : end + 1], text[end:]
    return rows


def paragraph(texts: Sequence[Marked | str], role: str, kind: Type, width: float, rng: random.Random) -> Tile:
    """Wrap texts to a width, and set them as one block."""
    rows = (part for text in texts for part, _ in wrapped(marked(text), kind, width))
    lines = [line(part if any(part.fields) else part.text, role, kind) for part in rows]
    return column(lines, leading(kind, rng)).fitted(width, float("inf")).grouped(rng.getrandbits(30) + 1)


def apart(one: Rect, other: Rect) -> float:
    """Return the gap between two boxes, which is negative where they overlap."""
    return max(one[0] - other[2], other[0] - one[2], one[1] - other[3], other[1] - one[3])


def leading(kind: Type, rng: random.Random) -> float:
    """Pick the gap between lines of a type."""
    return kind.size * (rng.triangular(0.25, 1.4, 0.55) if kind.by_hand else rng.triangular(0.02, 1.2, 0.3))


@cache
def _advance(character: str) -> float:
    """Estimate a character's width, in syllable heights."""
    return 1.08 if is_syllable(character) or is_hanja(character) else 0.63 if character.isalnum() else 0.42


def _moved(box: Rect, x: float, y: float) -> Rect:
    return box[0] + x, box[1] + y, box[2] + x, box[3] + y
