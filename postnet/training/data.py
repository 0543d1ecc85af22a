"""Makes batches of lines: drawn afresh from fonts, or cut from images."""

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence
from torch.utils.data import Dataset, Sampler

from postnet.detection.learned.finder import LineFinder
from postnet.io.labels import Label
from postnet.recognition.encoder import LINE_HEIGHT
from postnet.recognition.recognizer import stack_lines, width_buckets
from postnet.results import Layout
from postnet.runtime.cluster import Cluster
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.lines import CANVAS_HEIGHT, draw_line
from postnet.synthesis.text.phrases import Phrases
from postnet.training.labelled_lines import labelled_lines

LINE_WIDTH = 320  # px of a drawn line, about 14 characters


class Batch(NamedTuple):
    images: Tensor  # (N, 1, H, W) uint8: clean ink if `drawn`, otherwise grey lines as cut
    drawn: bool
    handwritten: Tensor  # (N,) bool
    widths: Tensor  # (N,) px at the recogniser's height
    targets: Tensor  # (N, L) classes, padded with blanks
    lengths: Tensor  # (N,)


class DrawnLines(Dataset[Batch]):
    """An endless stream, in which a batch depends only on the stream's name and its index."""

    def __init__(
        self, name: str, phrases: Phrases, alphabet: str, fonts: FontSet, batch_size: int, hand_share: float
    ) -> None:
        self._name, self._phrases, self._fonts, self._batch_size = name, phrases, fonts, batch_size
        self._hand_share = hand_share if fonts.writes_by_hand else 0.0
        self._classes = classes_of(alphabet)
        self._composes = len(alphabet) > len(phrases.alphabet)

    def __getitem__(self, index: int) -> Batch:
        rng = random.Random(f"{self._name} {index}")
        # In order, since neighbours share a scan's resolution, and print is scanned more coarsely.
        handwritten = sorted(rng.random() < self._hand_share for _ in range(self._batch_size))
        width = LINE_WIDTH * CANVAS_HEIGHT // LINE_HEIGHT
        inks, texts = zip(
            *(
                draw_line(self._phrases, self._fonts, rng, width, hand, self._composes)
                for hand in handwritten
            ),
            strict=True,
        )
        images, widths = torch.from_numpy(np.stack(inks))[:, None], torch.full((len(inks),), LINE_WIDTH)
        return Batch(images, True, torch.tensor(handwritten), widths, *_encode(texts, self._classes))


class Mixture(Dataset[Batch]):
    """A stream of `drawn` lines, with a share of its batches replaced by ones from `mail`.

    Where there is a stream of `crops`, that first takes its own share of all the batches.
    """

    def __init__(
        self,
        drawn: DrawnLines,
        mail: list[Batch],
        mail_share: float,
        crops: Dataset[Batch] | None = None,
        crop_share: float = 0.0,
    ) -> None:
        self._drawn, self._mail, self._mail_share = drawn, mail, mail_share
        self._crops, self._crop_share = crops, crop_share

    def __getitem__(self, index: int) -> Batch:
        rng = random.Random(index)
        if self._crops and rng.random() < self._crop_share:
            return self._crops[index]
        return (
            rng.choice(self._mail) if self._mail and rng.random() < self._mail_share else self._drawn[index]
        )


class FreshIndices(Sampler[int]):
    """Gives each epoch and process its own part of the stream, so that nothing is repeated."""

    def __init__(self, length: int, cluster: Cluster) -> None:
        self._length, self._cluster, self._epoch = length, cluster, 0

    def set_epoch(self, epoch: int) -> None:
        self._epoch = epoch

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[int]:
        # A generator, because the loader starts iterating before Lightning has set the epoch.
        stretch = self._length * self._cluster.size
        yield from range(self._epoch * stretch, (self._epoch + 1) * stretch)[
            self._cluster.rank :: self._cluster.size
        ]


def mail_batches(
    labels: Sequence[Label], layout: Layout, finder: LineFinder, alphabet: str, batch_size: int
) -> list[Batch]:
    """Cut the lines of labelled mail as the reader does, and batch them by width with their true text.

    A batch is about as wide as `batch_size` drawn lines. Lines with a character outside `alphabet` are left
    out.
    """
    classes = classes_of(alphabet)
    pairs = (pair for label in labels for pair in labelled_lines(label, layout, finder))
    known = [(line, text) for line, text in pairs if set(text) <= classes.keys()]
    batches = []
    for bucket in width_buckets([line.shape[-1] for line, _ in known], batch_size * LINE_WIDTH):
        lines, texts = zip(*(known[index] for index in bucket), strict=True)
        batches.append(cut_batch(lines, texts, classes))
    return batches


def cut_batch(lines: Sequence[Tensor], texts: Sequence[str], classes: dict[str, int]) -> Batch:
    """Make a batch of `(1, 32, w)` uint8 grey lines and their texts."""
    images, widths = stack_lines(list(lines), width_step=32)  # few shapes, for the kernel cache
    return Batch(images, False, torch.zeros_like(widths).bool(), widths, *_encode(texts, classes))


def classes_of(alphabet: str) -> dict[str, int]:
    """Map each character to its class."""
    return {character: index for index, character in enumerate(alphabet, 1)}


def _encode(texts: Sequence[str], classes: dict[str, int]) -> tuple[Tensor, Tensor]:
    rows = [torch.tensor([classes[character] for character in text], dtype=torch.long) for text in texts]
    return pad_sequence(rows, batch_first=True), torch.tensor([len(text) for text in texts])
