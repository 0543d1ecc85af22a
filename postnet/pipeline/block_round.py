"""The two halves of the round that reads one block, which a geometric finder takes for the destination."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from torch import Tensor

from postnet.address.tagging.text_lines import PieceText, Rectangle, Size, TextLine
from postnet.detection.geometric.finder import BlockFinder, BlockLines
from postnet.detection.geometric.plainness import Disturbance, are_plain_scans, disturbances
from postnet.detection.geometric.survey import Survey, other_paragraphs
from postnet.ops.components import Regions
from postnet.ops.lines import Lines
from postnet.pipeline.pages import Sighting, size_of
from postnet.pipeline.recognizers import ReadLines, Recognize
from postnet.pipeline.transcription import Transcriber
from postnet.results import Layout
from postnet.runtime.stopwatch import Stopwatch


class SeenBlocks(NamedTuple):
    """What the tensor half hands over for `B` pieces."""

    sizes: list[Size]
    lines: ReadLines
    others: Regions  # the paragraphs that were not read
    disturbances: Tensor  # (B, 2)
    blocks: Sequence[BlockLines | None]


def plain_scans(images: list[Tensor], layout: Layout) -> list[bool]:
    """Tell which images a geometric finder may manage. A crop has no borders to tell by."""
    return are_plain_scans(images) if layout == "envelope" else [True] * len(images)


def no_blocks(survey: Survey, lines: Lines) -> list[None]:
    """Keep no block for a fingerprint, which must be of the lines that the default finder sees."""
    return [None] * len(survey.pages.scales)


def look_at_blocks(
    finder: BlockFinder,
    recognize: Recognize,
    keep: Callable[[Survey, Lines], Sequence[BlockLines | None]],
    images: list[Tensor],
    layout: Layout,
    watch: Stopwatch,
) -> SeenBlocks:
    """Find and read the block of each `(1, H, W)` uint8 image, and note where other writing stands."""
    with watch("layout"):
        survey, lines = finder.find(images, layout)
        notes = other_paragraphs(survey), disturbances(survey, lines), keep(survey, lines)
    with watch("recognition"):
        return SeenBlocks(list(map(size_of, images)), recognize(images, lines), *notes)


def transcribe_blocks(transcriber: Transcriber, seen: SeenBlocks) -> list[Sighting]:
    """Give each piece the lines that read as writing, then one without text for each other paragraph."""
    pieces: list[list[TextLine]] = [[] for _ in seen.sizes]
    for piece, line in zip(seen.lines.lines.piece.tolist(), transcriber.transcribe(seen.lines), strict=True):
        if transcriber.is_writing(line):
            pieces[piece].append(line)
    for piece, box in zip(seen.others.piece.tolist(), seen.others.boxes.tolist(), strict=True):
        pieces[piece].append(TextLine("", tuple(box), Rectangle.of(box)))
    return [
        Sighting(PieceText(lines, size, False), Disturbance(*flags), block)
        for lines, size, flags, block in zip(
            pieces, seen.sizes, seen.disturbances.tolist(), seen.blocks, strict=True
        )
    ]
