"""Fits the answers' confidences to guesses of known truth, and finds each error rate's threshold."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor

from postnet.address.search.confidence import ChoiceEvidence, Confidence, Evidence, PartEvidence
from postnet.recognition.calibration import logistic_regression

RATES = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
SAFETY = 0.7  # share of a rate that the calibration mail may use, since other mail is never quite alike
# Few pieces have copies, and fewer of those are misread, so chance must not turn those weights round.
READING_SPREADS = Evidence(1.0, 1.0, 1.0, 1.0, 1.0, agreeing=0.05, dissenting=0.05, routed=0.3)
LEAST_THRESHOLD = 0.5
FIRST_LAPSE, LAPSE_ROUNDS = 0.001, 20  # where expectation maximisation starts, and how long it runs

Example = tuple[Sequence[float], bool, float]  # evidence, whether it was right, and its weight


class Guess(NamedTuple):
    """An answer that only the threshold accepts or refuses."""

    evidence: Evidence
    right: bool
    handwritten: bool
    choice: ChoiceEvidence | None = None
    chosen_right: bool = True
    names: tuple[tuple[PartEvidence, bool], ...] = ()  # each with whether it is right
    unit: tuple[tuple[PartEvidence, bool], ...] = ()
    weight: float = 1.0  # pieces of real mail that it stands for


def fit_confidence(guesses: Sequence[Guess], before: Confidence) -> Confidence:
    """Fit the logistic models and each error rate's threshold to the `guesses`.

    Few guesses move the weights only a little from `before`, and can only raise its thresholds.
    """
    # Misreading and taking another's address have different causes, and so each has its own model.
    readings = [(one.evidence, one.right, one.weight) for one in guesses if one.chosen_right]
    choices = [(one.choice, one.chosen_right, one.weight) for one in guesses if one.choice]
    weights, misread = _fitted_with_lapses(
        readings, before.weights, before.lapses[0], before.pieces, READING_SPREADS
    )
    choice, mischosen = _fitted_with_lapses(choices, before.choice, before.lapses[1], before.pieces)
    fitted = replace(
        before,
        weights=weights,
        choice=choice,
        lapses=(misread, mischosen),
        names=_fitted([(*part, one.weight) for one in guesses for part in one.names], before.names),
        unit=_fitted([(*part, one.weight) for one in guesses for part in one.unit], before.unit),
        pieces=before.pieces + len(guesses),
    )
    rows = [
        (fitted.of_answer(one.evidence, one.choice), one.right, one.handwritten, one.weight)
        for one in guesses
    ]
    confidences, right, handwritten, counts = torch.tensor(rows, dtype=torch.float64).T
    thresholds = []
    for rate in RATES:
        # Easy print must not pay for the errors in handwriting: a tray may hold nothing else.
        kinds = (handwritten == kind for kind in handwritten.unique())
        least = max(
            _least_threshold(confidences[own], right[own], counts[own], SAFETY * rate) for own in kinds
        )
        earlier = before.threshold(rate) if len(guesses) < before.pieces else LEAST_THRESHOLD
        thresholds.append((rate, round(max(least, earlier), 6)))
    return replace(fitted, thresholds=tuple(thresholds))


def _fitted(examples: Sequence[Example], before: tuple[float, ...]) -> tuple[float, ...]:
    if not examples:
        return before
    evidence, right, counts, prior = _tensors(*zip(*examples, strict=True), before)
    return _rounded(logistic_regression(evidence, right, prior, counts=counts))


def _fitted_with_lapses(
    examples: Sequence[Example],
    before: tuple[float, ...],
    lapse_before: float,
    pieces_before: int,
    spreads: Sequence[float] = (1.0,),
) -> tuple[tuple[float, ...], float]:
    """Fit logistic weights, and the share of the examples that are wrong whatever their evidence.

    An unread stamp or a lost digit leaves no trace. Without a rate of their own, a few such errors would
    flatten the curve for all other pieces. `spreads` say how far from `before` each weight may lie.
    """
    if not examples:
        return before, lapse_before
    evidence, right, counts, prior, spread = _tensors(*zip(*examples, strict=True), before, spreads)
    lapse, weights = max(lapse_before, FIRST_LAPSE), prior
    for _ in range(LAPSE_ROUNDS):
        odds = lapse * (evidence @ weights).exp()  # that an error is a lapse
        lapsed = counts * (1 - right) * (1 - 1 / (1 + odds))
        weights = spread * logistic_regression(
            evidence * spread, right, prior / spread, counts=counts - lapsed
        )
        exposed = float((counts * right + lapsed).sum()) + pieces_before + 1
        lapse = (float(lapsed.sum()) + pieces_before * lapse_before) / exposed
    return _rounded(weights), round(lapse, 6)


def _tensors(*columns: Sequence[object]) -> list[Tensor]:
    return [torch.tensor(one, dtype=torch.float64) for one in columns]


def _rounded(weights: Tensor) -> tuple[float, ...]:
    return tuple(weights.round(decimals=4).tolist())


def _least_threshold(confidences: Tensor, right: Tensor, counts: Tensor, rate: float) -> float:
    """Find the lowest threshold at which both the errors seen and those expected stay within `rate`."""
    confidences, order = confidences.sort(descending=True)
    counts = counts[order]
    errors = torch.maximum((counts * (1 - confidences)).cumsum(0), (counts * (1 - right[order])).cumsum(0))
    within = (errors <= rate * counts.cumsum(0)).nonzero()
    return float(confidences[within[-1]]) if len(within) else 1.0
