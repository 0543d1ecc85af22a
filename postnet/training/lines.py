"""Trains the default recogniser: the network, then its subspaces, then its calibration."""

from collections.abc import Mapping
from typing import Any, cast

import torch
from torch.utils.data import ConcatDataset, Dataset, Subset

from postnet.detection.learned.finder import LineFinder
from postnet.errors import SettingError, TableError
from postnet.recognition.alphabet import ENCLOSED
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import Recognizer
from postnet.synthesis.ink.fonts import FontSet
from postnet.training.crops import CropBatches, crop_streams
from postnet.training.data import Batch, DrawnLines, FreshIndices, Mixture, mail_batches
from postnet.training.growth import grow_into
from postnet.training.module import ConfidenceModule, RecognizerModule, SubspaceModule
from postnet.training.optimization import Optimization
from postnet.training.run import Run

CALIBRATION_CROP_BATCHES = 200  # at most


def train_lines(
    run: Run, earlier: Recognizer | None, finder: LineFinder
) -> tuple[Recognizer, dict[str, Any]]:
    """Train a recogniser, afresh or on from an `earlier` one, and return it with its figures.

    `finder` cuts the lines of the user's mail.
    """
    config, cluster, phrases, data = run.config, run.cluster, run.phrases, run.config.data
    train_fonts, validation_fonts, labels = run.train_fonts, run.validation_fonts, run.mail
    sizes = config.model and dict(config.model)
    if sizes and earlier and not data.subspace_batches:  # new classes would be left without subspaces
        sizes["composes"] = earlier.architecture.composes
    recognizer = _starting_point(sizes, phrases.alphabet, earlier)
    alphabet = recognizer.alphabet

    def lines(purpose: str, fonts: FontSet) -> DrawnLines:
        return DrawnLines(
            f"{purpose} {config.seed}", phrases, alphabet, fonts, data.batch_size, data.hand_share
        )

    module = RecognizerModule(recognizer, Optimization(**config.optimization))
    crops, unseen_crops = crop_streams(run, alphabet)
    mail = mail_batches(labels, data.layout, finder, alphabet, data.batch_size)
    if any(label.lines or label.all_lines for label in labels) and not mail:
        raise TableError(
            "no labelled line was found in the mail's images; check its `lines`, and data.layout"
        )
    if cluster.size > 1:  # each process degrades its lines in its own way
        torch.manual_seed(config.seed * cluster.size + cluster.rank)
    training = Mixture(lines("train", train_fonts), mail, data.mail_share, crops, data.crop_share)
    validation = _joined(
        _first(lines("validation", validation_fonts), data.validation_batches),
        _first_crops(unseen_crops, data.validation_batches),
    )
    run.fit(
        module,
        # Workers that stay keep their caches of glyphs.
        run.loader(training, FreshIndices(data.epoch_batches, cluster), run.workers, persistent=True),
        run.loader(validation, range(len(validation)), min(run.workers, len(validation))),
    )
    figures = {"steps": run.trainer.global_step, **run.figures()}

    seen = Mixture(lines("subspaces", train_fonts), [], 0.0, crops, data.crop_share)
    run.fit_once(SubspaceModule(recognizer), seen, data.subspace_batches, run.workers)
    unseen = _joined(
        _first(lines("calibration", validation_fonts), data.calibration_batches),
        mail_batches(run.held_out, data.layout, finder, alphabet, data.batch_size),
        _first_crops(unseen_crops, CALIBRATION_CROP_BATCHES),
    )
    run.fit_once(ConfidenceModule(recognizer, data.calibration_batches > 0), unseen, len(unseen), run.workers)
    return recognizer, figures


def _first(stream: Dataset[Batch], count: int) -> Subset[Batch]:
    return Subset(stream, range(count))


def _first_crops(crops: CropBatches | None, most: int) -> Subset[Batch] | list[Batch]:
    return _first(crops, min(most, crops.distinct)) if crops else []


def _joined(*parts: Subset[Batch] | list[Batch]) -> ConcatDataset[Batch]:
    return ConcatDataset(cast(Any, parts))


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
