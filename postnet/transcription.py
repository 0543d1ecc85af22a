"""The tensor half of reading: from the lines found in grey images to their characters and words."""

from statistics import mean

import torch
from torch import Tensor

from postnet.address.lattice import best_choice
from postnet.address.read_lines import ReadLine, text_of
from postnet.methods import Methods
from postnet.model import Model
from postnet.recognition.characters import MASK_HEIGHT, CharacterRecognizer
from postnet.recognition.encoder import LINE_HEIGHT
from postnet.recognition.recognizer import Recognizer, stack_lines, width_buckets
from postnet.vision.crops import binary_lines, grey_lines
from postnet.vision.halves import join_touching
from postnet.vision.lines import Lines
from postnet.word_boxes import Placed, between_spaces, boxed_words, measured_words, placed_parts

BATCH_COLUMNS = 2048  # px of line that go through the recogniser at once
SURE_LINES = 0.95  # mean confidence from which two lines that touch are left apart
MAX_DOUBT = 0.1  # above which the second network reads a line


@torch.inference_mode()
def transcribe(images: list[Tensor], found: Lines, model: Model, methods: Methods) -> list[list[ReadLine]]:
    """The `found` lines of each `(1, H, W)` uint8 image, less those that read as nothing."""
    lines: list[ReadLine | None] = list(_read(images, found, model, methods))
    if methods.lines == "default":
        joined, upper = join_touching(found)
        for index, whole in zip(upper.tolist(), _read(images, joined, model, methods), strict=True):
            above, below = lines[index : index + 2]
            if above and below and _reads_better(whole, above, below):
                lines[index : index + 2] = whole, None
    pieces: list[list[ReadLine]] = [[] for _ in images]
    for piece, line in zip(found.piece.tolist(), lines, strict=True):
        if line and any(map(str.isalnum, line.text)):
            pieces[piece].append(line)
    return pieces


def _reads_better(whole: ReadLine, above: ReadLine, below: ReadLine) -> bool:
    """Two true lines read as little when joined, and the halves of one as doubtful digits and letters."""
    together, apart = (
        [max(choices.values()) for line in lines for choices in line.choices if best_choice(choices).strip()]
        for lines in ([whole], [above, below])
    )
    return 4 * len(together) >= len(apart) > 0 and mean(apart) < min(mean(together), SURE_LINES)


def _read(images: list[Tensor], found: Lines, model: Model, methods: Methods) -> list[ReadLine]:
    if len(found.piece) == 0:
        return []
    masks = (
        []
        if methods.words == "spaces"
        else binary_lines(images, found, methods.character_binarizer, MASK_HEIGHT)
    )
    crops = masks if isinstance(model.first, CharacterRecognizer) else grey_lines(images, found, LINE_HEIGHT)
    lines = _slots(crops, model.first)
    if model.second is not None:
        unsure = [index for index, slots in enumerate(lines) if _doubt(slots) > MAX_DOUBT]
        for index, slots in zip(
            unsure, _slots([crops[index] for index in unsure], model.second), strict=True
        ):
            lines[index] = slots
    if methods.words == "spaces":
        words = [between_spaces(slots) for slots in lines]
    else:
        words, spaces = measured_words(masks, found.piece, methods.words)
        if methods.recognizer == "paper":
            lines = [
                sorted(line + more, key=lambda slot: slot.place)
                for line, more in zip(lines, spaces, strict=True)
            ]

    read = []
    for box, slots, spans, parts in zip(found.boxes.tolist(), lines, words, placed_parts(found), strict=True):
        choices = [slot.choices for slot in slots]
        read.append(ReadLine(text_of(choices), tuple(box), choices, boxed_words(slots, spans, parts)))
    return read


def _slots(crops: list[Tensor], recognizer: Recognizer | CharacterRecognizer) -> list[list[Placed]]:
    characters = ["", *recognizer.alphabet]
    widths = [crop.shape[-1] for crop in crops]
    lines: list[list[Placed]] = [[] for _ in crops]
    for bucket in width_buckets(widths, BATCH_COLUMNS):
        batch, lengths = stack_lines([crops[index] for index in bucket])
        candidates = recognizer(batch, lengths) if isinstance(recognizer, Recognizer) else recognizer(batch)
        for line, classes, confidences, x in zip(*(field.tolist() for field in candidates), strict=True):
            choices = dict(zip(map(characters.__getitem__, classes), confidences, strict=True))
            lines[bucket[line]].append(Placed(x / widths[bucket[line]], choices))
    return lines


def _doubt(slots: list[Placed]) -> float:
    """The number of characters that are expected to be wrong. A missed space is none."""
    chances = (
        (max(slot.choices.values()), slot.choices.get(" ", 0) + slot.choices.get("", 0)) for slot in slots
    )
    return sum(1 - max(pair) for pair in chances)
