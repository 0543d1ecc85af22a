"""Sets text in a font, as a printer or a hand would."""

import random
from dataclasses import dataclass

import numpy as np
from PIL import Image

from postnet.io.text import is_hanja, is_syllable
from postnet.results import Box
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.glyphs import SYLLABLE_HEIGHT, Face, Glyph
from postnet.synthesis.ink.manner import Manner

LATIN_FONT_SHARE = 0.3  # of printers, where there are such fonts


@dataclass(frozen=True)
class Style:
    """The fonts and the spacing of one printer or writer. Lengths are in syllable heights."""

    font: Face
    other_font: Face  # for digits, Latin letters and punctuation, which printers often set apart
    other_width: float  # their horizontal scale
    tracking: float
    space: float
    unsteadiness: float  # 0 for print, about 1 for a hand
    manner: Manner | None = None

    @classmethod
    def random(cls, fonts: FontSet, rng: random.Random, handwritten: bool) -> "Style":
        """Pick fonts and spacing at random, for print or for a hand."""
        font = fonts.pick(rng, handwritten)
        other_font = fonts.pick(rng, handwritten) if rng.random() < 0.3 else font
        if fonts.latin and not handwritten and rng.random() < LATIN_FONT_SHARE:
            other_font = rng.choice(fonts.latin)
        return cls(
            font=font,
            other_font=other_font,
            other_width=rng.uniform(0.7, 1.15) if rng.random() < 0.3 else 1.0,
            tracking=rng.triangular(-0.12, 0.2, 0),
            space=rng.triangular(0.25, 1.3, 0.3)
            if handwritten or rng.random() < 0.5
            else rng.uniform(0.2, 0.4),
            unsteadiness=rng.uniform(0.2, 1.3) if handwritten else 0.0,
        )


def write(
    text: str, style: Style, fonts: FontSet, rng: random.Random, max_width: float = float("inf")
) -> tuple[np.ndarray, str]:
    """Set `text` as tight `(h, w)` uint8 ink, and return that with the part that fitted in `max_width` px.

    Syllables are `SYLLABLE_HEIGHT` pixels high. The text must have a character that is no space.
    """
    return write_with_boxes(text, style, fonts, rng, max_width)[:2]


def write_with_boxes(
    text: str, style: Style, fonts: FontSet, rng: random.Random, max_width: float = float("inf")
) -> tuple[np.ndarray, str, list[Box]]:
    """Do as `write` does, and also return the box of each character that is no space."""
    placed: list[tuple[np.ndarray, int, int]] = []
    pen = drift = 0.0
    written = 0
    shake = style.unsteadiness * SYLLABLE_HEIGHT
    for position, character in enumerate(text, 1):
        if character == " ":
            pen += style.space * SYLLABLE_HEIGHT + 0.3 * shake * rng.random()
            continue
        glyph = _shaped(character, style, fonts, rng)
        if placed and pen + glyph.left + glyph.ink.shape[1] - placed[0][1] > max_width:
            break
        drift = 0.8 * drift + rng.gauss(0, 0.035 * shake)
        placed.append((glyph.ink, round(pen + glyph.left), round(glyph.top + drift)))
        tracking = style.tracking * min(SYLLABLE_HEIGHT, 1.3 * glyph.advance)
        pen += glyph.advance + tracking + rng.gauss(0, 0.04 * shake)
        written = position

    x0, y0 = min(x for _, x, _ in placed), min(y for _, _, y in placed)
    x1, y1 = max(x + ink.shape[1] for ink, x, _ in placed), max(y + len(ink) for ink, _, y in placed)
    strip = np.zeros((y1 - y0, x1 - x0), np.uint8)
    return strip, text[:written].strip(), [stamp(strip, ink, x - x0, y - y0) for ink, x, y in placed]


def write_downwards(text: str, style: Style, fonts: FontSet, rng: random.Random) -> np.ndarray:
    """Set upright characters one under the other, as uint8 ink."""
    glyphs = [_shaped(character, style, fonts, rng).ink for character in text.replace(" ", "")]
    pitch = round(SYLLABLE_HEIGHT * rng.triangular(1.02, 1.9, 1.1))
    width = max(glyph.shape[1] for glyph in glyphs)
    ink = np.zeros((pitch * len(glyphs) + SYLLABLE_HEIGHT, width), np.uint8)
    boxes = [
        stamp(ink, glyph, (width - glyph.shape[1]) // 2, pitch * row + SYLLABLE_HEIGHT - len(glyph) // 2)
        for row, glyph in enumerate(glyphs)
    ]
    return ink[max(0, boxes[0][1]) : boxes[-1][3]]


def stamp(canvas: np.ndarray, ink: np.ndarray, x: int, y: int) -> Box:
    """Add `ink` to `canvas` with its corner at `x, y`, and return its box, which is not clipped."""
    height, width = ink.shape
    target = canvas[max(y, 0) : max(y + height, 0), max(x, 0) : max(x + width, 0)]
    visible = ink[max(-y, 0) :, max(-x, 0) :][: target.shape[0], : target.shape[1]]
    np.maximum(target, visible, out=target)
    return x, y, x + width, y + height


def resized(ink: np.ndarray, x_scale: float, y_scale: float) -> np.ndarray:
    """Scale `(H, W)` uint8 ink by a factor for each axis."""
    size = max(1, round(ink.shape[1] * x_scale)), max(1, round(ink.shape[0] * y_scale))
    return np.asarray(Image.fromarray(ink).resize(size, Image.Resampling.BILINEAR))


def scaled(box: Box, scale: float) -> Box:
    """Scale a box, to whole pixels."""
    x0, y0, x1, y1 = (round(edge * scale) for edge in box)
    return x0, y0, x1, y1


def _shaped(character: str, style: Style, fonts: FontSet, rng: random.Random) -> Glyph:
    syllable = is_syllable(character) or is_hanja(character)
    glyph = fonts.glyph(style.font if syllable else style.other_font, character)
    x_scale, y_scale = 1.0 if syllable else style.other_width, 1.0
    if style.unsteadiness:
        x_scale *= rng.lognormvariate(0, 0.09 * style.unsteadiness)
        y_scale *= rng.lognormvariate(0, 0.08 * style.unsteadiness)
    if x_scale == y_scale == 1.0:
        return glyph
    ink = resized(glyph.ink, x_scale, y_scale)
    glyph = Glyph(ink, round(glyph.left * x_scale), round(glyph.top * y_scale), glyph.advance * x_scale)
    return style.manner.applied(glyph, rng) if style.manner and character.isalnum() else glyph
