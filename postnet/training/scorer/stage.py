"""Runs the scorer's stage of training."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import torch

from postnet.address.recipient.scoring.scorer import Scorer
from postnet.errors import SettingError
from postnet.io.files import ASSETS
from postnet.io.labels import Label
from postnet.pipeline.rounds import Pipeline
from postnet.training.data import FreshIndices
from postnet.training.mail import FIRST_SIMULATED, simulated_mail
from postnet.training.run import Run
from postnet.training.scorer.examples import Example, Examples, read_examples, simulated_examples, stacked
from postnet.training.scorer.module import ScorerModule, fresh_weights
from postnet.training.streams import SizedBatches

STARTING_SCORER = ASSETS / "scorer-start.safetensors"  # to go on from, for a model that has none
TEMPERATURES = np.geomspace(0.7, 3, 30).tolist()
SPREAD = 0.02  # of the examples, in order of size, either way, that one batch draws from
NOISE = 0.04  # added to every feature but the first, so that no exact value is learnt


def train_scorer(
    run: Run, pipeline: Pipeline, composed: list[Label], warm: bool
) -> tuple[Scorer, dict[str, Any]]:
    """Train a scorer on simulated mail, and on what `pipeline` reads of `composed` mail and the user's.

    With `warm`, it goes on from the pipeline's scorer or the package's starting one. It returns its figures
    too.
    """
    settings, maker = run.config.scorer, simulated_mail(run.phrases)
    simulate = partial(simulated_examples, maker, pipeline.judge, pipeline.chooser.tagger, run.config.seed)
    simulated = list(run.simulated(simulate, range(FIRST_SIMULATED, FIRST_SIMULATED + settings.simulated)))
    labels = composed + (run.mail if run.config.data.layout == "envelope" else [])
    read = list(run.cluster.shared(partial(read_examples, pipeline), labels))
    earlier = (pipeline.chooser.scorer or Scorer.load(STARTING_SCORER)) if warm else None
    return fit_scorer(run, simulated, read, earlier)


def fit_scorer(
    run: Run, simulated: list[Example], read: list[Example], earlier: Scorer | None
) -> tuple[Scorer, dict[str, Any]]:
    settings = run.config.scorer
    if not (simulated or read):
        raise SettingError("the scorer has nothing to learn from; set scorer.simulated or scorer.mail")
    weights = (
        {name: torch.tensor(array) for name, array in earlier.weights.items()}
        if earlier
        else fresh_weights(settings.members, settings.hidden)
    )
    module = ScorerModule(weights, settings.lr, settings.weight_decay)
    sources = [(simulated, 1 - settings.read_share), (read, settings.read_share)]
    stream = SizedBatches(sources, _bulk, _stacked_with_noise, settings.batch_size, SPREAD)
    run.fit(module, run.loader(stream, FreshIndices(run.config.data.epoch_batches, run.cluster), 0))
    scorer = module.scorer()._replace(temperature=earlier.temperature if earlier else 1.0)
    return scorer, {"simulated": len(simulated), "read": len(read), **run.figures()}


def with_fitted_temperature(scorer: Scorer, examples: Sequence[Example], least: float = 0.0) -> Scorer:
    """Give a scorer the temperature, from `least` up, that best fits unseen `examples`."""
    if not examples:
        return scorer
    logits = [scorer.logits(one.features) for one in examples]

    def loss(temperature: float) -> float:
        tempered, total = scorer._replace(temperature=temperature), 0.0
        for own, one in zip(logits, examples, strict=True):
            chances, true = tempered.chances(own)[:, 0], one.truth[:, 0]
            total -= np.log(max(chances[true].sum() if true.any() else 1 - chances.sum(), 1e-12))
        return total

    return scorer._replace(temperature=max(least, round(min(TEMPERATURES, key=loss), 3)))


def _stacked_with_noise(examples: list[Example]) -> Examples:
    batch = stacked(examples)
    for features in (batch.own, batch.lines):
        features[..., 1:] += NOISE * torch.randn_like(features[..., 1:])
    return batch


def _bulk(example: Example) -> tuple[int, ...]:
    return example.features.lines.shape
