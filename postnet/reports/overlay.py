"""Draws a record on its image."""

import math
import os
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from PIL.PngImagePlugin import PngInfo

from postnet.address.recipient.choice import LIKELY, Weighed
from postnet.address.tagging.geometry import enclosing, places_of
from postnet.address.tagging.text_lines import Rectangle
from postnet.io.files import BUNDLED_FONT, replacing
from postnet.io.sources import OVERLAY_MARK
from postnet.pipeline.pages import Reading, ReadPage
from postnet.results import Record

ACCEPTED, REVIEW, LINE, WORD, TRUTH = "#0a7d33", "#c2410c", "#1d4ed8", "#60a5fa", "#a21caf"
FOUND, UNREAD, STRUCK, SENDER, OTHER = "#06b6d4", "#9ca3af", "#dc2626", "#7e22ce", "#57534e"
MAX_NAME_BYTES = 240  # bytes, so that the suffix still fits
MAX_OVERLAY_SIDE, MIN_WIDTH = 1800, 900  # px of an overlay


class Overlays:
    """A folder of pictures, laid out as the files are, so that no two share a name."""

    def __init__(self, folder: Path, files: Sequence[Path]) -> None:
        self._folder = folder
        self._root = os.path.commonpath([_whole(file).parent for file in files])

    def save(self, read: ReadPage) -> None:
        """Write a page's overlay as a PNG that is named after its source. An unreadable page has none."""
        if read.page.error:
            return
        name = _whole(read.page.source).relative_to(self._root)
        page = f".{read.page.number}" if read.page.number > 1 else ""
        if len(os.fsencode(name.name)) > MAX_NAME_BYTES:
            name = name.with_name(f"{name.name[:40]}~{zlib.crc32(os.fsencode(name.name)):08x}")
        picture, mark = draw_overlay(read.page.image[0].numpy(), read.record, read.reading), PngInfo()
        mark.add_text("Software", OVERLAY_MARK)  # so that it is never read as mail
        with replacing(self._folder / f"{name}{page}.png") as scratch:
            picture.save(scratch, "PNG", compress_level=2, pnginfo=mark)


def draw_overlay(grey: np.ndarray, record: Record, reading: Reading | None = None) -> Image.Image:
    """Draw the `(H, W)` uint8 page upright, with its boxes, above the answer and the lines as read."""
    picture = draw_upright(grey, record, reading, MAX_OVERLAY_SIDE)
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


def draw_upright(grey: np.ndarray, record: Record, reading: Reading | None, side: int) -> Image.Image:
    """Draw the page, at most `side` px long, with its lines and whose each address was taken to be."""
    picture = Image.fromarray(grey)
    picture.thumbnail((side, side))
    scale, centre = picture.width / grey.shape[1], np.array(grey.shape[::-1]) / 2
    picture = picture.rotate(-record.rotation, expand=True).convert("RGB")
    cos, sin = (way(math.radians(record.rotation)) for way in (math.cos, math.sin))
    draw, stroke = ImageDraw.Draw(picture), max(1, round(max(picture.size) / 900))
    font = ImageFont.truetype(BUNDLED_FONT, max(12, max(picture.size) // 70))

    def outline(corners: Sequence[tuple[float, float]], colour: str, width: int) -> np.ndarray:
        points = (np.array(corners) - centre) @ [[cos, sin], [-sin, cos]] * scale + np.array(picture.size) / 2
        draw.line([*points.flat, *points[0]], colour, width)
        return points

    for line in reading.text.lines if reading else ():
        outline(line.place.corners(), STRUCK if line.struck else FOUND if line.text else UNREAD, stroke)
    own = reading.destination.lines if reading else []
    for line in own:
        outline(line.place.corners(), LINE, stroke)
    answer = ACCEPTED if record.status == "accepted" else REVIEW
    blocks = (
        [(block.lines, *_taken_for(block, answer)) for block in reading.destination.weighed]
        if reading
        else []
    )
    for lines, title, colour in blocks or [(own, "", answer)] * bool(own):
        place = enclosing(places_of(lines))
        margin = 0.6 * lines[0].place.height
        wider = place._replace(length=place.length + margin, height=place.height + margin)
        x, y = outline(wider.corners(), colour, 2 * stroke).min(0).tolist()
        draw.text(
            (max(x, 2), max(y, font.size * 1.3)),
            title,
            colour,
            font,
            "ld",
            stroke_width=2,
            stroke_fill="white",
        )
    if record.block and not reading:  # a piece that was in the store already
        outline(Rectangle.of(record.block).corners(), answer, 2 * stroke)
    return picture


def _taken_for(block: Weighed, answer: str) -> tuple[str, str]:
    """Choose a block's title and colour."""
    if block.sender > max(block.recipient, LIKELY):
        return f"sender {math.floor(1000 * block.sender) / 10}%", SENDER
    return (
        f"recipient {math.floor(1000 * block.recipient) / 10}%",
        answer if block.recipient >= LIKELY else OTHER,
    )


def draw_boxes(grey: np.ndarray, record: Record, true_block: Sequence[int] | None = None) -> Image.Image:
    """Draw the record's block, lines and words on an `(H, W)` uint8 image."""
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
    if record.roster:
        yield f"place: {record.roster}, confidence {record.roster.confidence:.4f}", ACCEPTED
    for row in record.roster_candidates[:1]:
        yield f"perhaps for {row}", REVIEW
    if whom := record.addressee:
        names = " · ".join(filter(None, (whom.person, whom.organisation, whom.department)))
        yield f"addressee: {names}, confidence {whom.confidence:.4f}", OTHER
    if record.unit:
        yield f"unit: {record.unit}, confidence {record.unit.confidence:.4f}", OTHER
    yield from ((line.text, LINE) for line in record.lines)
    if record.sender:
        yield f"sender: {record.sender.postcode or ''} {record.sender}", SENDER


def _wrapped(text: str, font: ImageFont.FreeTypeFont, width: int) -> list[str]:
    rows = [""]
    for word in text.split():
        if rows[-1] and font.getlength(rows[-1] + word) > width:
            rows.append("")
        rows[-1] += word + " "
    return rows


def _whole(path: str | Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps its own name)
