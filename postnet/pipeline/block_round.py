"""The two halves of the round that reads one block, which a geometric finder takes for the destination."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from postnet.address.tagging.text_lines import PieceText, Rectangle, Size, TextLine
from postnet.detection.geometric.finder import BlockFinder, BlockLines
from postnet.detection.geometric.plainness import Disturbance, are_plain_scans, disturbances
from postnet.detection.geometric.survey import Survey, other_paragraphs
from postnet.ops.components import Regions
from postnet.ops.groups import group_max, where_true
from postnet.ops.lines import Lines, line_places, lines_on_host, select_lines
from postnet.pipeline.pages import Sighting, size_of
from postnet.pipeline.recognizers import ReadLines, Recognize
from postnet.pipeline.settling import is_stationery
from postnet.pipeline.transcription import Transcriber
from postnet.results import Layout
from postnet.runtime.devices import on_host
from postnet.runtime.stopwatch import Stopwatch


class Surroundings(NamedTuple):
    """What is known of `B` pieces before any line is read."""

    sizes: list[Size]
    others: Regions  # the paragraphs outside the block
    disturbances: Tensor  # (B, 2)


class SeenBlocks(NamedTuple):
    """What the tensor half hands over for `B` pieces."""

    surroundings: Surroundings
    lines: ReadLines
    blocks: Sequence[BlockLines | None]


def plain_scans(images: list[Tensor], layout: Layout) -> list[bool]:
    """Tell which images a geometric finder may manage. A crop has no borders to tell by."""
    return are_plain_scans(images) if layout == "envelope" else [True] * len(images)


def all_lines(lines: Lines, surroundings: Surroundings, layout: Layout) -> Lines:
    """Keep every line, where no other round follows."""
    return lines


def promising_lines(lines: Lines, surroundings: Surroundings, layout: Layout) -> Lines:
    """Keep the lines of the pieces whose answer might stand. A crop's may be shown even if it does not."""
    if layout != "envelope":
        return lines
    sizes, others, flags = surroundings
    tallest = group_max(line_places(lines)[:, 3], lines.piece, len(sizes))
    promising = [
        is_stationery(others.boxes[others.piece == piece].numpy(), size, unit)
        for piece, (size, unit) in enumerate(zip(sizes, tallest.tolist(), strict=True))
    ]
    return select_lines(lines, where_true((torch.tensor(promising) & ~flags[:, 0])[lines.piece]))


def no_blocks(survey: Survey, lines: Lines) -> list[None]:
    """Keep no block for a fingerprint, which must be of the lines that the default finder sees."""
    return [None] * len(survey.pages.scales)


def look_at_blocks(
    finder: BlockFinder,
    recognize: Recognize,
    keep: Callable[[Survey, Lines], Sequence[BlockLines | None]],
    worth_reading: Callable[[Lines, Surroundings, Layout], Lines],
    images: list[Tensor],
    layout: Layout,
    watch: Stopwatch,
) -> SeenBlocks:
    """Find and read the block of each `(1, H, W)` uint8 image, and note where other writing stands."""
    with watch("layout"):
        survey, lines = finder.find(images, layout)
        others, flags = Regions(*on_host(list(other_paragraphs(survey)))), disturbances(survey, lines).cpu()
        around, lines = Surroundings(list(map(size_of, images)), others, flags), lines_on_host(lines)
        blocks, lines = keep(survey, lines), worth_reading(lines, around, layout)
    with watch("recognition"):
        return SeenBlocks(around, recognize(images, lines), blocks)


def transcribe_blocks(transcriber: Transcriber, seen: SeenBlocks) -> list[Sighting]:
    """Give each piece the lines that read as writing, then one without text for each other paragraph."""
    sizes, others, disturbed = seen.surroundings
    pieces: list[list[TextLine]] = [[] for _ in sizes]
    for piece, line in zip(seen.lines.lines.piece.tolist(), transcriber.transcribe(seen.lines), strict=True):
        if transcriber.is_writing(line):
            pieces[piece].append(line)
    for piece, box in zip(others.piece.tolist(), others.boxes.tolist(), strict=True):
        pieces[piece].append(TextLine("", tuple(box), Rectangle.of(box)))
    return [
        Sighting(PieceText(lines, size, False), Disturbance(*flags), block)
        for lines, size, flags, block in zip(pieces, sizes, disturbed.tolist(), seen.blocks, strict=True)
    ]
