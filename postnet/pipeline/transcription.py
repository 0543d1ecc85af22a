"""Brings the lines found in grey images to the host as characters and words."""

from statistics import fmean

import torch
from torch import Tensor

from postnet.address.parsing.lattice import NEGLIGIBLE, Choices
from postnet.address.tagging.text_lines import Rectangle, TextLine, line_read
from postnet.detection.binary_lines import binary_lines
from postnet.detection.methods import Methods
from postnet.ops.lines import Lines, line_places
from postnet.ops.sampling import line_widths
from postnet.pipeline.model import Model
from postnet.pipeline.word_boxes import Placed, between_spaces, boxed_words, measured_words, placed_parts
from postnet.recognition.candidates import Candidates
from postnet.recognition.characters import MASK_HEIGHT
from postnet.recognition.encoder import LINE_HEIGHT
from postnet.results import Line

LEAST_CONFIDENCE = 0.25  # mean, of the characters of a line that the paper's recogniser read


@torch.inference_mode()
def transcribe(images: list[Tensor], found: Lines, model: Model, methods: Methods) -> list[list[TextLine]]:
    """The `found` lines of each `(1, H, W)` uint8 image, less those that read as nothing."""
    pieces: list[list[TextLine]] = [[] for _ in images]
    if len(found.piece) == 0:
        return pieces
    cascade, read = model.lines.cascade, None
    if model.characters is None:
        found, read = (
            cascade(images, found) if methods.lines == "default" else (found, cascade.read(images, found))
        )
    for piece, line in zip(
        found.piece.tolist(), transcribe_each(images, found, read, model, methods), strict=True
    ):
        if line.text and not (model.characters and _is_no_writing(line)):
            pieces[piece].append(line)
    return pieces


def transcribe_each(
    images: list[Tensor], found: Lines, read: Candidates | None, model: Model, methods: Methods
) -> list[TextLine]:
    """One for each line, from what the line recogniser `read`, or without that by the paper's."""
    if read is not None:
        lines = _slots(read, line_widths(found.level_boxes, LINE_HEIGHT), model)
    if methods.words == "spaces":
        words = [between_spaces(slots) for slots in lines]
    else:
        masks = binary_lines(images, found, methods.character_binarizer, MASK_HEIGHT)
        words, spaces = measured_words(masks, found.piece, methods.words)
        if model.characters:
            lines = _slots(model.characters.read(masks), line_widths(found.level_boxes, MASK_HEIGHT), model)
            lines = [
                sorted(_with_whole_zeros(line) + more, key=lambda slot: slot.place)
                for line, more in zip(lines, spaces, strict=True)
            ]

    def read_line(
        box: list[int], place: list[float], slots: list[Placed], words: tuple[Line, ...]
    ) -> TextLine:
        x0, y0, x1, y1 = box
        line = line_read((x0, y0, x1, y1), Rectangle(*place), [slot.choices for slot in slots])
        return line._replace(words=words) if line.text else line

    boxed = map(boxed_words, lines, words, placed_parts(found))
    return list(map(read_line, found.boxes.tolist(), line_places(found).tolist(), lines, boxed))


def _with_whole_zeros(slots: list[Placed]) -> list[Placed]:
    """Binarization breaks the hairlines of a 0, whose halves the paper's recogniser takes for brackets."""
    mended: list[Placed] = []
    for slot in slots:
        if mended and mended[-1].best + slot.best == "()":
            left = mended.pop()
            slot = Placed.at((left.place + slot.place) / 2, {"0": min(left.choices["("], slot.choices[")"])})
        mended.append(slot)
    return mended


def _is_no_writing(line: TextLine) -> bool:
    """The paper's recogniser knows a barcode or an edge only by the low confidence of what it reads there."""
    return fmean(max(choices.values()) for choices in line.choices if " " not in choices) < LEAST_CONFIDENCE


def _slots(read: Candidates, widths: Tensor, model: Model) -> list[list[Placed]]:
    places: list[list[float]] = [[] for _ in range(len(widths))]
    lines: list[list[Choices]] = [[] for _ in range(len(widths))]
    offered = (read.confidences > NEGLIGIBLE).sum(1).clamp_min(1)
    columns = read.line, read.x / widths[read.line], offered, read.classes, read.confidences
    for line, place, count, classes, confidences in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        characters = (model.alphabet[own - 1] if own else "" for own in classes[:count])
        lines[line].append(dict(zip(characters, confidences, strict=False)))
        places[line].append(place)
    weighed = map(model.prior.weighed, lines) if model.prior else lines
    return [list(map(Placed.at, own, line)) for own, line in zip(places, weighed, strict=True)]
