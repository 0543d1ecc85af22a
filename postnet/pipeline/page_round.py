"""The two halves of the round that reads the whole page: every line that the learned finder sees."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from torch import Tensor

from postnet.address.tagging.text_lines import PieceText, Size, TextLine
from postnet.ops.sampling import line_widths
from postnet.pipeline.line_reader import LineReader, Skimmed
from postnet.pipeline.pages import Sighting, size_of
from postnet.pipeline.recognizers import Measure, ReadLines
from postnet.pipeline.transcription import Transcriber
from postnet.recognition.encoder import LINE_HEIGHT
from postnet.results import Layout, grown
from postnet.runtime.stopwatch import Stopwatch


class SeenPages(NamedTuple):
    """What the tensor half hands over for `B` pieces, with `N` lines among them."""

    sizes: list[Size]
    lines: ReadLines
    struck: Tensor  # (N,) whether each is crossed out
    crowded: Tensor  # (B,) whether each page has too much text, and so no lines


def look_at_pages(
    reader: LineReader,
    triage: Callable[[Skimmed, list[Size]], Tensor],
    measure: Measure,
    images: list[Tensor],
    layout: Layout,
    watch: Stopwatch,
) -> SeenPages:
    """Find and read every line of each `(1, H, W)` uint8 image. All of a crop's lines matter."""
    with watch("detection"):
        found = reader.find(images)
    with watch("orientation"):
        found = reader.orient(images, found)
    with watch("recognition"):
        skimmed, sizes = reader.skim(images, found), list(map(size_of, images))
        with watch("triage"):
            matters = triage(skimmed, sizes) if layout == "envelope" else skimmed.may_retry
        lines, read, struck, crowded = reader.reread(found, skimmed, matters)
        own = ReadLines(lines, read, line_widths(lines.level_boxes, LINE_HEIGHT), measure(images, lines))
    return SeenPages(sizes, own, struck, crowded)


def transcribe_pages(transcriber: Transcriber, seen: SeenPages) -> list[Sighting]:
    """Give each piece all its lines. One that is crossed out gets no text, however legible it is."""
    pieces: list[list[TextLine]] = [[] for _ in seen.sizes]
    owners, lines = seen.lines.lines.piece.tolist(), transcriber.transcribe(seen.lines)
    for owner, line, is_struck in zip(owners, lines, seen.struck.tolist(), strict=True):
        own = TextLine("", line.box, line.place, struck=True) if is_struck else line
        pieces[owner].append(_within(own, seen.sizes[owner]))
    return [
        Sighting(None if is_crowded else PieceText(own, size, True))
        for own, size, is_crowded in zip(pieces, seen.sizes, seen.crowded.tolist(), strict=True)
    ]


def _within(line: TextLine, size: Size) -> TextLine:
    if grown(line.box, 0, *size) == line.box:
        return line
    words = tuple(replace(word, box=grown(word.box, 0, *size)) for word in line.words)
    return line._replace(box=grown(line.box, 0, *size), words=words)
