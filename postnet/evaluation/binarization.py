"""Measures the binarizers against pixel truth."""

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import mean

import torch
from torch import Tensor

from postnet.errors import ImageError
from postnet.io.images.decoding import load_pages
from postnet.pipeline.methods import BINARIZERS
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.pages import typeset
from postnet.synthesis.ink.stock import KINDS, on_paper
from postnet.synthesis.ink.writing import resized
from postnet.synthesis.text.phrases import Phrases

Sample = tuple[str, Tensor, Tensor]  # its kind, the (1, H, W) grey image, and the true mask


def synthesised_scans(phrases: Phrases, fonts: FontSet, each: int, seed: int) -> Iterator[Sample]:
    """Draw `each` pages of every kind of paper, at 200 to 600 dpi."""
    rng = random.Random(f"scans {seed}")
    for kind in KINDS * each:
        scale = rng.choice([2 / 3, 1, 2])
        grey, truth = on_paper(
            resized(typeset(phrases, fonts, rng, 5).ink, scale, scale)[:400, :800], kind, rng
        )
        yield kind, torch.from_numpy(grey)[None], torch.from_numpy(truth)[None]


def scans_with_truth(folder: Path) -> Iterator[Sample]:
    """Load the `*_source.png` of a folder, each with its `*_target.png` in which ink is black."""
    sources = sorted(folder.glob("*_source.png"))
    if not sources:
        raise ImageError(f"{folder} holds no *_source.png")
    for source in sources:
        target = source.with_name(source.name.replace("_source", "_target"))
        try:
            grey, truth = next(load_pages(source)), next(load_pages(target))
        except ImageError as error:
            raise ImageError(f"cannot read {source} and its target: {error}") from error
        if grey.shape != truth.shape:
            raise ImageError(f"{source} and its target differ in size")
        yield folder.name, grey, truth < 128


def measure_binarizers(samples: Iterable[Sample]) -> dict[str, dict[str, float]]:
    """Give the mean F-measure in percent, by kind of page and by method."""
    scores: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for kind, grey, truth in samples:
        for method, binarize in BINARIZERS.items():
            scores[kind][method].append(f_measure(binarize(grey[None], None)[0], truth))
    return {
        kind: {method: round(mean(all_), 2) for method, all_ in row.items()} for kind, row in scores.items()
    }


def f_measure(found: Tensor, truth: Tensor) -> float:
    """Score a bool mask in percent. Where there is no ink to find, it is the share of pixels left white."""
    if not truth.any():
        return 100 * float((~found).float().mean())
    return 200 * float((found & truth).sum() / (found.sum() + truth.sum()))
