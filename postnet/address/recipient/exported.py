"""Takes in a piece as an exported reader's `read_page` gives it (see docs/export.md)."""

import math
from collections.abc import Mapping
from typing import Any

from postnet.address.parsing.lattice import NEGLIGIBLE, Choices
from postnet.address.parsing.prior import Prior
from postnet.address.tagging.text_lines import PieceText, Rectangle, Size, TextLine, line_read
from postnet.errors import SettingError
from postnet.results import grown


def piece_text(piece: Mapping[str, Any], prior: Prior | None) -> PieceText | None:
    """Convert an exported piece to its lines of text, or to None if it has more text than any mail has."""
    try:
        size = int(piece["width"]), int(piece["height"])
        if min(size) < 1:
            raise ValueError("its width and height must be positive")
        lines = [_line(line, size, prior) for line in piece["lines"]]
        return None if piece.get("too_much_text") else PieceText(lines, size, True)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise SettingError(f"this is not one piece of an exported reader's read_page: {cause}") from error


def _line(line: Mapping[str, Any], size: Size, prior: Prior | None) -> TextLine:
    place, choices = Rectangle.through(line["corners"]), list(map(_choices, line["candidates"]))
    if not (0 < place.length < math.inf and 0 < place.height < math.inf):
        raise ValueError("a line's corners must enclose something")
    xs, ys = zip(*line["corners"], strict=True)
    box = grown((round(min(xs)), round(min(ys)), round(max(xs)), round(max(ys))), 0, *size)
    return line_read(box, place, prior.weighed(choices) if prior else choices, bool(line.get("struck")))


def _choices(candidates: Choices) -> Choices:
    if not all(len(character) <= 1 and 0 <= chance <= 1.001 for character, chance in candidates.items()):
        raise ValueError("candidates must map single characters to confidences from 0 to 1")
    return {one: chance for one, chance in candidates.items() if chance > NEGLIGIBLE} or {"": 1.0}
