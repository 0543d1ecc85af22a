"""Runs the tensor half of each round, and gives the lines that it read as plain Python."""

from dataclasses import replace
from typing import NamedTuple

from torch import Tensor

from postnet.address.tagging.text_lines import PieceText, Rectangle, Size, TextLine
from postnet.detection.geometric.plainness import Disturbance, disturbances
from postnet.detection.geometric.survey import other_paragraphs
from postnet.detection.layout import Block, block_lines, blocks_of, survey_images
from postnet.detection.methods import DEFAULT, Methods
from postnet.pipeline.model import Model
from postnet.pipeline.transcription import transcribe, transcribe_each
from postnet.results import Layout, grown
from postnet.runtime.stopwatch import Stopwatch


class BlockText(NamedTuple):
    text: PieceText
    disturbance: Disturbance
    block: Block


def read_blocks(
    images: list[Tensor], layout: Layout, methods: Methods, model: Model, watch: Stopwatch
) -> list[BlockText]:
    """The block that the geometric finder takes for the destination, and where other writing stands."""
    if not images:
        return []
    with watch("layout"):
        if (layout, methods) == ("envelope", DEFAULT):
            survey, lines = model.lines.find_blocks(images)
        else:
            lines = block_lines(survey := survey_images(images, layout, methods), methods)
        disturbed, others = disturbances(survey, lines).tolist(), other_paragraphs(survey)
    with watch("recognition"):
        pieces = transcribe(images, lines, model, methods)
    for piece, box in zip(others.piece.tolist(), others.boxes.tolist(), strict=True):
        pieces[piece].append(TextLine("", tuple(box), Rectangle.of(box)))
    return [
        BlockText(PieceText(own, _size(image), False), Disturbance(*flags), block)
        for own, image, flags, block in zip(pieces, images, disturbed, blocks_of(survey, lines), strict=True)
    ]


def read_everything(
    images: list[Tensor], methods: Methods, model: Model, watch: Stopwatch
) -> list[PieceText | None]:
    """Every line that the learned finder sees, or None for a page with more text than any mail has."""
    if not images:
        return []
    with watch("detection"):
        found = model.lines.find(images)
    with watch("orientation"):
        found = model.lines.orient(images, found)
    with watch("recognition"):
        lines, read, struck, crowded = model.lines.read_found(images, found)
        texts = transcribe_each(images, lines, read, model, methods)
    pieces: list[list[TextLine]] = [[] for _ in images]
    for owner, line, is_struck in zip(lines.piece.tolist(), texts, struck.tolist(), strict=True):
        # What is crossed out is given no text, however legible it is.
        own = TextLine("", line.box, line.place, struck=True) if is_struck else line
        pieces[owner].append(_within(own, _size(images[owner])))
    return [
        None if is_crowded else PieceText(own, _size(image), True)
        for own, image, is_crowded in zip(pieces, images, crowded.tolist(), strict=True)
    ]


def _within(line: TextLine, size: Size) -> TextLine:
    words = tuple(replace(word, box=grown(word.box, 0, *size)) for word in line.words)
    return line._replace(box=grown(line.box, 0, *size), words=words)


def _size(image: Tensor) -> Size:
    return image.shape[2], image.shape[1]
