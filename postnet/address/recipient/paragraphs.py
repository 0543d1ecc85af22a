"""Groups lines into paragraphs by where they stand, at any angle. Lengths are in line heights.

The grouping is generous, and leaves it to `candidates` to part two addresses that stand close.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from postnet.address.recipient.geometry import direction, enclosing, level_boxes, places_of
from postnet.address.recipient.signs import LIKE_A_CUE, POSTCODE_LINE, signs_of
from postnet.address.recipient.text_lines import PieceText, TextLine
from postnet.results import around

ROW_GAP, PART_GAP = 2.6, 2.2  # between the rows of a paragraph, and between the parts of one row
COLUMN_GAP = 0.8  # more than this, at the same place in two rows, parts two columns
SAME_ROW = 0.45
CUE_GAP = 1.2  # between the rows of one cue
MAX_HEIGHT_RATIO = 1.75  # ratio of two lines' heights; a line of digits is lower than one of syllables
PARALLEL = math.cos(math.radians(20))


def with_whole_cues(piece: PieceText) -> PieceText:
    """With each cue that was found in parts, one under the other, as one line."""
    lines = list(piece.lines)
    short = [line for line in lines if 0 < len(line.text) <= 3 and not any(map(str.isdecimal, line.text))]
    places = places_of(short)
    for group in _groups(_stacked(places)) if len(short) > 1 else []:
        parts = [short[group[place]] for place in reading_order(places[group])]
        text = "".join(part.text for part in parts)
        if len(parts) > 1 and max(signs_of(text)[:2]) >= LIKE_A_CUE:
            choices = [slot for part in parts for slot in part.choices]
            whole = TextLine(text, around(part.box for part in parts), enclosing(places[group]), choices)
            lines = [*(line for line in lines if not any(line is part for part in parts)), whole]
    return piece._replace(lines=lines)


def find_paragraphs(lines: Sequence[TextLine]) -> list[list[int]]:
    """The indices of each paragraph's lines, in reading order. Bare cues and notices are in none."""
    signs = [signs_of(line.text) for line in lines]
    kept = [
        index
        for index, line in enumerate(lines)
        if line.text and (_ends_latin_address(line, lines) or not (signs[index].bare or signs[index].notice))
    ]
    places = places_of([lines[index] for index in kept])
    opens = np.array([max(signs[index].to_cue, signs[index].from_cue) == 1 for index in kept], bool)
    loose = np.array([bool(POSTCODE_LINE.fullmatch(lines[index].text)) for index in kept], bool)
    return [
        [kept[own[place]] for place in reading_order(places[own])]
        for own in _groups(_links(places, opens, loose))
    ]


def _ends_latin_address(line: TextLine, lines: Sequence[TextLine]) -> bool:
    """Elsewhere a lone KOREA is a postmark's."""
    return line.text == "KOREA" and not any(signs_of(other.text).hangul > 0.5 for other in lines)


def _groups(links: np.ndarray) -> list[list[int]]:
    group = list(range(len(links)))
    for one, other in zip(*np.nonzero(links), strict=True):
        old, new = group[one], group[other]
        group = [new if own == old else own for own in group]
    return [[place for place, own in enumerate(group) if own == name] for name in dict.fromkeys(group)]


def reading_order(places: np.ndarray) -> list[int]:
    """Row by row, and each from the left."""
    boxes = level_boxes(places, direction(places))
    middle = (boxes[:, 1] + boxes[:, 3]) / 2
    down = middle.argsort(stable=True)
    heights = places[down, 3]
    new_row = np.diff(middle[down]) > SAME_ROW * np.maximum(heights[1:], heights[:-1])
    return down[np.lexsort((boxes[down, 0], np.append(0, new_row.cumsum())))].tolist()


class _Pairs(NamedTuple):
    """`(N, N)` each: how the second of two lines stands to the first."""

    along: np.ndarray  # between their centres
    down: np.ndarray
    side_gap: np.ndarray  # below 0 where one is over the other
    alike: np.ndarray  # in direction and size

    @classmethod
    def of(cls, places: np.ndarray) -> "_Pairs":
        x, y, length, height, angle = places.T
        axis = np.where(length[:, None] >= length, angle[:, None], angle)  # the longer has the surer angle
        unit, growth = (height[:, None] + height) / 2, height[:, None] / height
        dx, dy = (x - x[:, None]) / unit, (y - y[:, None]) / unit
        along, down = dx * np.cos(axis) + dy * np.sin(axis), dy * np.cos(axis) - dx * np.sin(axis)
        alike = (np.cos(angle[:, None] - angle) > PARALLEL) & (
            np.maximum(growth, growth.T) < MAX_HEIGHT_RATIO
        )
        return cls(along, down, abs(along) - (length[:, None] + length) / 2 / unit, alike)

    def nearest_row(self, gap: float, axis: int = 1) -> np.ndarray:
        """Whether the second is in the first's next row, or for axis 0 the first in the second's last."""
        under = (self.down > SAME_ROW) & (self.side_gap < 0) & (self.down < 1 + gap)
        nearest = np.where(under, self.down, np.inf).min(axis, keepdims=True, initial=np.inf)
        return under & (self.down < nearest + SAME_ROW)


def _stacked(places: np.ndarray) -> np.ndarray:
    pairs = _Pairs.of(places)
    return pairs.nearest_row(CUE_GAP) & pairs.alike


def _links(places: np.ndarray, opens: np.ndarray, loose: np.ndarray) -> np.ndarray:
    """`(N, N)`: whether the second line goes on from the first.

    One that `opens` with a cue never does. A `loose` one, as a postcode is, may be set flush right under a
    short name, and then goes on from a line further up.
    """
    along, down, side_gap, alike = pairs = _Pairs.of(places)
    under = pairs.nearest_row(ROW_GAP)
    beside = (abs(down) <= SAME_ROW) & (along > 0) & (side_gap < PART_GAP)
    stacked, apart = (under | under.T).astype(np.float32), side_gap > COLUMN_GAP
    columns = (stacked @ (beside & apart) @ stacked > 0) & apart
    return (under | (beside & ~columns) | (loose & pairs.nearest_row(2 * ROW_GAP, 0))) & alike & ~opens
