"""Trains the default recogniser: the network, then its subspaces, then its calibration."""

from pathlib import Path
from typing import Any

import lightning as L
import torch
from omegaconf import DictConfig
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from postnet.errors import SettingError
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import RawCandidates, Recognizer
from postnet.recognition.weights import load_recognizer
from postnet.synthesis.fonts import FontSet
from postnet.training.data import Batch, DrawnLines, FreshIndices, Mixture, mail_batches
from postnet.training.growth import grow_into
from postnet.training.module import Optimization, RecognizerModule
from postnet.training.run import Run


def train_lines(run: Run) -> tuple[Recognizer, dict[str, Any]]:
    config, trainer, checkpoint, phrases, train_fonts, validation_fonts = run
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

    recognizer = _first_recognizer(config, alphabet)
    module = RecognizerModule(recognizer, Optimization(**config.optimization))
    mail = mail_batches([Path(folder) for folder in data.mail], alphabet, data.batch_size)
    trainer.fit(
        module,
        loader(Mixture(lines("train", train_fonts), mail, data.mail_share), data.epoch_batches, fresh=True),
        loader(lines("validation", validation_fonts), data.validation_batches),
        ckpt_path=checkpoint,
        weights_only=True,
    )
    figures = {name: round(float(value), 4) for name, value in trainer.callback_metrics.items()}

    raw, truth = _predict(trainer, module, loader(lines("subspaces", train_fonts), data.subspace_batches))
    recognizer.cpu().subspaces.fit(raw.hidden, truth)
    raw, truth = _predict(
        trainer, module, loader(lines("calibration", validation_fonts), data.calibration_batches)
    )
    _calibrate(recognizer.cpu(), raw, truth)

    return recognizer, {"steps": trainer.current_epoch * data.epoch_batches, **figures}


def _first_recognizer(config: DictConfig, alphabet: str) -> Recognizer:
    earlier = config.start_from and load_recognizer(
        None if config.start_from == "bundled" else config.start_from
    )
    if earlier and earlier.alphabet != alphabet:
        raise SettingError(f"the model {config.start_from} has another alphabet than this directory needs")
    recognizer = Recognizer(alphabet, Architecture(**config.model))
    if earlier:
        grow_into(earlier.network, recognizer.network)
    return recognizer


def _predict(
    trainer: L.Trainer, module: RecognizerModule, loader: DataLoader[Batch]
) -> tuple[RawCandidates, Tensor]:
    batches, truths = zip(*trainer.predict(module, loader) or [], strict=True)
    return RawCandidates(*map(torch.cat, zip(*batches, strict=True))), torch.cat(truths)


def _calibrate(recognizer: Recognizer, raw: RawCandidates, truth: Tensor) -> None:
    chunks = zip(raw.hidden.split(4096), raw.classes.split(4096), strict=True)
    errors = torch.cat([recognizer.subspaces(hidden, classes) for hidden, classes in chunks])
    recognizer.calibration.fit(raw.classes, raw.probabilities, errors, raw.classes == truth[:, None])
