"""Describes a page to the tagger: its characters, its lines, and how each line stands to each other.

Lengths are in line heights and directions are relative, so neither the resolution nor the way that a piece
lies counts.
"""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from postnet.address.tagging.geometry import bounds, direction, level_boxes, places_of
from postnet.address.tagging.text_lines import PieceText
from postnet.io.text import FINALS, VOWELS

# The sizes of the parts of the embedding table: a character, its pair with the one before, its three jamo,
# the spaces around it, and its distances from both ends of its line.
PARTS = (4099, 8191, 20, 22, 29, 4, 16, 16)
LINE_FEATURES, PAIR_FEATURES = 18, 18
START = "\x02"  # stands before each line, so that an unread one has a character too
_OFFSETS = np.cumsum([0, *PARTS[:-1]])
_DIGITS_ALIKE = str.maketrans("3456789", "2222222")  # a leading 0 or 1 tells a telephone or a block
_SHARED_BITS = 1021


class Page(NamedTuple):
    """The tagger's description of a page: `N` characters in `L` lines, each of which begins with `START`."""

    tokens: np.ndarray  # (N, len(PARTS)) rows of the embedding table
    lengths: np.ndarray  # (L,) characters
    lines: np.ndarray  # (L, LINE_FEATURES)
    places: np.ndarray  # (L, 5), as the fields of `Rectangle`


def folded(text: str) -> str:
    """Write the digits from 3 to 9 as 2, since the tagger need not tell them apart."""
    return text.translate(_DIGITS_ALIKE)


def describe_piece(piece: PieceText) -> Page:
    """Describe the lines that a round found, of which there must be at least one."""
    places = places_of(piece.lines)
    places[:, 2:4] = places[:, 2:4].clip(1)
    angle = direction(places[[bool(line.text) for line in piece.lines]])
    boxes, image = (
        level_boxes(places, angle),
        level_boxes(np.array([[*piece.size, *piece.size, 0]]) * [0.5, 0.5, 1, 1, 1], angle)[0],
    )
    text, turn = bounds(boxes), places[:, 4] - angle
    read = places[[bool(line.text) for line in piece.lines], 3]
    usual = median(read.tolist()) if len(read) else 1.0
    corners = boxes.reshape(-1, 2, 2)
    lines = np.zeros((len(places), LINE_FEATURES), np.float32)
    lines[:, 0], lines[:, 1] = piece.whole, not piece.whole
    lines[:, 2] = [line.struck for line in piece.lines]
    lines[:, 3:7] = (2 * (corners - text[:2]) / (text[2:] - text[:2]) - 1).reshape(-1, 4)
    lines[:, 7:11] = (2 * (corners - image[:2]) / (image[2:] - image[:2]) - 1).reshape(-1, 4)
    lines[:, 11], lines[:, 12] = 2 * np.log(places[:, 3] / usual), np.log(places[:, 2] / places[:, 3]) - 1.5
    lines[:, 13], lines[:, 14] = 1 - np.cos(turn), np.log(len(places)) - 2.5
    lines[:, 15] = np.log(np.hypot(*(image[2:] - image[:2])) / usual) - 4
    lines[:, 16] = np.log((text[2] - text[0]) / (text[3] - text[1]))
    return Page(*_tokens([line.text for line in piece.lines]), lines.clip(-4, 4), places)


def describe_text(texts: Sequence[str]) -> Page:
    """Describe typed lines, or those of a crop, which hold one address and whose places say nothing."""
    lengths = np.array([max(1, len(text)) for text in texts], float)
    places = np.zeros((len(texts), 5))
    places[:, 0], places[:, 1], places[:, 2], places[:, 3] = (
        lengths / 2,
        1.4 * np.arange(len(texts)),
        lengths,
        1,
    )
    lines = np.zeros((len(texts), LINE_FEATURES), np.float32)
    lines[:, -1] = 1
    return Page(*_tokens(texts), lines, places)


