"""The scorer's stage of a training run."""

import random
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch.utils.data import Dataset

from postnet.address.recipient.scorer import Scorer
from postnet.errors import SettingError
from postnet.io.labels import Label
from postnet.pipeline.rounds import Pipeline
from postnet.synthesis.fonts import FontSet
from postnet.training.data import FreshIndices
from postnet.training.mail import training_mail
from postnet.training.run import Run
from postnet.training.scorer.examples import Example, Examples, read_examples, simulated_examples, stacked
from postnet.training.scorer.module import ScorerModule, fresh_weights

TEMPERATURES = np.geomspace(0.7, 3, 30).tolist()
TRAP_SHARE = 0.05
FIRST_SIMULATED = 1_000_000  # an index that no drawn piece of the same seed has
SPREAD = 0.02  # of the examples, in order of size, either way, that one batch draws from
NOISE = 0.04  # added to every feature but the first, so that no exact value is learnt


class ExampleStream(Dataset[Examples]):
    """Endless batches, each of examples of about one size, with `read_share` of them from real readings."""

    def __init__(
        self, simulated: list[Example], read: list[Example], read_share: float, batch_size: int
    ) -> None:
        self._sources = [sorted(own, key=_bulk) for own in (simulated, read)]
        self._shares = (1 - read_share, read_share) if simulated and read else (bool(simulated), bool(read))
        self._batch_size = batch_size

    def __getitem__(self, index: int) -> Examples:
        rng = random.Random(index)
        size, chosen = rng.random(), []
        for source in rng.choices(self._sources, self._shares, k=self._batch_size):
            place = 1 - abs(1 - abs(size + SPREAD * rng.uniform(-1, 1)))
            chosen.append(source[min(int(place * len(source)), len(source) - 1)])
        batch = stacked(chosen)
        for features in (batch.own, batch.lines):
            features[..., 1:] += NOISE * torch.randn_like(features[..., 1:])
        return batch


def train_scorer(
    run: Run, pipeline: Pipeline, composed: list[Label], warm: bool
) -> tuple[Scorer, dict[str, Any]]:
    """On simulated mail, and on what `pipeline` reads of `composed` mail and the user's."""
    settings, maker = run.config.scorer, training_mail(FontSet(pen_share=1.0), TRAP_SHARE)
    simulate = partial(simulated_examples, maker, pipeline.judge, run.config.seed)
    simulated = list(
        run.cluster.shared(simulate, range(FIRST_SIMULATED, FIRST_SIMULATED + settings.simulated))
    )
    labels = composed + (run.mail if run.config.data.layout == "envelope" else [])
    read = list(run.cluster.shared(partial(read_examples, pipeline), labels))
    return fit_scorer(run, simulated, read, pipeline.model.scorer if warm else None)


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
    stream = ExampleStream(simulated, read, settings.read_share, settings.batch_size)
    run.fit(module, run.loader(stream, FreshIndices(run.config.data.epoch_batches, run.cluster), 0))
    scorer = module.scorer()._replace(temperature=earlier.temperature if earlier else 1.0)
    return scorer, {"simulated": len(simulated), "read": len(read), **run.figures()}


def with_fitted_temperature(scorer: Scorer, examples: Sequence[Example], least: float = 0.0) -> Scorer:
    """The one that makes the true recipients of unseen `examples` likeliest."""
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


def _bulk(example: Example) -> tuple[int, ...]:
    return example.features.lines.shape
