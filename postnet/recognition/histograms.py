"""Per-class confidence from histograms of a score, as Lim, Jeong, Jang and Kim define it."""

import torch
from torch import Tensor, nn

BINS = 101  # of width 0.01, from 0 to 1


class ScoreHistograms(nn.Module):
    """`true / (true + false)` for a score in 0..1 that is higher for likelier classes."""

    confidence: Tensor

    def __init__(self, classes: int) -> None:
        super().__init__()
        self.register_buffer("confidence", torch.linspace(0, 1, BINS).repeat(classes, 1))

    def forward(self, classes: Tensor, scores: Tensor) -> Tensor:
        return self.confidence[classes, _bins(scores)]

    def fit(self, classes: Tensor, scores: Tensor, correct: Tensor, prior_samples: float = 0.0) -> None:
        """Count candidates. The pooled histogram stands for `prior_samples` more in each bin."""
        cell = (classes * BINS + _bins(scores)).flatten()
        seen = torch.bincount(cell, minlength=self.confidence.numel()).view(-1, BINS)
        right = torch.bincount(cell[correct.flatten()], minlength=self.confidence.numel()).view(-1, BINS)
        pooled = (right.sum(0) / seen.sum(0).clamp_min(1)).cummax(0).values
        shares = (right + prior_samples * pooled) / (seen + prior_samples).clamp_min(1e-6)
        self.confidence.copy_(shares.cummax(1).values)


def _bins(scores: Tensor) -> Tensor:
    return (scores * (BINS - 1)).long().clamp(0, BINS - 1)
