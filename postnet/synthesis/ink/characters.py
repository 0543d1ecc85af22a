"""Draws printed characters as a 200 dpi sorter binarizes and cuts them, and what it mistakes for them."""

import random
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from PIL import Image, ImageFilter
from torch import Tensor

from postnet.papers.character_confidence import MASK_HEIGHT, CharacterRecognizer
from postnet.recognition.recognizer import stack_lines
from postnet.recognition.segmenter import propose_segments
from postnet.synthesis.ink import marks
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.writing import Style, resized, write_with_boxes
from postnet.synthesis.text.phrases import Phrases

LINE_LENGTH, LINES_AT_ONCE = 16, 32
TEXT_HEIGHTS = (22, 40)  # px: 9 to 15 points
MISCUT = 5  # px of a 40 px line by which a cut must miss every character's edge to count as wrong


class Samples(NamedTuple):
    """The features of drawn characters with their classes, and those of wrong cuts."""

    features: Tensor  # (M, 250)
    labels: Tensor  # (M,) classes
    miscuts: Tensor  # (K, 250) the segmenter's wrong proposals


def draw_samples(
    recognizer: CharacterRecognizer,
    phrases: Phrases,
    fonts: FontSet,
    name: str,
    count: int,
    miscut_share: float,
) -> Samples:
    """Draw `count` characters of the recogniser's alphabet, and return their features and classes.

    The same `name` gives the same samples. Up to `miscut_share` as many wrong cuts come with them.
    """
    rng, classes = random.Random(name), {character: i for i, character in enumerate(recognizer.alphabet, 1)}
    reads_mail = "0" in classes
    batches: list[Samples] = []
    for _ in range(-(-count // (LINE_LENGTH * LINES_AT_ONCE))):
        texts = [
            _mail_text(phrases, classes, rng)
            if reads_mail and rng.random() < 0.5
            else "".join(rng.choices(recognizer.alphabet, k=LINE_LENGTH))
            for _ in range(LINES_AT_ONCE)
        ]
        lines, spans = zip(*(_printed(text, fonts, rng) for text in texts), strict=True)
        masks, true = stack_lines(list(lines))[0], torch.stack(spans).clamp(0, None)
        line = torch.arange(LINES_AT_ONCE).repeat_interleave(LINE_LENGTH)
        proposed = propose_segments(masks)
        missed = ((proposed.spans[:, None] - true[proposed.line]).abs().amax(2).amin(1) >= MISCUT).nonzero()[
            :, 0
        ]
        wrong = missed[rng.sample(range(len(missed)), min(len(missed), round(miscut_share * len(line))))]
        batches.append(
            Samples(
                recognizer.features(masks, line, true.flatten(0, 1)),
                torch.tensor([classes[character] for text in texts for character in text]),
                recognizer.features(masks, proposed.line[wrong], proposed.spans[wrong]),
            )
        )
    features, labels, miscuts = map(torch.cat, zip(*batches, strict=True))
    return Samples(features[:count], labels[:count], miscuts)


def draw_non_characters(recognizer: CharacterRecognizer, name: str, lines: int = 24) -> dict[str, Tensor]:
    """Return the `(K, 250)` features of what the segmenter cuts from barcodes and from stamps."""
    rng = random.Random(name)

    def pieces(draw: Callable[[], np.ndarray]) -> Tensor:
        masks = stack_lines([_scanned(draw(), rng)[0] for _ in range(lines)])[0]
        line, spans, _ = propose_segments(masks)
        sized = spans.diff()[:, 0] >= MASK_HEIGHT // 2
        return recognizer.features(masks, line[sized], spans[sized].clamp_max(masks.shape[3]))

    def stamp_band() -> np.ndarray:
        top = rng.randint(20, 140)
        return marks.cancelled_stamp(rng, 400, 200)[top : top + 40]

    return {
        "barcodes": pieces(
            lambda: marks.barcode(rng, 300, 40) if rng.random() < 0.3 else marks.matrix_code(rng, 90)[:40]
        ),
        "stamps": pieces(stamp_band),
    }


def _mail_text(phrases: Phrases, classes: dict[str, int], rng: random.Random) -> str:
    text = ""
    while len(text) < LINE_LENGTH:
        text += "".join(character for character in phrases.any_line(rng) if character in classes)
    return text[:LINE_LENGTH]


def _printed(text: str, fonts: FontSet, rng: random.Random) -> tuple[Tensor, Tensor]:
    """Print a `(1, 40, W)` bool line, and return it with each character's first and last column."""
    style = replace(Style.random(fonts, rng, handwritten=False), tracking=rng.triangular(-0.04, 0.2, 0))
    ink, _, boxes = write_with_boxes(text, style, fonts, rng)
    mask, margin = _scanned(ink, rng)
    return mask, (
        (torch.tensor(boxes)[:, 0::2] + margin) * (mask.shape[2] / (ink.shape[1] + 2 * margin))
    ).round().long()


def _scanned(ink: np.ndarray, rng: random.Random) -> tuple[Tensor, int]:
    """Blur and threshold `ink` at the sorter's resolution, and return it with the margin that it got."""
    margin, scale = rng.randint(3, 7), rng.uniform(*TEXT_HEIGHTS) / len(ink)
    small = Image.fromarray(resized(np.pad(ink, margin), scale * rng.uniform(0.85, 1.1), scale))
    soft = np.asarray(small.filter(ImageFilter.GaussianBlur(rng.uniform(0.2, 0.8))))
    noise = np.random.default_rng(rng.getrandbits(64)).standard_normal(soft.shape, np.float32)
    level = np.quantile(soft[::2, ::2], 0.97) * rng.uniform(0.35, 0.65)
    bilevel = (soft + noise * rng.uniform(2, 10) > max(level, 40)).astype(np.uint8) * 255
    return torch.from_numpy(resized(bilevel, MASK_HEIGHT / len(soft), MASK_HEIGHT / len(soft)) > 110)[
        None
    ], margin
