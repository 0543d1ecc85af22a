"""Trains the default recogniser: the network, then its subspaces, then its calibration."""

from collections.abc import Mapping
from typing import Any, cast

import torch
from torch import Tensor
from torch.utils.data import ConcatDataset, Dataset, Subset

from postnet.detection.learned.finder import LineFinder
from postnet.errors import SettingError, TableError
from postnet.recognition.alphabet import ENCLOSED
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.scoring import RawCandidates
from postnet.synthesis.ink.fonts import FontSet
from postnet.training.data import Batch, DrawnLines, FreshIndices, Mixture, mail_batches
from postnet.training.growth import grow_into
from postnet.training.module import RecognizerModule
from postnet.training.optimization import Optimization
from postnet.training.run import Run


def train_lines(
    run: Run, earlier: Recognizer | None, finder: LineFinder
) -> tuple[Recognizer, dict[str, Any]]:
    """Train a recogniser, afresh or on from an `earlier` one, and return it with its figures.

    `finder` cuts the lines of the user's mail.
    """
    config, trainer, cluster, _, phrases, train_fonts, validation_fonts, labels, held_out = run
    data = config.data
    sizes = config.model and dict(config.model)
    if sizes and earlier and not data.subspace_batches:  # new classes would be left without subspaces
        sizes["composes"] = earlier.architecture.composes
    recognizer = _starting_point(sizes, phrases.alphabet, earlier)
    alphabet = recognizer.alphabet

    def lines(purpose: str, fonts: FontSet) -> DrawnLines:
        return DrawnLines(
            f"{purpose} {config.seed}", phrases, alphabet, fonts, data.batch_size, data.hand_share
        )

    def predict(batches: Dataset[Batch], count: int) -> tuple[RawCandidates, Tensor]:
        *raw, truth = run.predict(module, batches, count, data.workers)
        return RawCandidates(*raw), truth

    module = RecognizerModule(recognizer, Optimization(**config.optimization))
    mail = mail_batches(labels, data.layout, finder, alphabet, data.batch_size)
    if any(label.lines or label.all_lines for label in labels) and not mail:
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
    figures = run.figures()

    if data.subspace_batches:
        raw, truth = predict(lines("subspaces", train_fonts), data.subspace_batches)
        recognizer.cpu().fit_subspaces(raw.hidden, truth)
    drawn = Subset(lines("calibration", validation_fonts), range(data.calibration_batches))
    unseen: Any = ConcatDataset(
        [drawn, cast(Any, mail_batches(held_out, data.layout, finder, alphabet, data.batch_size))]
    )
    if len(unseen):
        raw, truth = predict(unseen, len(unseen))
        _calibrate(recognizer.cpu(), raw, truth, refit=data.calibration_batches > 0)

    return recognizer, {"steps": trainer.current_epoch * data.epoch_batches, **figures}


def _starting_point(sizes: Mapping[str, Any] | None, alphabet: str, earlier: Recognizer | None) -> Recognizer:
    if earlier and earlier.listed.removesuffix(ENCLOSED) != alphabet:
        raise SettingError("the model to start from has another alphabet than this directory needs")
    if earlier and (sizes is None or Architecture(**sizes) == earlier.architecture):
        return earlier.train().requires_grad_()
    if sizes is None:
        raise SettingError("give the sizes under `model`, or a model to start from")
    architecture = Architecture(**sizes)
    recognizer = Recognizer(alphabet + ENCLOSED * architecture.composes, architecture)
    if earlier:
        grow_into(earlier.network, network := recognizer.network)
        if network.composer and not earlier.network.composer:
            network.composer.start_from(recognizer.listed, network.mlp.weights(), network.mlp.bias)
    return recognizer


def _calibrate(recognizer: Recognizer, raw: RawCandidates, truth: Tensor, refit: bool) -> None:
    chunks = map(RawCandidates, *(part.split(4096) for part in raw))
    scoring = recognizer.scoring()
    errors = torch.cat(list(map(scoring.errors, chunks)))
    fit = recognizer.calibration.fit if refit else recognizer.calibration.adjust
    fit(scoring.rows(raw.classes), raw.probabilities, errors, raw.classes == truth[:, None])
