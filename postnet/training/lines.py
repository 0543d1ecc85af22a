"""Trains the default recogniser: the network, then its subspaces, then its calibration."""

from collections.abc import Mapping
from typing import Any, cast

import lightning as L
import torch
from torch import Tensor
from torch.utils.data import ConcatDataset, DataLoader, Dataset, Subset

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
    config, trainer, checkpoint, phrases, train_fonts, validation_fonts, labels, held_out = run
    data = config.data
    alphabet = phrases.alphabet

    def lines(purpose: str, fonts: FontSet) -> DrawnLines:
        return DrawnLines(f"{purpose} {config.seed}", phrases, fonts, data.batch_size, data.hand_share)

    def loader(dataset: Dataset[Batch], batches: int, fresh: bool = False) -> DataLoader[Batch]:
        sampler = FreshIndices(batches) if fresh else range(batches)
        keep_glyph_cache = fresh and data.workers > 0
        return DataLoader(
            dataset, None, sampler=sampler, num_workers=data.workers, persistent_workers=keep_glyph_cache
        )

    recognizer = _starting_point(config.model, alphabet, earlier)
    module = RecognizerModule(recognizer, Optimization(**config.optimization))
    mail = mail_batches(labels, data.layout, alphabet, data.batch_size)
    if labels and not mail:
        raise TableError(
            "no labelled line was found in the mail's images; check its `lines`, and data.layout"
        )
    trainer.fit(
        module,
        loader(Mixture(lines("train", train_fonts), mail, data.mail_share), data.epoch_batches, fresh=True),
        loader(lines("validation", validation_fonts), data.validation_batches),
        ckpt_path=checkpoint,
        weights_only=True,
    )
    figures = {name: round(float(value), 4) for name, value in trainer.callback_metrics.items()}

    if data.subspace_batches:
        raw, truth = _predict(trainer, module, loader(lines("subspaces", train_fonts), data.subspace_batches))
        recognizer.cpu().subspaces.fit(raw.hidden, truth)
    drawn = Subset(lines("calibration", validation_fonts), range(data.calibration_batches))
    unseen: Any = ConcatDataset(
        [drawn, cast(Any, mail_batches(held_out, data.layout, alphabet, data.batch_size))]
    )
    if len(unseen):
        raw, truth = _predict(trainer, module, loader(unseen, len(unseen)))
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


def _predict(
    trainer: L.Trainer, module: RecognizerModule, loader: DataLoader[Batch]
) -> tuple[RawCandidates, Tensor]:
    batches, truths = zip(*trainer.predict(module, loader) or [], strict=True)
    return RawCandidates(*map(torch.cat, zip(*batches, strict=True))), torch.cat(truths)


def _calibrate(recognizer: Recognizer, raw: RawCandidates, truth: Tensor, refit: bool) -> None:
    chunks = zip(raw.hidden.split(4096), raw.classes.split(4096), strict=True)
    errors = torch.cat([recognizer.subspaces(hidden, classes) for hidden, classes in chunks])
    fit = recognizer.calibration.fit if refit else recognizer.calibration.adjust
    fit(raw.classes, raw.probabilities, errors, raw.classes == truth[:, None])
