"""Runs the tagger's stage of training."""

from functools import partial
from typing import Any

import torch

from postnet.address.tagging.tagger import Tagger
from postnet.errors import SettingError
from postnet.io.labels import Label
from postnet.pipeline.rounds import Pipeline
from postnet.synthesis.mail.carriers import FORMS
from postnet.training.data import FreshIndices
from postnet.training.mail import FIRST_SIMULATED, simulated_mail
from postnet.training.optimization import Optimization
from postnet.training.run import Run
from postnet.training.streams import SizedBatches
from postnet.training.tagger.examples import (
    Example,
    read_examples,
    simulated_examples,
    stacked,
    typed_examples,
)
from postnet.training.tagger.module import TaggerModule, fresh_weights

TYPED_SHARE = 0.2  # of the examples
SPREAD = 0.1  # of the examples, in order of size, either way, that one batch draws from


def train_tagger(
    run: Run, pipeline: Pipeline, composed: list[Label], warm: bool
) -> tuple[Tagger, dict[str, Any]]:
    """Train on simulated and typed mail, and on what `pipeline` reads of `composed` mail and the user's.

    With `warm`, it goes on from the pipeline's tagger. It returns the tagger with its figures.
    """
    settings, seed, shared = run.config.tagger, run.config.seed, run.simulated
    if unknown := set(settings.left_out) - FORMS.keys():
        raise SettingError(f"tagger.left_out may list {', '.join(FORMS)}, not {', '.join(sorted(unknown))}")
    indices = range(FIRST_SIMULATED, FIRST_SIMULATED + settings.simulated)
    simulated = shared(partial(simulated_examples, simulated_mail(run.phrases), seed), indices)
    typed = shared(partial(typed_examples, run.phrases, seed), indices)
    labels = composed + (run.mail if run.config.data.layout == "envelope" else [])
    read = run.cluster.shared(partial(read_examples, pipeline), labels)
    return fit_tagger(
        run, list(simulated), list(typed), list(read), pipeline.chooser.tagger if warm else None
    )


def fit_tagger(
    run: Run, simulated: list[Example], typed: list[Example], read: list[Example], earlier: Tagger | None
) -> tuple[Tagger, dict[str, Any]]:
    settings = run.config.tagger
    simulated, read = (
        [one for one in own if one.style not in settings.left_out] for own in (simulated, read)
    )
    if not (simulated or read):
        raise SettingError("the tagger has nothing to learn from; set tagger.simulated or tagger.mail")
    weights = (
        {name: torch.tensor(array) for name, array in earlier.weights.items()}
        if earlier
        else fresh_weights(settings.characters, settings.lines, settings.layers)
    )
    rates = {"matrix_lr": settings.lr, "lr": settings.lr}
    module = TaggerModule(weights, Optimization(**{**run.config.optimization, **rates}))
    sources = [
        (simulated, 1 - settings.read_share - TYPED_SHARE),
        (typed, TYPED_SHARE),
        (read, settings.read_share),
    ]
    stream = SizedBatches(sources, lambda one: len(one.lines), stacked, settings.batch_size, SPREAD)
    run.fit(module, run.loader(stream, FreshIndices(run.config.data.epoch_batches, run.cluster), 0))
    return module.tagger(), {
        "simulated": len(simulated),
        "typed": len(typed),
        "read": len(read),
        **run.figures(),
    }