def pair_features(page: Page) -> np.ndarray:
    """Describe how the second of each two lines stands to the first, as `(L, L, PAIR_FEATURES)` float32."""
    if len(page.lengths) == 1:
        return _ALONE
    x, y, length, height, angle = page.places.T.astype(np.float32)
    axis = np.where(length[:, None] >= length, angle[:, None], angle)  # the longer has the surer angle
    unit, cos, sin = np.sqrt(height[:, None] * height), np.cos(axis), np.sin(axis)
    dx, dy = (x - x[:, None]) / unit, (y - y[:, None]) / unit
    along, down = dx * cos + dy * sin, dy * cos - dx * sin
    upright = abs(np.sin(angle - axis)) > 0.7
    wide, tall = np.where(upright, height, length) / unit / 2, np.where(upright, length, height) / unit / 2
    side_gap, row_gap = abs(along) - wide - wide.T, abs(down) - tall - tall.T
    apart = np.hypot(side_gap.clip(0), row_gap.clip(0))
    over, beside = (side_gap < 0) & (abs(down) > 0.45), (row_gap < -0.3) & (abs(along) > 0.45)
    lengths = [along - wide + wide.T, along + wide - wide.T, along, down, side_gap, row_gap]
    shared = _shared_text(page)
    features = [
        *(np.arcsinh(lengths) / 2),
        np.exp(-abs(lengths[0])),
        np.exp(-apart),
        np.log(height / height[:, None]).clip(-2, 2) * 2,
        1 - np.cos(angle - angle[:, None]),
        *(
            _nearest(near, way)
            for near, way in ((over, down), (over, -down), (beside, along), (beside, -along))
        ),
        beside,
        shared,
        shared.T,
        np.eye(len(x)),
    ]
    return np.stack(features, -1, dtype=np.float32)


def _nearest(allowed: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Give 1 to the nearest allowed line in that direction, and soon 0 to those behind it."""
    ahead = np.where(allowed & (distance > 0), distance, 1e4)
    return np.exp(ahead.min(1, keepdims=True) - ahead) * (ahead < 1e4)


def _shared_text(page: Page) -> np.ndarray:
    """Return, as `(L, L)`, the share of the first line's pairs of syllables that the second has too."""
    is_syllable = page.tokens[:, 2] > _OFFSETS[2]
    pairs = np.flatnonzero(is_syllable[1:] & is_syllable[:-1]) + 1
    holds = np.zeros((len(page.lengths), _SHARED_BITS), np.float32)
    holds[np.arange(len(holds)).repeat(page.lengths)[pairs], page.tokens[pairs, 1] % _SHARED_BITS] = 1
    both = holds @ holds.T
    return both / (both.diagonal()[:, None] + 0.5)


def _tokens(texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    whole = folded("".join(f"{START} {text.replace(START, '?')} " for text in texts))
    spaced = np.frombuffer(whole.encode("utf-32-le", "replace"), np.uint32).astype(np.int64)
    kept = np.flatnonzero(spaced != ord(" "))
    codes = spaced[kept]
    starts = np.flatnonzero(codes == ord(START))
    lengths = np.diff(starts, append=len(codes))
    place = np.arange(len(codes)) - starts.repeat(lengths)
    syllable = codes - ord("가")
    is_syllable = (syllable >= 0) & (codes <= ord("힣"))
    parts = [
        np.where(codes < 128, codes, 128 + codes % (PARTS[0] - 128)),
        (codes[np.arange(len(codes)) - (place > 0)] * 7919 + codes * 31) % PARTS[1],
        (syllable // FINALS // VOWELS + 1) * is_syllable,
        (syllable // FINALS % VOWELS + 1) * is_syllable,
        (syllable % FINALS + 1) * is_syllable,
        (spaced[kept - 1] == ord(" ")) + 2 * (spaced[kept + 1] == ord(" ")),
        np.minimum(place, PARTS[6] - 1),
        np.minimum(lengths.repeat(lengths) - 1 - place, PARTS[7] - 1),
    ]
    return (np.stack(parts, 1) + _OFFSETS).astype(np.int16), lengths


_ALONE = np.eye(PAIR_FEATURES, dtype=np.float32)[-1:, None]
