"""Calibrates the confidence of whole answers on labelled mail, and finds each error rate's threshold."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import torch
from omegaconf import DictConfig
from torch import Tensor

from postnet.address.confidence import CONFIDENCE_FILES, Confidence, Evidence
from postnet.cluster import join_cluster
from postnet.evaluation.metrics import first_guess, outcome
from postnet.labels import Label, read_labels
from postnet.pipeline import Pipeline, build_pipeline
from postnet.recognition.calibration import logistic_regression
from postnet.results import Layout, Record
from postnet.synthesis.envelopes import EnvelopeMaker
from postnet.synthesis.fonts import FontSet

RATES = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
SAFETY = 0.5  # share of a rate that the calibration mail may use, since other mail is never quite alike
LEAST_THRESHOLD = 0.5


class Guess(NamedTuple):
    """An answer that only the threshold accepts or refuses."""

    evidence: Evidence
    right: bool
    handwritten: bool


def calibrate_answers(
    config: DictConfig, method: str, device: str, fonts: FontSet, held_out: list[Label], before: Confidence
) -> None:
    """From scratch on synthesised and labelled envelopes, or from `before` on held-out mail alone."""
    output, settings, cluster = Path(config.output), config.decision, join_cluster(device)
    folders = [Path(folder) for folder in settings.mail]
    if settings.pieces:
        folders.append(output / "calibration")
        if cluster.leads:
            list(
                EnvelopeMaker(fonts, settings.hand_share, settings.trap_share).save(
                    folders[-1], settings.pieces, config.seed
                )
            )
    cluster.wait()  # for the weights and the envelopes
    labels = [label for folder in folders for label in read_labels(folder)]
    pipeline = build_pipeline(method, None, output, config.directory, device)
    pipeline = replace(pipeline, judge=pipeline.judge.with_confidence(Confidence(), None))
    addressed = [label for label in held_out if label.road or label.postcode]
    guesses = [
        *cluster.shared(partial(guesses_of, pipeline, layout="envelope"), labels),
        *cluster.shared(partial(guesses_of, pipeline, layout=config.data.layout), addressed),
    ]
    if guesses:
        before = fit_confidence(guesses, Confidence() if labels else before)
    if before.thresholds and cluster.leads:
        before.save(output / CONFIDENCE_FILES[method])


def guesses_of(
    pipeline: Pipeline, labels: Sequence[Label], layout: Layout, batch_size: int = 8
) -> Iterator[Guess]:
    for start in range(0, len(labels), batch_size):
        batch = labels[start : start + batch_size]
        found = pipeline.readings([label.image().to(pipeline.device) for label in batch], layout)
        for label, ((record, _, evidence, *_), *_) in zip(batch, found, strict=True):
            if evidence:
                yield Guess(
                    evidence,
                    outcome(first_guess(Record(**vars(record))), label) != "wrong",
                    label.handwritten,
                )


def fit_confidence(guesses: Sequence[Guess], before: Confidence) -> Confidence:
    """Few guesses move the weights only a little from `before`, and can only raise its thresholds."""
    evidence, right, handwritten = (
        torch.tensor(column, dtype=torch.float64) for column in zip(*guesses, strict=True)
    )
    weights = logistic_regression(evidence, right, torch.tensor(before.weights, dtype=torch.float64))
    confidences = (evidence @ weights).sigmoid()
    thresholds = []
    for rate in RATES:
        # Easy print must not pay for the errors in handwriting: a tray may hold nothing else.
        kinds = (handwritten == kind for kind in handwritten.unique())
        least = max(_least_threshold(confidences[own], right[own], SAFETY * rate) for own in kinds)
        earlier = before.threshold(rate) if len(guesses) < before.pieces else LEAST_THRESHOLD
        thresholds.append((rate, round(max(least, earlier), 6)))
    return Confidence(
        tuple(weights.round(decimals=4).tolist()), tuple(thresholds), before.pieces + len(guesses)
    )


def _least_threshold(confidences: Tensor, right: Tensor, rate: float) -> float:
    """The lowest at which both the errors seen and those that the confidences expect stay within `rate`."""
    confidences, order = confidences.sort(descending=True)
    errors = torch.maximum((1 - confidences).cumsum(0), (1 - right[order]).cumsum(0))
    within = (errors <= rate * torch.arange(1, len(order) + 1)).nonzero()
    return float(confidences[within[-1]]) if len(within) else 1.0
