"""Brings the lines found in grey images to the host as characters and words."""

import torch
from torch import Tensor

from postnet.address.lattice import NEGLIGIBLE
from postnet.address.read_lines import ReadLine, text_of
from postnet.methods import Methods
from postnet.model import Model
from postnet.recognition.candidates import Candidates
from postnet.recognition.cascade import Cascade
from postnet.recognition.characters import MASK_HEIGHT
from postnet.recognition.encoder import LINE_HEIGHT
from postnet.vision.crops import binary_lines
from postnet.vision.lines import Lines
from postnet.vision.sampling import line_widths
from postnet.word_boxes import Placed, between_spaces, boxed_words, measured_words, placed_parts


@torch.inference_mode()
def transcribe(images: list[Tensor], found: Lines, model: Model, methods: Methods) -> list[list[ReadLine]]:
    """The `found` lines of each `(1, H, W)` uint8 image, less those that read as nothing."""
    pieces: list[list[ReadLine]] = [[] for _ in images]
    if len(found.piece) == 0:
        return pieces
    reader = model.reader
    if isinstance(reader, Cascade):
        found, read = (
            reader(images, found) if methods.lines == "default" else (found, reader.read(images, found))
        )
        lines = _slots(read, line_widths(found.level_boxes, LINE_HEIGHT), model.alphabet)
    if methods.words == "spaces":
        words = [between_spaces(slots) for slots in lines]
    else:
        masks = binary_lines(images, found, methods.character_binarizer, MASK_HEIGHT)
        words, spaces = measured_words(masks, found.piece, methods.words)
        if not isinstance(reader, Cascade):
            lines = _slots(reader.read(masks), line_widths(found.level_boxes, MASK_HEIGHT), model.alphabet)
            lines = [
                sorted(line + more, key=lambda slot: slot.place)
                for line, more in zip(lines, spaces, strict=True)
            ]

    for piece, box, slots, spans, parts in zip(
        found.piece.tolist(), found.boxes.tolist(), lines, words, placed_parts(found), strict=True
    ):
        text = text_of(slot.best for slot in slots)
        if any(map(str.isalnum, text)):
            choices = [slot.choices for slot in slots]
            pieces[piece].append(ReadLine(text, tuple(box), choices, boxed_words(slots, spans, parts)))
    return pieces


def _slots(read: Candidates, widths: Tensor, alphabet: str) -> list[list[Placed]]:
    lines: list[list[Placed]] = [[] for _ in range(len(widths))]
    offered = (read.confidences > NEGLIGIBLE).sum(1).clamp_min(1)
    columns = read.line, read.x / widths[read.line], offered, read.classes, read.confidences
    for line, place, count, classes, confidences in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        choices = {
            alphabet[classes[rank] - 1] if classes[rank] else "": confidences[rank] for rank in range(count)
        }
        lines[line].append(Placed.at(place, choices))
    return lines
