"""Trains the default recogniser: the network, then its subspaces, then its calibration."""

from collections.abc import Mapping
from typing import Any, cast

import torch
from torch import Tensor
from torch.utils.data import ConcatDataset, Dataset, Subset

from postnet.errors import SettingError, TableError
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import RawCandidates, Recognizer
from postnet.synthesis.fonts import FontSet
from postnet.training.data import Batch, DrawnLines, FreshIndices, Mixture, mail_batches
from postnet.training.growth import grow_into
from postnet.training.module import Optimization, RecognizerModule
from postnet.training.run import Run


def train_lines(run: Run, earlier: Recognizer | None) -> tuple[Recognizer, dict[str, Any]]:
    """Train a network, afresh or on from an `earlier` one."""
    config, trainer, cluster, _, phrases, train_fonts, validation_fonts, labels, held_out = run
    data = config.data
    alphabet = phrases.alphabet

    def lines(purpose: str, fonts: FontSet) -> DrawnLines:
        return DrawnLines(f"{purpose} {config.seed}", phrases, fonts, data.batch_size, data.hand_share)

    def predict(batches: Dataset[Batch], count: int) -> tuple[RawCandidates, Tensor]:
        *raw, truth = run.predict(module, batches, count, data.workers)
        return RawCandidates(*raw), truth

    recognizer = _starting_point(config.model, alphabet, earlier)
    module = RecognizerModule(recognizer, Optimization(**config.optimization))
    mail = mail_batches(labels, data.layout, alphabet, data.batch_size)
    if labels and not mail:
        raise TableError(
            "no labelled line was found in the mail's images; check its `lines`, and data.layout"
        )
    if cluster.size > 1:  # each process degrades its lines in its own way
        torch.manual_seed(config.seed * cluster.size + cluster.rank)
    training = Mixture(lines("train", train_fonts), mail, data.mail_share)
    run.fit(
        module,
        # Workers that stay keep their caches of glyphs.
        run.loader(training, FreshIndices(data.epoch_batches, cluster), data.workers, persistent=True),
        run.loader(lines("validation", validation_fonts), range(data.validation_batches), data.workers),
    )
    figures = {name: round(float(value), 4) for name, value in trainer.callback_metrics.items()}

    if data.subspace_batches:
        raw, truth = predict(lines("subspaces", train_fonts), data.subspace_batches)
        recognizer.cpu().subspaces.fit(raw.hidden, truth)
    drawn = Subset(lines("calibration", validation_fonts), range(data.calibration_batches))
    unseen: Any = ConcatDataset(
        [drawn, cast(Any, mail_batches(held_out, data.layout, alphabet, data.batch_size))]
    )
    if len(unseen):
        raw, truth = predict(unseen, len(unseen))
        _calibrate(recognizer.cpu(), raw, truth, refit=data.calibration_batches > 0)

    return recognizer, {"steps": trainer.current_epoch * data.epoch_batches, **figures}


def _starting_point(sizes: Mapping[str, int] | None, alphabet: str, earlier: Recognizer | None) -> Recognizer:
    if earlier and earlier.alphabet != alphabet:
        raise SettingError("the model to start from has another alphabet than this directory needs")
    if earlier and (sizes is None or Architecture(**sizes) == earlier.architecture):
        return earlier.train().requires_grad_()
    if sizes is None:
        raise SettingError("give the sizes under `model`, or a model to start from")
    recognizer = Recognizer(alphabet, Architecture(**sizes))
    if earlier:
        grow_into(earlier.network, recognizer.network)
    return recognizer


def _calibrate(recognizer: Recognizer, raw: RawCandidates, truth: Tensor, refit: bool) -> None:
    chunks = zip(raw.hidden.split(4096), raw.classes.split(4096), strict=True)
    errors = torch.cat([recognizer.subspaces(hidden, classes) for hidden, classes in chunks])
    fit = recognizer.calibration.fit if refit else recognizer.calibration.adjust
    fit(raw.classes, raw.probabilities, errors, raw.classes == truth[:, None])
