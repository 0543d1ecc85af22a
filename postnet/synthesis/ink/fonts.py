"""Finds fonts and draws their glyphs at one common size."""

import glob
import random
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import median

import numpy as np
from PIL import ImageFont

from postnet.errors import FontError
from postnet.io.files import BUNDLED_FONT
from postnet.io.text import UNREADABLE, is_hanja
from postnet.synthesis.ink.digits import RealDigits, load_digits
from postnet.synthesis.ink.glyphs import SYLLABLE_HEIGHT, Face, Glyph
from postnet.synthesis.ink.pen import Pen
from postnet.synthesis.ink.sheets import Sheet, SheetWriter

FONT_SUFFIXES = (".ttf", ".otf", ".ttc", ".woff", ".woff2")
REAL_DIGIT_SHARE = 0.2  # of writers, where there are real digits
SHEET_SHARE = 0.18  # the same, where there are scanned sheets
CAPITAL_HEIGHT = 0.8  # of a syllable, as Korean fonts draw their own Latin capitals
_PROBE, _LATIN_PROBE = "한국광역동길번층", "HKEB0248"
_UNMAPPED = "\U0010fffd"


class Font:
    """A font file. One that is only `latin` need not draw Hangul."""

    def __init__(self, path: Path, latin: bool = False) -> None:
        self.path, self._latin = path, latin
        self._glyphs: dict[str, Glyph | None] = {}
        self._middle = 0
        self._load(SYLLABLE_HEIGHT)
        height = SYLLABLE_HEIGHT * (CAPITAL_HEIGHT if latin else 1)
        self._load(SYLLABLE_HEIGHT * height / median(len(glyph.ink) for glyph in self._probe()))
        self._middle = round(median(glyph.top + len(glyph.ink) / 2 for glyph in self._probe()))

    @property
    def space(self) -> float:
        """The width of a space, in pixels."""
        return self._face.getlength(" ")

    def glyph(self, character: str) -> Glyph | None:
        """Draw a character, or return None where the font lacks it or leaves it blank."""
        if character not in self._glyphs:
            self._glyphs[character] = self._checked(character)
        return self._glyphs[character]

    def _load(self, size: float) -> None:
        try:
            self._face = ImageFont.truetype(self.path, size, layout_engine=ImageFont.Layout.BASIC)
        except OSError as error:
            raise FontError(f"cannot open the font {self.path}: {error}") from error
        self._missing_mark = self._draw(_UNMAPPED)

    def _probe(self) -> list[Glyph]:
        probe = _LATIN_PROBE if self._latin else _PROBE
        glyphs = [glyph for character in probe if (glyph := self._checked(character))]
        if len(glyphs) < len(probe):
            raise FontError(f"{self.path} draws no {'Latin letters' if self._latin else 'Hangul'}")
        return glyphs

    def _checked(self, character: str) -> Glyph | None:
        glyph = self._draw(character)
        if glyph and self._missing_mark and np.array_equal(glyph.ink, self._missing_mark.ink):
            return None
        return glyph

    def _draw(self, character: str) -> Glyph | None:
        try:
            mask, (left, top) = self._face.getmask2(character, mode="L", anchor="ls")
        except OSError:  # a broken outline
            return None
        box = mask.getbbox()
        if box is None:
            return None
        x0, y0, x1, y1 = box
        ink = np.frombuffer(bytes(mask.crop(box)), np.uint8).reshape(y1 - y0, x1 - x0)
        return Glyph(ink, left + x0, top + y0 - self._middle, self._face.getlength(character))


class FontSet:
    """Print and handwriting fonts. The bundled font stands in where no print font is given.

    `pen_share` of the writers are simulated instead, `digits` is a file for `load_digits`, and `sheets` are
    scans for `Sheet`, or folders of them. `latin` fonts print only digits, Latin letters and punctuation.
    """

    def __init__(
        self,
        printed: Iterable[str | Path] = (),
        hand: Iterable[str | Path] = (),
        pen_share: float = 0.0,
        digits: str | Path | None = None,
        sheets: Iterable[str | Path] = (),
        latin: Iterable[str | Path] = (),
    ) -> None:
        self.fallback = Font(BUNDLED_FONT)
        self.printed = _load_fonts(printed) or [self.fallback]
        self.hand = _load_fonts(hand)
        self.latin = _load_fonts(latin, latin=True)
        self.sheets = _load_sheets(sheets)
        self.writes_by_hand = bool(self.hand or pen_share or self.sheets)
        self._pen_share = pen_share if self.hand else 1.0
        self._digits = load_digits(digits) if digits else {}

    def pick(self, rng: random.Random, handwritten: bool) -> Face:
        """Choose a print font, or a writer if it is `handwritten` and the set has any."""
        if not (handwritten and self.writes_by_hand):
            return rng.choice(self.printed)
        face: Face = rng.choice(self.hand or self.printed)
        if self._pen_share and rng.random() < self._pen_share:
            face = Pen(rng, face)
        if self.sheets and rng.random() < SHEET_SHARE:
            face = SheetWriter(rng.choice(self.sheets), face)
        if self._digits and rng.random() < REAL_DIGIT_SHARE:
            face = RealDigits(self._digits, rng, face)
        return face

    def glyph(self, face: Face, character: str) -> Glyph:
        """Draw a character in `face`, or in the bundled font where that lacks it."""
        glyph = face.glyph(character) or self.fallback.glyph(character)
        if glyph is None and is_hanja(character):  # which few fonts have
            glyphs = (font.glyph(character) for font in self.printed)
            glyph = next(filter(None, glyphs), self.fallback.glyph(UNREADABLE))
        if glyph is None:
            raise FontError(f"neither the chosen font nor the bundled one draws {character!r}")
        return glyph

    def names(self) -> set[str]:
        """Collect the file names of the fonts and sheets, but for the bundled font."""
        fonts = {
            font.path.name for font in (*self.printed, *self.hand, *self.latin) if font is not self.fallback
        }
        return fonts | {sheet.path.name for sheet in self.sheets}


def _load_fonts(places: Iterable[str | Path], latin: bool = False) -> list[Font]:
    """Load fonts from files, folders and glob patterns, each of which must give a usable one."""
    fonts: list[Font] = []
    for place in places:
        found, problems = [], []
        for path in _files(place, FONT_SUFFIXES):
            try:
                found.append(Font(path, latin))
            except FontError as error:
                problems.append(str(error))
        if not found:
            raise FontError(
                f"no {'Latin' if latin else 'Korean'} font in {place}"
                + (f" ({problems[0]})" if problems else "")
            )
        fonts += found
    return fonts


def _load_sheets(places: Iterable[str | Path]) -> list[Sheet]:
    sheets: list[Sheet] = []
    for place in places:
        if not (found := _files(place, [".png"])):
            raise FontError(f"no scanned sheet, as a PNG file, in {place}")
        sheets += map(Sheet, found)
    return sheets


def _files(place: str | Path, suffixes: Sequence[str]) -> Sequence[Path]:
    named = Path(place).expanduser()
    matches = [named] if named.exists() else map(Path, glob.glob(str(named)))  # noqa: PTH207
    files = (file for match in matches for file in (match.rglob("*") if match.is_dir() else [match]))
    return sorted(file for file in files if file.suffix.lower() in suffixes)
