"""The tensor half of reading: from grey images to each one's lines and character candidates."""

from typing import NamedTuple

import torch
from torch import Tensor

from postnet.address.lattice import Choices, best_choice
from postnet.recognition.encoder import FRAME_WIDTH, LINE_HEIGHT
from postnet.recognition.recognizer import Recognizer, stack_lines, width_buckets
from postnet.results import Box, Layout
from postnet.vision.layout import find_block_lines, find_envelope_lines
from postnet.vision.sampling import cut_lines

BATCH_COLUMNS = 2048  # px of line that go through the recogniser at once


class Transcribed(NamedTuple):
    box: Box
    choices: list[Choices]

    @property
    def text(self) -> str:
        return " ".join("".join(map(best_choice, self.choices)).split())


@torch.inference_mode()
def transcribe(images: list[Tensor], layout: Layout, recognizer: Recognizer) -> list[list[Transcribed]]:
    """The lines of each `(1, H, W)` uint8 image, less those that read as nothing."""
    found = find_envelope_lines(images) if layout == "envelope" else find_block_lines(images)
    crops = []
    for piece, image in enumerate(images):
        own = found.piece == piece
        crops += cut_lines(image, found.level_boxes[own], found.skew[own], LINE_HEIGHT, FRAME_WIDTH)

    pieces: list[list[Transcribed]] = [[] for _ in images]
    for piece, box, choices in zip(
        found.piece.tolist(), found.boxes.tolist(), _choices(crops, recognizer), strict=True
    ):
        line = Transcribed(tuple(box), choices)
        if any(map(str.isalnum, line.text)):
            pieces[piece].append(line)
    return pieces


def _choices(crops: list[Tensor], recognizer: Recognizer) -> list[list[Choices]]:
    characters = ["", *recognizer.alphabet]
    lines: list[list[Choices]] = [[] for _ in crops]
    for bucket in width_buckets([crop.shape[-1] for crop in crops], BATCH_COLUMNS):
        candidates = recognizer(*stack_lines([crops[index] for index in bucket]))
        for line, classes, confidences in zip(*(field.tolist() for field in candidates), strict=True):
            lines[bucket[line]].append(
                dict(zip(map(characters.__getitem__, classes), confidences, strict=True))
            )
    return lines
