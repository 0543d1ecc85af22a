"""Typesets pages of Korean and English at 300 dpi, with the box of every line, word and symbol."""

import random
import re
from dataclasses import dataclass, field

import numpy as np
from PIL import Image, ImageFilter

from postnet.results import Box, around
from postnet.synthesis.ink.fonts import Font, FontSet
from postnet.synthesis.ink.glyphs import SYLLABLE_HEIGHT, Glyph
from postnet.synthesis.ink.writing import resized, scaled, stamp
from postnet.synthesis.text.phrases import NOTICES, Phrases

WIDTH, MARGIN = 1150, 40  # px of a column, before it is scaled
ITALIC_SLANT = 0.2
JOURNAL_SPACE = 0.55 * SYLLABLE_HEIGHT
_SERIF = re.compile("batang|myeongjo|myungjo|serif", re.IGNORECASE)
SYMBOLS = "-~()[]{}"
_BRACKETS = ("()", "()", "[]", "{}")
_ENGLISH = """a I if in is it of on to we all and are but for its not one our the was each fill from have into
    just line mail must only post that they this will with after block first image paper right route still
    their these three which while office figure follow letter little method number office parcel result
    street system address between quality quickly reading sorting through carrier delivery district envelope
    journey building flexibility efficiently identity recognition illustrate Table Seoul July Figure Korea"""


@dataclass
class Page:
    """A typeset page with the true boxes of its text."""

    ink: np.ndarray  # uint8 coverage
    lines: list[Box] = field(default_factory=list)
    words: list[Box] = field(default_factory=list)  # parted at symbols, and without a closing comma or stop
    symbols: list[Box] = field(default_factory=list)
    gaps: list[Box] = field(
        default_factory=list
    )  # where the text goes on after each space, as high as its line


def typeset(
    phrases: Phrases, fonts: FontSet, rng: random.Random, line_count: int = 10, journal: bool = False
) -> Page:
    """Set one paragraph in one font and language, at 9 to 12 points, with runs of italics.

    A `journal` is set as Jeong and Kim's: justified, with serifs where there are such fonts, with spaces of
    half an em as in their figure 7, and with italics only now and then.
    """
    serifs = [font for font in fonts.printed if journal and _SERIF.search(font.path.name)]
    font, english = rng.choice(serifs or fonts.printed), rng.random() < 0.45
    justified, least_space = rng.random() < 0.5 or journal, JOURNAL_SPACE if journal else font.space
    pitch = round(SYLLABLE_HEIGHT * rng.uniform(1.35, 1.9))
    page = Page(np.zeros((2 * MARGIN + line_count * pitch, WIDTH + 2 * MARGIN), np.uint8))
    for row in range(line_count):
        last = row == line_count - 1
        tokens, spare = _filled(
            font, fonts, phrases, english, least_space, WIDTH * (rng.uniform(0.3, 1) if last else 1), rng
        )
        space = least_space + min(spare / len(tokens), font.space) * (justified and not last)
        _set_line(
            page, tokens, font, fonts, space, MARGIN + row * pitch + pitch // 2, 0.1 if journal else 1.0, rng
        )
    scale = rng.uniform(0.88, 1.17)
    lines, words, symbols, gaps = (
        [scaled(box, scale) for box in boxes] for boxes in (page.lines, page.words, page.symbols, page.gaps)
    )
    return Page(resized(page.ink, scale, scale), lines, words, symbols, gaps)


def bilevel_scan(ink: np.ndarray, rng: random.Random) -> np.ndarray:
    """Scan `(H, W)` uint8 ink into a bool mask, with blur, noise, dust and a threshold that is off."""
    noise = np.random.default_rng(rng.getrandbits(64))
    soft = np.asarray(Image.fromarray(ink).filter(ImageFilter.GaussianBlur(rng.uniform(0.4, 0.9))))
    mask = soft + noise.standard_normal(ink.shape, np.float32) * rng.uniform(4, 14) > rng.uniform(85, 125)
    return mask | (noise.random(ink.shape, np.float32) < 2e-5)


def _filled(
    font: Font,
    fonts: FontSet,
    phrases: Phrases,
    english: bool,
    space: float,
    width: float,
    rng: random.Random,
) -> tuple[list[str], float]:
    """Invent the tokens that fit in `width`, and return them with the room that they leave."""
    tokens: list[str] = []
    while True:
        token = _token(phrases, english, rng)
        length = sum(fonts.glyph(font, character).advance for character in token) + space
        if length > width and tokens:
            return tokens, max(0.0, width)
        tokens.append(token)
        width -= length


def _token(phrases: Phrases, english: bool, rng: random.Random) -> str:
    def word() -> str:
        if rng.random() < 0.06:
            return str(rng.randint(1, 2030))
        if english:
            return rng.choice(_ENGLISH.split())
        source = [*phrases.road_address(phrases.building(rng), rng)[:-1], *rng.choice(NOTICES).split()]
        return rng.choice([one for one in source if one.isalnum()])

    kind, brackets = rng.random(), rng.choice(_BRACKETS)
    if kind < 0.04:
        return word() + rng.choice("--~") + word()
    if kind < 0.09:
        return rng.choice(["", word()]) + word().join(brackets)
    return word() + (rng.choice(",.") if kind < 0.2 else "")


def _set_line(
    page: Page,
    tokens: list[str],
    font: Font,
    fonts: FontSet,
    space: float,
    y: int,
    italics: float,
    rng: random.Random,
) -> None:
    """Set tokens on the page around row `y`. `italics` scales how often a run of them starts."""
    pen, italic = float(MARGIN), rng.random() < 0.1 * italics
    drawn: list[Box] = []
    firsts = []
    for token in tokens:
        firsts.append(len(drawn))
        italic ^= rng.random() < (0.15 if italic else 0.02 * italics)
        word: list[Box] = []
        for character in token + " ":
            if not character.isalnum() and word:
                page.words.append(around(word))
                word = []
            if character == " ":
                pen += space
                continue
            glyph = fonts.glyph(font, character)
            glyph = _oblique(glyph) if italic else glyph
            drawn.append(stamp(page.ink, glyph.ink, round(pen) + glyph.left, y + glyph.top))
            pen += glyph.advance
            if character.isalnum() or character in SYMBOLS:
                (word if character.isalnum() else page.symbols).append(drawn[-1])
    page.lines.append(line := around(drawn))
    page.gaps += [(drawn[first][0], line[1], drawn[first][0], line[3]) for first in firsts[1:]]


def _oblique(glyph: Glyph) -> Glyph:
    height, width = glyph.ink.shape
    lean = int(ITALIC_SLANT * height) + 2
    image = Image.fromarray(glyph.ink).transform(
        (width + lean, height),
        Image.Transform.AFFINE,
        (1, ITALIC_SLANT, -lean, 0, 1, 0),
        Image.Resampling.BILINEAR,
    )
    x0, _, x1, _ = image.point(lambda level: level > 60).getbbox() or (0, 0, *image.size)
    left = round(glyph.left - ITALIC_SLANT * glyph.top) - lean + x0
    return Glyph(np.asarray(image)[:, x0:x1], left, glyph.top, glyph.advance)
