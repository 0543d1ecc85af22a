"""Sets up a training run from its configuration, and saves what it made."""

import logging
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import lightning as L
import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from omegaconf import DictConfig

from postnet.address.confidence import Confidence
from postnet.address.directory import Directory
from postnet.address.interpreter import Judge
from postnet.address.text import normalize
from postnet.errors import FontError, SettingError, TableError
from postnet.files import ASSETS
from postnet.labels import Label, read_labels
from postnet.model import CONFIDENCE_FILES, NETWORK_FILES, load_model
from postnet.pipeline import build_pipeline
from postnet.recognition.weights import save_recognizer
from postnet.synthesis.envelopes import EnvelopeMaker
from postnet.synthesis.fonts import FontSet
from postnet.synthesis.phrases import Phrases
from postnet.tables import read_text
from postnet.training.characters import train_characters
from postnet.training.decision import fit_confidence, guesses_of
from postnet.training.lines import train_lines
from postnet.training.mail import split_mail
from postnet.training.run import Run

log = logging.getLogger(__name__)


def train(config: DictConfig) -> Path:
    """Run every stage of `conf/train.yaml`, and return the weights that were written last."""
    networks = _networks(config)
    output, data = Path(config.output), config.data
    start = config.start_from and (ASSETS if config.start_from == "bundled" else Path(config.start_from))
    _check_output(output, start, config.resume)
    L.seed_everything(config.seed)
    if config.threads:
        torch.set_num_threads(config.threads)
    phrases = Phrases(Directory(config.directory), _word_list(data.words))
    fonts, mail = _fonts(config.fonts, data), split_mail(data.mail, data.held_out, data.layout, config.seed)
    method = "default" if config.recognizer == "line" else "paper"
    files = NETWORK_FILES if method == "default" else {"first": "characters.safetensors"}
    before = load_model(start, method, torch.device("cpu")) if start else None
    written = output / files["first"]

    for network, name in files.items():
        if network not in networks:
            if start and (start / name).exists():
                shutil.copyfile(start / name, output / name)
            continue
        checkpoint = output / ("last.ckpt" if network == "first" else "second.ckpt")
        trainer = _trainer(config.trainer, checkpoint)
        run = Run(config, trainer, checkpoint if checkpoint.exists() else None, phrases, *fonts, *mail)
        earlier = before and ((network == "second" and before.second) or before.first)
        recognizer, figures = (
            train_lines(run, cast(Any, earlier)) if method == "default" else train_characters(run)
        )
        record = {"seed": config.seed, "fonts": sorted(fonts[0].names()), **figures}
        written = save_recognizer(recognizer, output / name, record)
    _calibrate_answers(config, method, fonts[1], mail[1], before.confidence if before else Confidence())
    return written


def _networks(config: DictConfig) -> list[str]:
    if config.recognizer not in ("line", "characters"):
        raise SettingError(f"the recognizer must be line or characters, not {config.recognizer!r}")
    if not set(config.networks) <= NETWORK_FILES.keys():
        raise SettingError(f"networks may list first and second, not {config.networks}")
    if "first" not in config.networks and not config.start_from:
        raise SettingError("a model needs its first network: train that, or set start_from")
    return list(config.networks)


def _calibrate_answers(
    config: DictConfig, method: str, fonts: FontSet, held_out: list[Label], before: Confidence
) -> None:
    """From scratch on synthesised and labelled envelopes, or from `before` on held-out mail alone."""
    output, settings = Path(config.output), config.decision
    folders = [Path(folder) for folder in settings.mail]
    if settings.pieces:
        maker = EnvelopeMaker(fonts, settings.hand_share, settings.trap_share)
        list(maker.save(output / "calibration", settings.pieces, config.seed))
        folders.append(output / "calibration")
    labels = [label for folder in folders for label in read_labels(folder)]
    pipeline = replace(
        build_pipeline(method, None, output, config.directory, "cpu"), judge=Judge(config.directory)
    )
    addressed = [label for label in held_out if label.road or label.postcode]
    guesses = [
        *guesses_of(pipeline, labels, "envelope"),
        *guesses_of(pipeline, addressed, config.data.layout),
    ]
    if guesses:
        before = fit_confidence(guesses, Confidence() if labels else before)
    if before.thresholds:
        before.save(output / CONFIDENCE_FILES[method])


def _word_list(path: str | None) -> dict[str, float]:
    if path is None:
        return {}
    rows = [line.split() for line in read_text(Path(path)).splitlines() if line.strip()]
    try:
        return {normalize(word): float(frequency) for word, frequency in rows}
    except ValueError as error:
        raise TableError(f"each line of {path} must be a word and its frequency: {error}") from error


def _check_output(output: Path, start: Path | None, resume: bool) -> None:
    if start and start.resolve() == output.resolve():
        raise SettingError("output must be another folder than start_from, which would be overwritten")
    if resume and not any(output.glob("*.ckpt")):
        raise SettingError(f"{output} holds no checkpoint to resume; set output= to the earlier run's folder")
    if not resume and (any(output.glob("*.ckpt")) or any(output.glob("*.safetensors"))):
        raise SettingError(f"{output} holds an earlier run; add resume=true or choose another output")
    output.mkdir(parents=True, exist_ok=True)


def _fonts(config: DictConfig, data: DictConfig) -> tuple[FontSet, FontSet]:
    train_fonts = FontSet(config.train.print, config.train.hand, data.pen_share, data.digits)
    validation_fonts = FontSet(config.validation.print, config.validation.hand)
    if shared := train_fonts.names() & validation_fonts.names():
        raise FontError(f"validation fonts must not be trained on: {', '.join(sorted(shared))}")
    if data.mail and not data.calibration_batches:  # fine-tuning, which rests on the mail
        return train_fonts, validation_fonts
    if not train_fonts.names():
        log.warning("Training on the bundled font alone; the model will read little else. Set fonts.train.")
    if not validation_fonts.names():
        log.warning(
            "Calibrating on the bundled font alone; confidences will be too high. Set fonts.validation."
        )
    return train_fonts, validation_fonts


def _trainer(settings: Mapping[str, Any], checkpoint: Path) -> L.Trainer:
    output = checkpoint.parent
    return L.Trainer(
        **settings,
        default_root_dir=output,
        logger=CSVLogger(output, "logs"),
        callbacks=[
            ModelCheckpoint(
                output, checkpoint.stem, enable_version_counter=False, save_on_train_epoch_end=True
            )
        ],
        inference_mode=False,  # aligning frames takes a gradient
        num_sanity_val_steps=0,
        enable_model_summary=False,
    )
