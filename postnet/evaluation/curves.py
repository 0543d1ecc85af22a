"""Curves that relate a confidence to how often it is right."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

RELIABILITY_EDGES = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97, 0.99, 0.999, 1.01)


class ErrorReject(NamedTuple):
    """The percentages of all items that each threshold rejects or gets wrong, from the lowest up."""

    thresholds: np.ndarray
    rejected: np.ndarray
    wrong: np.ndarray

    def wrong_at(self, rejected: float) -> float:
        """Give the least error, in percent, that rejects no more than `rejected` percent."""
        return float(self.wrong[self.rejected <= rejected].min())


class Reliability(NamedTuple):
    """What was claimed and what was observed, in each band of confidence that is not empty."""

    claimed: np.ndarray
    observed: np.ndarray
    counts: np.ndarray

    @property
    def calibration_error(self) -> float:
        """Give the mean gap between the claimed and the observed, in percentage points."""
        return float(100 * np.average(abs(self.claimed - self.observed), weights=self.counts))


def error_reject(confidences: ArrayLike, right: ArrayLike) -> ErrorReject:
    """Trace the error against the rejection, from items' confidences and whether each is right."""
    thresholds, level = np.unique(np.asarray(confidences), return_inverse=True)
    counts, errors = np.bincount(level), np.bincount(level, ~np.asarray(right, bool))
    percent = 100 / len(level)
    return ErrorReject(
        thresholds, percent * (counts.cumsum() - counts), percent * errors[::-1].cumsum()[::-1]
    )


def reliability(confidences: ArrayLike, right: ArrayLike) -> Reliability:
    """Compare the mean confidence in each band with the share that is right."""
    claimed = np.asarray(confidences, float)
    band = np.unique(np.digitize(claimed, RELIABILITY_EDGES), return_inverse=True)[1]
    counts = np.bincount(band)
    return Reliability(
        np.bincount(band, claimed) / counts, np.bincount(band, np.asarray(right)) / counts, counts
    )


def binomial_interval(events: int, trials: int) -> tuple[float, float]:
    """Give Clopper and Pearson's 95% interval, by bisection on the binomial distribution."""

    def chance_at_which(at_most: int, probability: float) -> float:
        counts = np.arange(at_most + 1)
        ways = np.concatenate([[0], np.log((trials - counts[:-1]) / counts[1:]).cumsum()])
        low, high = 0.0, 1.0
        for _ in range(40):
            chance = (low + high) / 2
            tail = np.exp(ways + counts * np.log(chance) + (trials - counts) * np.log1p(-chance)).sum()
            low, high = (chance, high) if tail > probability else (low, chance)
        return low

    return chance_at_which(events - 1, 0.975) if events else 0.0, chance_at_which(
        events, 0.025
    ) if events < trials else 1.0
