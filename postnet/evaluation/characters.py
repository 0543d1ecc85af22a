"""Lim, Jeong, Jang and Kim's measurements of a character recogniser and its confidences."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from postnet.evaluation.curves import error_reject, reliability
from postnet.papers.character_confidence import CharacterRecognizer
from postnet.synthesis.ink.characters import draw_non_characters, draw_samples
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.text.phrases import Phrases

CANDIDATES = 5  # that the histograms count
NON_CHARACTERS_REJECTED = 0.85  # the paper's working point
CHARACTERS_REJECTED = 0.05


class Scorer(NamedTuple):
    """One way of scoring, applied to characters and to each kind of non-character."""

    confidences: np.ndarray
    right: np.ndarray
    non_characters: dict[str, np.ndarray]


@torch.inference_mode()
def score_characters(
    recognizer: CharacterRecognizer, phrases: Phrases, fonts: FontSet, count: int, seed: int
) -> dict[str, Scorer]:
    """Score `count` new characters in `fonts` by the MLP and by the subspaces, raw and calibrated."""
    test = draw_samples(recognizer, phrases, fonts, f"test {seed}", count, miscut_share=0.2)
    halves = torch.rand(test.features.shape, generator=torch.Generator().manual_seed(seed)).argsort(1) % 2
    others = {"zeroed": test.features * halves, "miscuts": test.miscuts}
    others |= draw_non_characters(recognizer, f"marks {seed}")
    of_others = {kind: _best(recognizer, features) for kind, features in others.items()}
    return {
        name: Scorer(
            confidences.numpy(),
            (classes == test.labels).numpy(),
            {kind: best[name][0].numpy() for kind, best in of_others.items()},
        )
        for name, (confidences, classes) in _best(recognizer, test.features).items()
    }


def summarize_characters(scorers: dict[str, Scorer]) -> dict[str, Any]:
    """Give each scorer's figures in percent.

    `lost` counts characters rejected or misread where 85% of the zeroed are rejected.
    """
    figures = {}
    for name, (confidences, right, others) in scorers.items():
        curve = error_reject(confidences, right)
        strict, mild = (
            np.quantile(others["zeroed"], NON_CHARACTERS_REJECTED),
            np.quantile(confidences, CHARACTERS_REJECTED),
        )
        row = {
            "right": 100 * right.mean(),
            "wrong_at_1_rejected": curve.wrong_at(1),
            "wrong_at_5_rejected": curve.wrong_at(5),
            "lost": 100 * ((confidences <= strict) | ~right).mean(),
            **{f"{kind}_rejected": 100 * (scores < mild).mean() for kind, scores in others.items()},
            "calibration_error": reliability(confidences, right).calibration_error,
        }
        figures[name] = {key: round(float(value), 2) for key, value in row.items()}
    return figures


def _best(recognizer: CharacterRecognizer, features: Tensor) -> dict[str, tuple[Tensor, Tensor]]:
    """Give the confidence and class of each scorer's first choice."""
    chunks = (recognizer.scores(chunk, CANDIDATES) for chunk in features.split(2048))
    classes, outputs, nearest, fits = map(torch.cat, zip(*chunks, strict=True))
    best = {}
    for name, candidates, scores in (
        ("mlp", classes, outputs),
        ("mlp_calibrated", classes, recognizer.by_output(classes, outputs)),
        ("subspace", nearest, fits),
        ("subspace_calibrated", nearest, recognizer.by_fit(nearest, fits)),
    ):
        confidences, rank = scores.max(1)
        best[name] = confidences, candidates.gather(1, rank[:, None])[:, 0]
    return best
