"""Calibrates the confidence of whole answers on labelled mail, and finds each error rate's threshold."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import torch
from omegaconf import DictConfig
from torch import Tensor

from postnet.address.matching.confidence import CONFIDENCE_FILES, Confidence, Evidence
from postnet.address.recipient.scorer import SCORER_FILE
from postnet.address.recipient.text_lines import PieceText
from postnet.evaluation.finding import tally
from postnet.evaluation.metrics import first_guess, outcome
from postnet.io.labels import Label, read_labels
from postnet.pipeline.rounds import Pipeline, build_pipeline
from postnet.recognition.calibration import logistic_regression
from postnet.results import Layout, Record
from postnet.runtime.cluster import join_cluster
from postnet.synthesis.envelopes import EnvelopeMaker
from postnet.synthesis.fonts import FontSet
from postnet.training.mail import synthesised, training_mail
from postnet.training.scorer.examples import labelled_example
from postnet.training.scorer.stage import with_fitted_temperature

RATES = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
SAFETY = 0.7  # share of a rate that the calibration mail may use, since other mail is never quite alike
LEAST_THRESHOLD = 0.5
ENOUGH_CHOICES = 1000


class Read(NamedTuple):
    """What the round that decided a labelled piece found on it."""

    text: PieceText
    label: Label
    layout: Layout


class Guess(NamedTuple):
    """An answer that only the threshold accepts or refuses."""

    evidence: Evidence
    right: bool
    handwritten: bool
    chance: float = 1.0  # that it is the recipient's, by the scorer
    chosen_right: bool = True


def calibrate_answers(
    config: DictConfig, method: str, device: str, fonts: FontSet, held_out: list[Label], before: Confidence
) -> None:
    """From scratch on synthesised and labelled envelopes, or from `before` on held-out mail alone."""
    output, settings, cluster = Path(config.output), config.decision, join_cluster(device)
    composed = round(settings.pieces * settings.composed_share * (method == "default"))
    plain = EnvelopeMaker(fonts, settings.hand_share, settings.trap_share)
    labels = [
        *(label for folder in settings.mail for label in read_labels(Path(folder))),
        *synthesised(plain, output / "calibration", settings.pieces - composed, config.seed, cluster),
        # Another seed than any training mail has.
        *synthesised(
            training_mail(fonts, settings.trap_share),
            output / "calibration-composed",
            composed,
            -1 - config.seed,
            cluster,
        ),
    ]
    cluster.wait()  # for the weights
    pipeline = build_pipeline(method, None, output, config.directory, device)
    pipeline = replace(pipeline, judge=pipeline.judge.with_confidence(Confidence(), None))
    addressed = [label for label in held_out if label.road or label.postcode]
    read = [
        *cluster.shared(partial(_texts_of, pipeline, layout="envelope"), labels),
        *cluster.shared(partial(_texts_of, pipeline, layout=config.data.layout), addressed),
    ]
    if method == "default" and read:
        pipeline = _with_calibrated_scorer(pipeline, read)
        cluster.wait()  # until all have loaded the scorer
        if cluster.leads:
            pipeline.model.scorer.save(output / SCORER_FILE)
    guesses = list(guesses_of(pipeline, read))
    if guesses:
        before = fit_confidence(guesses, Confidence() if labels else before)
    if before.thresholds and cluster.leads:
        before.save(output / CONFIDENCE_FILES[method])


def _texts_of(
    pipeline: Pipeline, labels: Sequence[Label], layout: Layout, batch_size: int = 8
) -> Iterator[Read]:
    for start in range(0, len(labels), batch_size):
        batch = labels[start : start + batch_size]
        found = pipeline.read_images([label.image() for label in batch], layout)
        yield from (Read(reading.text, label, layout) for label, reading in zip(batch, found, strict=True))


def _with_calibrated_scorer(pipeline: Pipeline, read: Sequence[Read]) -> Pipeline:
    scorer = pipeline.model.scorer
    examples = [
        example
        for text, label, layout in read
        if layout == "envelope"
        for example in labelled_example(pipeline.judge, text, label)
    ]
    # A few pieces may make the scorer less sure, but cannot show that it may be surer.
    least = scorer.temperature if len(examples) < ENOUGH_CHOICES else 0.0
    return replace(
        pipeline, model=pipeline.model._replace(scorer=with_fitted_temperature(scorer, examples, least))
    )


def guesses_of(pipeline: Pipeline, read: Iterable[Read]) -> Iterator[Guess]:
    for text, label, layout in read:
        reading = pipeline.answered(text, layout)
        record, _, evidence, chance, *_ = reading.destination
        if evidence:
            right = outcome(first_guess(Record(**vars(record))), label) != "wrong"
            yield Guess(
                evidence, right, label.handwritten, chance, right or not tally(reading, label)["chosen_other"]
            )


def fit_confidence(guesses: Sequence[Guess], before: Confidence) -> Confidence:
    """Few guesses move the weights only a little from `before`, and can only raise its thresholds."""
    evidence, right, handwritten, chance, chosen = (
        torch.tensor(column, dtype=torch.float64) for column in zip(*guesses, strict=True)
    )
    # The weights are for misreading alone. Taking another's address is the scorer's to foresee.
    prior = torch.tensor(before.weights, dtype=torch.float64)
    weights = logistic_regression(evidence[chosen > 0], right[chosen > 0], prior)
    confidences = chance * (evidence @ weights).sigmoid()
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
