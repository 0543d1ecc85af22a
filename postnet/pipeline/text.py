"""The tensor half of each round: from grey images to the lines read on them."""

from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor

from postnet.address.read_lines import PieceText, ReadLine, Rectangle, Size
from postnet.methods import Methods
from postnet.model import Model
from postnet.recognition.cascade import Cascade
from postnet.recognition.encoder import LINE_HEIGHT
from postnet.recognition.orientation import forward_margins, turned_to_read, with_settled_axes
from postnet.results import Layout, grown
from postnet.stopwatch import Stopwatch
from postnet.transcription import transcribe, transcribe_each
from postnet.vision.layout import block_lines, other_paragraphs, survey_images
from postnet.vision.learned.cutting import as_lines, cut_evenly
from postnet.vision.learned.maps import Detections, joined
from postnet.vision.plainness import Disturbance, disturbances

MAX_CHARACTERS = 3000  # on a page, by the lines' lengths in their heights; a crowded label has 700
VOTED_CHARACTERS = 600  # the same, up to which hard lines are worth a vote
VOTED_LENGTH, VOTED_HEIGHT = 4.0, 14.0  # heights, and px: no shape helps a scrap or a blur


class BlockText(NamedTuple):
    text: PieceText
    disturbance: Disturbance


def read_blocks(
    images: list[Tensor], layout: Layout, methods: Methods, model: Model, watch: Stopwatch
) -> list[BlockText]:
    """The block that the geometric finder takes for the destination, and where other writing stands."""
    if not images:
        return []
    with watch("layout"):
        survey = survey_images(images, layout, methods)
        lines = block_lines(survey, methods)
        disturbed, others = disturbances(survey, lines), other_paragraphs(survey)
    with watch("recognition"):
        pieces = transcribe(images, lines, model, methods)
    for piece, box in zip(others.piece.tolist(), others.boxes.tolist(), strict=True):
        pieces[piece].append(ReadLine("", tuple(box), Rectangle.of(box)))
    return [
        BlockText(PieceText(own, _size(image), False), doubtful)
        for own, image, doubtful in zip(pieces, images, disturbed, strict=True)
    ]


def read_everything(
    images: list[Tensor], methods: Methods, model: Model, watch: Stopwatch
) -> list[PieceText | None]:
    """Every line that the learned finder sees, or None for a page with more text than any mail has."""
    if not images:
        return []
    assert model.finder and isinstance(model.reader, Cascade)
    with watch("detection"):
        found = list(map(with_settled_axes, model.finder(images)))
        lengths: list[float] = torch.stack([(one.length / one.height).sum() for one in found]).tolist()
        found = [
            one if length <= MAX_CHARACTERS else one.select(slice(0))
            for one, length in zip(found, lengths, strict=True)
        ]
    pieces: list[list[ReadLine]] = [[] for _ in images]
    counts = [len(one.score) for one in found]
    if sum(counts):
        piece = torch.repeat_interleave(torch.tensor(counts, device=images[0].device))
        with watch("orientation"):
            together = joined(found)
            light: list[bool] = (together.light > 0.5).tolist()
            crops = cut_evenly(images, as_lines(together, piece), light, LINE_HEIGHT)
            margins = forward_margins(model.reader.first, crops).split(counts)
            turned = joined(list(map(turned_to_read, found, margins)))
        with watch("recognition"):
            votes = turned.score.new_tensor(lengths)[piece] <= VOTED_CHARACTERS
            votes &= (turned.length >= VOTED_LENGTH * turned.height) & (turned.height >= VOTED_HEIGHT)
            for owner, line in zip(
                piece.tolist(), _read(images, turned, piece, light, votes, methods, model), strict=True
            ):
                pieces[owner].append(_within(line, _size(images[owner])))
    return [
        PieceText(own, _size(image), True) if length <= MAX_CHARACTERS else None
        for own, image, length in zip(pieces, images, lengths, strict=True)
    ]


def _read(
    images: list[Tensor],
    found: Detections,
    piece: Tensor,
    light: list[bool],
    votes: Tensor,
    methods: Methods,
    model: Model,
) -> list[ReadLine]:
    """What is crossed out is given no text, however legible it is."""
    assert isinstance(model.reader, Cascade)
    lines, struck = as_lines(found, piece), found.struck > 0.5
    read = model.reader.read_crops(cut_evenly(images, lines, light, LINE_HEIGHT), votes & ~struck)
    return [
        ReadLine("", line.box, line.place, struck=True) if crossed else line
        for line, crossed in zip(
            transcribe_each(images, lines, read, model, methods), struck.tolist(), strict=True
        )
    ]


def _within(line: ReadLine, size: Size) -> ReadLine:
    words = tuple(replace(word, box=grown(word.box, 0, *size)) for word in line.words)
    return line._replace(box=grown(line.box, 0, *size), words=words)


def _size(image: Tensor) -> Size:
    return image.shape[2], image.shape[1]
