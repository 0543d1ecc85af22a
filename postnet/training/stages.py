"""A training run: the network, then its subspaces, then its calibration."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import lightning as L
import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from omegaconf import DictConfig
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from postnet.address.directory import Directory
from postnet.address.text import normalize
from postnet.errors import FontError, SettingError, TableError
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import RawCandidates, Recognizer
from postnet.recognition.weights import load_recognizer, save_recognizer
from postnet.synthesis.fonts import FontSet
from postnet.synthesis.phrases import Phrases
from postnet.tables import read_text
from postnet.training.data import Batch, DrawnLines, FreshIndices, Mixture, mail_batches
from postnet.training.module import Optimization, RecognizerModule

log = logging.getLogger(__name__)


def train(config: DictConfig) -> Path:
    """Run every stage of `conf/train.yaml`, and return the model file."""
    output, data = Path(config.output), config.data
    checkpoint = _checkpoint_to_resume(output, config.resume)
    L.seed_everything(config.seed)
    if config.threads:
        torch.set_num_threads(config.threads)
    phrases = Phrases(Directory(config.directory), _word_list(data.words))
    alphabet = phrases.alphabet
    train_fonts, validation_fonts = _fonts(config.fonts, data)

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
    trainer = _trainer(config.trainer, output)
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

    steps = trainer.current_epoch * data.epoch_batches
    record = {"seed": config.seed, "steps": steps, "fonts": sorted(train_fonts.names()), **figures}
    return save_recognizer(recognizer, output, record)


def _first_recognizer(config: DictConfig, alphabet: str) -> Recognizer:
    if config.start_from is None:
        return Recognizer(alphabet, Architecture(**config.model))
    recognizer = load_recognizer(None if config.start_from == "bundled" else config.start_from)
    if recognizer.alphabet != alphabet:
        raise SettingError(f"the model {config.start_from} has another alphabet than this directory needs")
    return recognizer.train().requires_grad_()


def _word_list(path: str | None) -> dict[str, float]:
    if path is None:
        return {}
    rows = [line.split() for line in read_text(Path(path)).splitlines() if line.strip()]
    try:
        return {normalize(word): float(frequency) for word, frequency in rows}
    except ValueError as error:
        raise TableError(f"each line of {path} must be a word and its frequency: {error}") from error


def _checkpoint_to_resume(output: Path, resume: bool) -> Path | None:
    checkpoint = output / "last.ckpt"
    if resume and not checkpoint.exists():
        raise SettingError(f"there is no {checkpoint} to resume; set output= to the earlier run's folder")
    if checkpoint.exists() and not resume:
        raise SettingError(f"{output} holds an earlier run; add resume=true or choose another output")
    return checkpoint if resume else None


def _fonts(config: DictConfig, data: DictConfig) -> tuple[FontSet, FontSet]:
    train_fonts = FontSet(config.train.print, config.train.hand, data.pen_share, data.digits)
    validation_fonts = FontSet(config.validation.print, config.validation.hand)
    if shared := train_fonts.names() & validation_fonts.names():
        raise FontError(f"validation fonts must not be trained on: {', '.join(sorted(shared))}")
    if not train_fonts.names():
        log.warning("Training on the bundled font alone; the model will read little else. Set fonts.train.")
    if not validation_fonts.names():
        log.warning(
            "Calibrating on the bundled font alone; confidences will be too high. Set fonts.validation."
        )
    return train_fonts, validation_fonts


def _trainer(settings: Mapping[str, Any], output: Path) -> L.Trainer:
    return L.Trainer(
        **settings,
        default_root_dir=output,
        logger=CSVLogger(output, "logs"),
        callbacks=[
            ModelCheckpoint(output, "last", enable_version_counter=False, save_on_train_epoch_end=True)
        ],
        inference_mode=False,  # aligning frames takes a gradient
        num_sanity_val_steps=0,
        enable_model_summary=False,
    )


def _predict(
    trainer: L.Trainer, module: RecognizerModule, loader: DataLoader[Batch]
) -> tuple[RawCandidates, Tensor]:
    batches, truths = zip(*trainer.predict(module, loader) or [], strict=True)
    return RawCandidates(*map(torch.cat, zip(*batches, strict=True))), torch.cat(truths)


def _calibrate(recognizer: Recognizer, raw: RawCandidates, truth: Tensor) -> None:
    chunks = zip(raw.hidden.split(4096), raw.classes.split(4096), strict=True)
    errors = torch.cat([recognizer.subspaces(hidden, classes) for hidden, classes in chunks])
    recognizer.calibration.fit(raw.classes, raw.probabilities, errors, raw.classes == truth[:, None])
