"""Draws a record on its image."""

import os
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from postnet.files import BUNDLED_FONT, replacing
from postnet.read_pages import ReadPage
from postnet.results import Record

ACCEPTED, REVIEW, LINE, WORD, TRUTH = "#0a7d33", "#c2410c", "#1d4ed8", "#60a5fa", "#a21caf"
MAX_NAME = 240  # bytes, so that the suffix still fits
MAX_SIDE, MIN_WIDTH = 1800, 900  # px of an overlay


class Overlays:
    """A folder of pictures, laid out as the files are, so that no two share a name."""

    def __init__(self, folder: Path, files: Sequence[Path]) -> None:
        self._folder = folder
        self._root = os.path.commonpath([_whole(file).parent for file in files])

    def save(self, read: ReadPage) -> None:
        if read.page.error:
            return
        name = _whole(read.page.source).relative_to(self._root)
        page = f".{read.page.number}" if read.page.number > 1 else ""
        if len(os.fsencode(name.name)) > MAX_NAME:
            name = name.with_name(f"{name.name[:40]}~{zlib.crc32(os.fsencode(name.name)):08x}")
        with replacing(self._folder / f"{name}{page}.png") as scratch:
            draw_overlay(read.page.image[0].cpu().numpy(), read.record).save(scratch, "PNG", compress_level=2)


def draw_overlay(grey: np.ndarray, record: Record) -> Image.Image:
    """The page upright, with its boxes, above the answer and the lines as read."""
    picture = draw_boxes(grey, record)
    picture.thumbnail((MAX_SIDE, MAX_SIDE))
    picture = picture.rotate(-record.rotation, expand=True)
    width = max(picture.width, MIN_WIDTH)
    size = width // 48
    font, pitch = ImageFont.truetype(BUNDLED_FONT, size), round(1.45 * size)
    rows = [
        (row, colour) for text, colour in _caption(record) for row in _wrapped(text, font, width - 2 * size)
    ]
    sheet = Image.new("RGB", (width, picture.height + len(rows) * pitch + size), "white")
    sheet.paste(picture, ((width - picture.width) // 2, 0))
    for index, (row, colour) in enumerate(rows):
        ImageDraw.Draw(sheet).text((size, picture.height + size // 2 + index * pitch), row, colour, font)
    return sheet


def draw_boxes(grey: np.ndarray, record: Record, true_block: Sequence[int] | None = None) -> Image.Image:
    """The `(H, W)` uint8 image with the record's block, lines and words."""
    picture = Image.fromarray(grey).convert("RGB")
    draw, stroke = ImageDraw.Draw(picture), max(1, round(max(picture.size) / 900))
    for line in record.lines:
        for word in line.words:
            draw.rectangle(word.box, outline=WORD, width=stroke)
        draw.rectangle(line.box, outline=LINE, width=max(1, stroke // 2))
    if true_block:
        draw.rectangle(true_block, outline=TRUTH, width=stroke)
    if record.block:
        draw.rectangle(
            record.block, outline=ACCEPTED if record.status == "accepted" else REVIEW, width=2 * stroke
        )
    return picture


def _caption(record: Record) -> Iterator[tuple[str, str]]:
    if record.status == "accepted":
        yield f"{record.postcode or ''} {record.address}".strip(), ACCEPTED
        yield f"accepted to the {record.depth}, confidence {record.confidence:.4f}", ACCEPTED
    else:
        yield f"review: {record.reason}", REVIEW
        for guess in record.alternatives[:1]:
            yield (
                f"best guess, confidence {guess.confidence:.4f}: {guess.postcode or ''} {guess.address}",
                REVIEW,
            )
    yield from ((line.text, LINE) for line in record.lines)


def _wrapped(text: str, font: ImageFont.FreeTypeFont, width: int) -> list[str]:
    rows = [""]
    for word in text.split():
        if rows[-1] and font.getlength(rows[-1] + word) > width:
            rows.append("")
        rows[-1] += word + " "
    return rows


def _whole(path: str | Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps its own name)
