"""The tensor half of reading lines that were found: by the cascade, or character by character."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from postnet.detection.binary_lines import binary_lines
from postnet.detection.geometric.binarize import Binarizer
from postnet.detection.geometric.words import Words
from postnet.ops.lines import Lines
from postnet.ops.sampling import line_widths
from postnet.papers.character_confidence import MASK_HEIGHT, CharacterRecognizer, closeness
from postnet.recognition.candidates import TOP_K, Candidates, concatenated, no_candidates, renumbered
from postnet.recognition.cascade import Cascade
from postnet.recognition.encoder import LINE_HEIGHT
from postnet.recognition.recognizer import stack_lines, width_buckets
from postnet.recognition.segmenter import best_segments, propose_segments
from postnet.runtime.devices import on_host

BATCH_COLUMNS = 2048  # px of line that go through the character recogniser at once
_LEAST = 1e-4  # no candidate is ruled out

Span = tuple[float, float]  # in shares of a line image's width


class Spacing(NamedTuple):
    """What the ink shows of one line's words. A symbol parts words, but is no space."""

    words: list[Span]
    spaces: list[float]  # where the first thing after each starts


class ReadLines(NamedTuple):
    """`N` lines with their candidates. It is on the host, and holds no pixels."""

    lines: Lines
    read: Candidates
    widths: Tensor  # (N,) px of the line images, in which `read.x` is measured
    spacings: list[Spacing]


Recognize = Callable[[list[Tensor], Lines], ReadLines]
Measure = Callable[[list[Tensor], Lines], list[Spacing]]


class WordFinder(NamedTuple):
    """Measures the gaps in black and white lines."""

    binarize: Binarizer
    divide: Callable[[Tensor, Tensor], Words]

    def measure(self, images: list[Tensor], lines: Lines) -> list[Spacing]:
        """Give the spacing of each of the `lines` of `(1, H, W)` uint8 images."""
        return self.spacings(self.masks(images, lines), lines.piece)

    def masks(self, images: list[Tensor], lines: Lines) -> list[Tensor]:
        """Cut out the lines as `(1, 40, w)` bool masks, on the images' device."""
        return binary_lines(images, lines, self.binarize, MASK_HEIGHT) if len(lines.piece) else []

    def spacings(self, masks: list[Tensor], block: Tensor) -> list[Spacing]:
        """Measure such masks, of which `block` `(N,)` names each one's piece."""
        if not masks:
            return []
        words, spaces, _ = self.divide(stack_lines(on_host(masks))[0], block)
        spacings, widths = [Spacing([], []) for _ in masks], [mask.shape[-1] for mask in masks]
        for line, (x0, _, x1, _) in zip(words.piece.tolist(), words.boxes.tolist(), strict=True):
            spacings[line].words.append((x0 / widths[line], x1 / widths[line]))
        for line, x in zip(spaces.piece.tolist(), spaces.boxes[:, 0].tolist(), strict=True):
            spacings[line].spaces.append(x / widths[line])
        return spacings


def unmeasured(images: list[Tensor], lines: Lines) -> list[Spacing]:
    """Measure nothing, where the words are told by the spaces that were read."""
    return [Spacing([], []) for _ in range(len(lines.piece))]


def by_cascade(
    read: Callable[[list[Tensor], Lines], tuple[Lines, Candidates]],
    measure: Measure,
    images: list[Tensor],
    lines: Lines,
) -> ReadLines:
    """Read whole grey lines. `read` is a `Cascade`, which may join some of them, or `as_found` of one."""
    lines, candidates = read(images, lines) if len(lines.piece) else (lines, no_candidates())
    return ReadLines(lines, candidates, line_widths(lines.level_boxes, LINE_HEIGHT), measure(images, lines))


def as_found(cascade: Cascade, images: list[Tensor], lines: Lines) -> tuple[Lines, Candidates]:
    """Read the lines without trying whether two are the halves of one."""
    return lines, cascade.read(images, lines)


def by_characters(
    recognizer: CharacterRecognizer, words: WordFinder, images: list[Tensor], lines: Lines
) -> ReadLines:
    """Cut black and white lines into characters, and read those. Lines of like width go through together."""
    masks, parts = words.masks(images, lines), [no_candidates()]
    for bucket in width_buckets([mask.shape[-1] for mask in masks], BATCH_COLUMNS):
        read = read_characters(recognizer, stack_lines([masks[index] for index in bucket])[0])
        parts.append(renumbered(Candidates(*(field.cpu() for field in read)), torch.tensor(bucket)))
    widths = line_widths(lines.level_boxes, MASK_HEIGHT)
    return ReadLines(lines, concatenated(parts), widths, words.spacings(masks, lines.piece))


def read_characters(recognizer: CharacterRecognizer, masks: Tensor) -> Candidates:
    """Read `(N, 1, 40, W)` bool lines by their best run of cuts. There are no spaces among the candidates.

    A candidate's confidence is the geometric mean of the MLP's and the subspace's.
    """
    segments = propose_segments(masks)
    outputs, hidden = recognizer.classify(recognizer.features(masks, segments.line, segments.spans))
    outputs, classes = outputs.topk(min(TOP_K, len(recognizer.alphabet)))
    # Weighing by width keeps the number of characters from counting for or against a run.
    chosen = best_segments(segments, (outputs[:, 0] + _LEAST).log() * segments.spans.diff()[:, 0], len(masks))
    outputs, classes, hidden = outputs[chosen], classes[chosen], hidden[chosen]
    confidences = recognizer.by_output(classes, outputs) * recognizer.by_fit(
        classes, closeness(recognizer.subspaces(hidden, classes))
    )
    confidences = (confidences.sqrt() + _LEAST * outputs).clamp_max(1 - _LEAST)
    confidences, order = (confidences / confidences.sum(1, keepdim=True).clamp_min(1)).sort(descending=True)
    return Candidates(
        segments.line[chosen], classes.gather(1, order), confidences, segments.spans[chosen].sum(1) / 2
    )
