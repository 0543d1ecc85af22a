"""Joins the parts of a cue that is set in several rows, since the scorer knows only whole ones."""

import numpy as np

from postnet.address.recipient.scoring.signs import LIKE_A_CUE, signs_of
from postnet.address.tagging.geometry import PARALLEL, SAME_ROW, enclosing, places_of, reading_order
from postnet.address.tagging.text_lines import PieceText, TextLine
from postnet.results import around

CUE_GAP = 1.2  # line heights between the rows of one cue
MAX_HEIGHT_RATIO = 1.75  # ratio of two lines' heights; a line of digits is lower than one of syllables


def with_whole_cues(piece: PieceText) -> PieceText:
    """Join each cue that was found in parts, one under the other, into one line."""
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


def _groups(links: np.ndarray) -> list[list[int]]:
    group = list(range(len(links)))
    for one, other in zip(*np.nonzero(links), strict=True):
        old, new = group[one], group[other]
        group = [new if own == old else own for own in group]
    return [[place for place, own in enumerate(group) if own == name] for name in dict.fromkeys(group)]


def _stacked(places: np.ndarray) -> np.ndarray:
    """Mark in `(N, N)` whether the second is in the first's next row, and alike in direction and size."""
    x, y, length, height, angle = places.T
    axis = np.where(length[:, None] >= length, angle[:, None], angle)  # the longer has the surer angle
    unit, growth = (height[:, None] + height) / 2, height[:, None] / height
    dx, dy = (x - x[:, None]) / unit, (y - y[:, None]) / unit
    along, down = dx * np.cos(axis) + dy * np.sin(axis), dy * np.cos(axis) - dx * np.sin(axis)
    alike = (np.cos(angle[:, None] - angle) > PARALLEL) & (np.maximum(growth, growth.T) < MAX_HEIGHT_RATIO)
    under = (down > SAME_ROW) & (abs(along) < (length[:, None] + length) / 2 / unit) & (down < 1 + CUE_GAP)
    nearest = np.where(under, down, np.inf).min(1, keepdims=True, initial=np.inf)
    return under & (down < nearest + SAME_ROW) & alike
