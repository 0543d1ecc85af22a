"""The two halves of the round that reads one block, which a geometric finder takes for the destination."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from torch import Tensor

from postnet.address.tagging.text_lines import PieceText, Rectangle, TextLine
from postnet.detection.geometric.finder import BlockFinder, BlockLines
from postnet.detection.geometric.plainness import Disturbance, are_plain_scans, disturbances
from postnet.detection.geometric.survey import Survey, other_paragraphs
from postnet.ops.components import Regions
from postnet.ops.lines import Lines, lines_on_host
from postnet.pipeline.pages import Sighting, size_of
from postnet.pipeline.recognizers import ReadLines, Recognize
from postnet.pipeline.stray_writing import Surroundings
from postnet.pipeline.transcription import Transcriber
from postnet.results import Layout
from postnet.runtime.devices import on_host
from postnet.runtime.stopwatch import Stopwatch


class SeenBlocks(NamedTuple):
    """What the tensor half hands over for `B` pieces."""

    surroundings: Surroundings
    lines: ReadLines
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
    worth_reading: Callable[[Lines, Surroundings, Layout], tuple[Lines, Surroundings]],
    images: list[Tensor],
    layout: Layout,
    watch: Stopwatch,
) -> SeenBlocks:
    """Find and read the block of each `(1, H, W)` uint8 image, and note where other writing stands."""
    with watch("layout"):
        survey, lines = finder.find(images, layout)
        others, flags = Regions(*on_host(list(other_paragraphs(survey)))), disturbances(survey, lines).cpu()
        around, lines = Surroundings(list(map(size_of, images)), others, flags), lines_on_host(lines)
        blocks, (lines, around) = keep(survey, lines), worth_reading(lines, around, layout)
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
