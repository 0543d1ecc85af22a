"""Turns a candidate's MLP score and subspace error into the chance that it is right.

A logistic model joins the two into one score. Each class then maps that score through its own
histogram of `true / (true + false)`, as in Lim, Jeong, Jang and Kim.
"""

import torch
from torch import Tensor, nn

BINS = 25
SCORE_RANGE = 12.0  # log-odds either side of even; bins even in log-odds resolve 99% from 99.99%
PRIOR_SAMPLES = 30.0  # weight of the pooled histogram in each bin of a class's, which is often empty
MAX_STEP = 0.2
_EPSILON = 1e-6


class Calibration(nn.Module):
    """Maps scores to confidences for so many `classes`.

    Until it is fitted, it gives the MLP's probabilities.
    """

    weights: Tensor
    log_odds: Tensor

    def __init__(self, classes: int) -> None:
        super().__init__()
        self.register_buffer("weights", torch.tensor([1.0, 0.0, 0.0]))
        self.register_buffer("log_odds", torch.linspace(-SCORE_RANGE, SCORE_RANGE, BINS).repeat(classes, 1))

    def forward(self, classes: Tensor, probabilities: Tensor, errors: Tensor) -> Tensor:
        """Give the confidences of `(M, K)` candidates. Each row sums to at most 1."""
        position = _bin_position(_evidence(probabilities, errors) @ self.weights)
        below = position.floor().long().clamp_max(BINS - 2)
        log_odds = torch.lerp(
            self.log_odds[classes, below], self.log_odds[classes, below + 1], position - below
        )
        confidences = log_odds.sigmoid()
        return confidences / confidences.sum(-1, keepdim=True).clamp_min(1)

    def fit(self, classes: Tensor, probabilities: Tensor, errors: Tensor, correct: Tensor) -> None:
        """Fit to `(M, K)` candidates from fonts that the network was not trained on."""
        evidence, truth = _evidence(probabilities, errors).flatten(0, 1).double(), correct.flatten().double()
        weights = logistic_regression(evidence, truth, evidence.new_zeros(evidence.shape[1]))
        cell = classes.flatten() * BINS + _bin_position(evidence @ weights).round().long()
        seen = torch.bincount(cell, minlength=self.log_odds.numel()).view(-1, BINS)
        right = torch.bincount(cell, truth, minlength=self.log_odds.numel()).view(-1, BINS)

        logistic = torch.linspace(-SCORE_RANGE, SCORE_RANGE, BINS, device=cell.device).sigmoid()
        pooled = _shrunk(right.sum(0), seen.sum(0), logistic)
        self.weights.copy_(weights)
        self.log_odds.copy_(_monotone(_shrunk(right, seen, pooled).logit(_EPSILON)))

    def adjust(self, classes: Tensor, probabilities: Tensor, errors: Tensor, correct: Tensor) -> None:
        """Refit only the logistic model, from where it stands, for a sample too small for histograms."""
        evidence = _evidence(probabilities, errors).flatten(0, 1).double()
        self.weights.copy_(logistic_regression(evidence, correct.flatten().double(), self.weights.double()))


def _evidence(probabilities: Tensor, errors: Tensor) -> Tensor:
    return torch.stack([probabilities.logit(_EPSILON), (errors + 0.01).log(), torch.ones_like(errors)], -1)


def _bin_position(score: Tensor) -> Tensor:
    return (score.clamp(-SCORE_RANGE, SCORE_RANGE) + SCORE_RANGE) * ((BINS - 1) / (2 * SCORE_RANGE))


def _shrunk(right: Tensor, seen: Tensor, prior: Tensor) -> Tensor:
    """Where errors are rare, a sample says little: the prior counts for as many as hold one error."""
    weight = (1 / torch.minimum(prior, 1 - prior)).clamp_min(PRIOR_SAMPLES)
    return (right + weight * prior) / (seen + weight)


def _monotone(values: Tensor) -> Tensor:
    """Make each row rise, midway between its rising envelopes above and below."""
    return (values.cummax(-1).values + values.flip(-1).cummin(-1).values.flip(-1)) / 2


def logistic_regression(
    inputs: Tensor, truth: Tensor, prior: Tensor, steps: int = 60, counts: Tensor | float = 1.0
) -> Tensor:
    """Fit `(D,)` weights to `(M, D)` inputs and their `(M,)` truth, by Newton's method in bounded steps.

    A ridge around `prior` keeps them finite where the classes separate.

    `counts` says how much each example weighs.
    """
    weights, ridge = prior, torch.eye(len(prior), dtype=inputs.dtype, device=inputs.device)
    for _ in range(steps):
        predicted = (inputs @ weights).sigmoid()
        curvature = inputs.T @ (inputs * (counts * predicted * (1 - predicted))[:, None]) + ridge
        step = torch.linalg.solve(curvature, inputs.T @ (counts * (predicted - truth)) + weights - prior)
        weights = weights - step / (step.abs().max() / MAX_STEP).clamp_min(1)
    return weights
