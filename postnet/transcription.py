"""The tensor half of reading: from the lines found in grey images to their characters and words."""

from itertools import pairwise
from statistics import mean
from typing import NamedTuple

import torch
from torch import Tensor

from postnet.address.lattice import Choices, best_choice
from postnet.address.read_lines import ReadLine, text_of
from postnet.methods import Methods
from postnet.model import Model
from postnet.recognition.characters import MASK_HEIGHT, CharacterRecognizer
from postnet.recognition.encoder import FRAME_WIDTH, LINE_HEIGHT
from postnet.recognition.recognizer import Recognizer, stack_lines, width_buckets
from postnet.results import Box, Line, around
from postnet.vision.binarizers import binarize_page
from postnet.vision.halves import join_touching
from postnet.vision.lines import Lines
from postnet.vision.sampling import cut_lines, line_frames
from postnet.vision.words import find_words, find_words_as_published

BATCH_COLUMNS = 2048  # px of line that go through the recogniser at once
MAX_DOUBT = 0.1  # above which the second network reads a line
BLOCK_CROP = (1217, 513)  # px around an address: the crop that the paper's binarizer was fitted to
SPACE_CHANCE = 0.7  # that a wide gap is a space; those beside a 1 often are not


class _Slot(NamedTuple):
    place: float  # as a share of its line image's width
    choices: Choices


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
    return 4 * len(together) >= len(apart) > 0 and mean(together) > mean(apart)


def _read(images: list[Tensor], found: Lines, model: Model, methods: Methods) -> list[ReadLine]:
    if len(found.piece) == 0:
        return []
    masks = [] if methods.words == "spaces" else _binary_lines(images, found, methods.character_binarizer)
    crops = masks if isinstance(model.first, CharacterRecognizer) else _cut(images, found, LINE_HEIGHT)
    lines = _slots(crops, model.first)
    if model.second is not None:
        unsure = [index for index, slots in enumerate(lines) if _doubt(slots) > MAX_DOUBT]
        for index, slots in zip(
            unsure, _slots([crops[index] for index in unsure], model.second), strict=True
        ):
            lines[index] = slots
    if methods.words == "spaces":
        words = [_between_spaces(slots) for slots in lines]
    else:
        words, spaces = _measured_words(masks, found.piece, methods.words)
        if methods.recognizer == "paper":
            lines = [
                sorted(line + more, key=lambda slot: slot.place)
                for line, more in zip(lines, spaces, strict=True)
            ]

    read = []
    for box, slots, spans, parts in zip(found.boxes.tolist(), lines, words, _parts(found), strict=True):
        choices = [slot.choices for slot in slots]
        read.append(ReadLine(text_of(choices), tuple(box), choices, _words(slots, spans, parts)))
    return read


def _cut(images: list[Tensor], found: Lines, height: int) -> list[Tensor]:
    crops = []
    for piece, image in enumerate(images):
        own = found.piece == piece
        crops += cut_lines(image, found.level_boxes[own], found.skew[own], height, FRAME_WIDTH)
    return crops


def _binary_lines(images: list[Tensor], found: Lines, binarizer: str) -> list[Tensor]:
    """Binarize each block by itself, as the papers do, and cut its lines from that."""
    pages = []
    for piece, image in enumerate(images):
        page, own = torch.full_like(image, 255), found.piece == piece
        if bool(own.any()):
            x0, y0, x1, y1 = around(found.boxes[own].tolist())
            area = (
                ...,
                _widened(y0, y1, BLOCK_CROP[1], image.shape[1]),
                _widened(x0, x1, BLOCK_CROP[0], image.shape[2]),
            )
            page[area] = page[area].masked_fill(binarize_page(image[area], binarizer), 0)
        pages.append(page)
    return [crop < 0.57 for crop in _cut(pages, found, MASK_HEIGHT)]


def _widened(start: int, end: int, length: int, limit: int) -> slice:
    length = max(length, round(1.2 * (end - start)))
    first = max(0, min((start + end - length) // 2, limit - length))
    return slice(first, first + length)


def _slots(crops: list[Tensor], recognizer: Recognizer | CharacterRecognizer) -> list[list[_Slot]]:
    characters = ["", *recognizer.alphabet]
    widths = [crop.shape[-1] for crop in crops]
    lines: list[list[_Slot]] = [[] for _ in crops]
    for bucket in width_buckets(widths, BATCH_COLUMNS):
        batch, lengths = stack_lines([crops[index] for index in bucket])
        candidates = recognizer(batch, lengths) if isinstance(recognizer, Recognizer) else recognizer(batch)
        for line, classes, confidences, x in zip(*(field.tolist() for field in candidates), strict=True):
            choices = dict(zip(map(characters.__getitem__, classes), confidences, strict=True))
            lines[bucket[line]].append(_Slot(x / widths[bucket[line]], choices))
    return lines


def _doubt(slots: list[_Slot]) -> float:
    """The number of characters that are expected to be wrong. A missed space is none."""
    chances = (
        (max(slot.choices.values()), slot.choices.get(" ", 0) + slot.choices.get("", 0)) for slot in slots
    )
    return sum(1 - max(pair) for pair in chances)


def _between_spaces(slots: list[_Slot]) -> list[tuple[float, float]]:
    return list(pairwise([0.0, *(slot.place for slot in slots if best_choice(slot.choices) == " "), 1.0]))


def _measured_words(
    masks: list[Tensor], block: Tensor, method: str
) -> tuple[list[list[tuple[float, float]]], list[list[_Slot]]]:
    """The span of each line's words, and a slot for each space. A symbol parts words, but is no space."""
    divide = find_words_as_published if method == "paper" else find_words
    found = divide(stack_lines(masks)[0], block)
    spans: list[list[tuple[float, float]]] = [[] for _ in masks]
    spaces: list[list[_Slot]] = [[] for _ in masks]
    for line, (x0, _, x1, _) in zip(found.words.piece.tolist(), found.words.boxes.tolist(), strict=True):
        spans[line].append((x0 / masks[line].shape[-1], x1 / masks[line].shape[-1]))
    for line, x in zip(found.spaces.piece.tolist(), found.spaces.boxes[:, 0].tolist(), strict=True):
        spaces[line].append(_Slot(x / masks[line].shape[-1], {" ": SPACE_CHANCE, "": 1 - SPACE_CHANCE}))
    return spans, spaces


def _parts(found: Lines) -> list[list[tuple[float, Box]]]:
    """Each line's components from left to right: their place in its image, and their box in the page."""
    left, _, length, _ = line_frames(found.level_boxes)
    line = found.parts.line
    places = (found.parts.middle - left[line]) / length[line]
    parts: list[list[tuple[float, Box]]] = [[] for _ in found.piece]
    for index, place, box in sorted(
        zip(line.tolist(), places.tolist(), found.parts.boxes.tolist(), strict=True)
    ):
        parts[index].append((place, box))
    return parts


def _words(
    slots: list[_Slot], spans: list[tuple[float, float]], parts: list[tuple[float, Box]]
) -> tuple[Line, ...]:
    words = []
    for start, end in spans:
        text = text_of([slot.choices for slot in slots if start < slot.place < end])
        boxes = [box for place, box in parts if start <= place < end]
        if text and boxes:
            words.append(Line(text=text, box=around(boxes)))
    return tuple(words)
