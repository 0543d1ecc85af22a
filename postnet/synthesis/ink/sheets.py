"""Takes a person's syllables from a scan of the sheet on which they wrote all 2,350 of KS X 1001."""

from pathlib import Path

import numpy as np
from PIL import Image

from postnet.errors import FontError
from postnet.recognition.alphabet import ks_x_1001_syllables
from postnet.synthesis.ink.glyphs import SYLLABLE_HEIGHT, Face, Glyph

COLUMNS, ROWS = 50, 47
PALEST_INK = 40  # grey levels below white


class Sheet:
    """A scan of 50 by 47 square cells, in the standard's order. A blank cell is a missing syllable."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with Image.open(path) as scan:
                ink = scan.convert("L").point(lambda level: 255 - level if level < 255 - PALEST_INK else 0)
        except OSError as error:
            raise FontError(f"cannot open the sheet {path}: {error}") from error
        side = ink.width // COLUMNS
        if not side or ink.size != (COLUMNS * side, ROWS * side):
            raise FontError(f"{path} is not a sheet of {COLUMNS} by {ROWS} square cells")
        cells = {}
        for index, syllable in enumerate(ks_x_1001_syllables()):
            y, x = (side * place for place in divmod(index, COLUMNS))
            cell = ink.crop((x, y, x + side, y + side))
            if box := cell.getbbox():
                cells[syllable] = cell.crop(box)
        if not cells:
            raise FontError(f"{path} is blank")
        scale = SYLLABLE_HEIGHT / float(np.median([cell.height for cell in cells.values()]))
        self._glyphs = {syllable: _glyph(cell, scale) for syllable, cell in cells.items()}

    def glyph(self, character: str) -> Glyph | None:
        """Return the writer's syllable, or None if the sheet lacks it."""
        return self._glyphs.get(character)


class SheetWriter:
    """Writes syllables from `sheet`, and what a sheet lacks, such as digits, in `fallback`."""

    def __init__(self, sheet: Sheet, fallback: Face) -> None:
        self._sheet, self._fallback = sheet, fallback

    def glyph(self, character: str) -> Glyph | None:
        """Return the writer's syllable, or else the fallback's character."""
        return self._sheet.glyph(character) or self._fallback.glyph(character)


def _glyph(cell: Image.Image, scale: float) -> Glyph:
    size = max(1, round(cell.width * scale)), max(1, round(cell.height * scale))
    ink = np.asarray(cell.resize(size, Image.Resampling.LANCZOS), np.float32)
    full = (ink * (300 / max(1.0, ink.max()))).clip(0, 255).astype(np.uint8)
    return Glyph(full, 0, -len(full) // 2, size[0] + 0.04 * SYLLABLE_HEIGHT)
