"""Sets up a training run from its configuration, and saves what it made."""

import logging
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import lightning as L
import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from omegaconf import DictConfig

from postnet.address.confidence import Confidence, load_confidence
from postnet.address.directory import Directory
from postnet.address.text import normalize
from postnet.cluster import Cluster, join_cluster
from postnet.devices import device_named
from postnet.errors import FontError, SettingError, TableError
from postnet.files import ASSETS
from postnet.model import NETWORK_FILES, load_networks
from postnet.recognition.weights import save_recognizer
from postnet.synthesis.fonts import FontSet
from postnet.synthesis.phrases import Phrases
from postnet.tables import read_text
from postnet.training.characters import train_characters
from postnet.training.decision import calibrate_answers
from postnet.training.lines import train_lines
from postnet.training.mail import split_mail
from postnet.training.run import Run

log = logging.getLogger(__name__)


def train(config: DictConfig) -> Path:
    """Run every stage of `conf/train.yaml`, and return the weights that were written last."""
    networks = _networks(config)
    device = _device(config.trainer.accelerator)
    cluster = join_cluster(device)
    config.output = cluster.gathered(config.output)[0]  # by default it holds the time, and clocks differ
    output, data = Path(config.output), config.data
    start = config.start_from and (ASSETS if config.start_from == "bundled" else Path(config.start_from))
    _check_output(output, start, config.resume)
    cluster.wait()
    L.seed_everything(config.seed)
    if config.threads:
        torch.set_num_threads(config.threads)
    phrases = Phrases(Directory(config.directory), _word_list(data.words))
    fonts, mail = _fonts(config.fonts, data), split_mail(data.mail, data.held_out, data.layout, config.seed)
    method = "default" if config.recognizer == "line" else "paper"
    files = NETWORK_FILES if method == "default" else {"first": "characters.safetensors"}
    first, second = load_networks(start) if start and method == "default" else (None, None)
    written = output / files["first"]

    for network, name in files.items():
        if network not in networks:
            if cluster.leads and start and (start / name).exists():
                shutil.copyfile(start / name, output / name)
            continue
        checkpoint = output / ("last.ckpt" if network == "first" else "second.ckpt")
        trainer = _trainer(config.trainer, cluster, checkpoint)
        run = Run(
            config, trainer, cluster, checkpoint if checkpoint.exists() else None, phrases, *fonts, *mail
        )
        earlier = second if second and network == "second" else first
        recognizer, figures = train_lines(run, earlier) if method == "default" else train_characters(run)
        record = {"seed": config.seed, "fonts": sorted(fonts[0].names()), **figures}
        written = output / name
        if cluster.leads:
            save_recognizer(recognizer, written, record)
    before = load_confidence(start, method) if start else Confidence()
    calibrate_answers(config, method, device, fonts[1], mail[1], before)
    return written


def _device(accelerator: str) -> str:
    """Where the answers are calibrated. This also refuses a missing device before any work is done."""
    if accelerator == "gpu":
        accelerator = "mps" if torch.backends.mps.is_available() else "cuda"
    return device_named(accelerator).type


def _networks(config: DictConfig) -> list[str]:
    if config.recognizer not in ("line", "characters"):
        raise SettingError(f"the recognizer must be line or characters, not {config.recognizer!r}")
    if not set(config.networks) <= NETWORK_FILES.keys():
        raise SettingError(f"networks may list first and second, not {config.networks}")
    if "first" not in config.networks and not config.start_from:
        raise SettingError("a model needs its first network: train that, or set start_from")
    return list(config.networks)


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


def _trainer(settings: Mapping[str, Any], cluster: Cluster, checkpoint: Path) -> L.Trainer:
    output = checkpoint.parent
    if cluster.size > 1:
        machines = cluster.size // cluster.per_machine
        settings = {**settings, "strategy": "ddp", "devices": cluster.per_machine, "num_nodes": machines}
    elif settings["devices"] != 1:
        raise SettingError("leave trainer.devices at 1, and start a process for each device with torchrun")
    return L.Trainer(
        **settings,
        default_root_dir=output,
        logger=CSVLogger(output, "logs"),
        callbacks=[
            ModelCheckpoint(
                output, checkpoint.stem, enable_version_counter=False, save_on_train_epoch_end=True
            )
        ],
        use_distributed_sampler=False,  # which would pad an uneven share with repeats
        inference_mode=False,  # aligning frames takes a gradient
        num_sanity_val_steps=0,
        enable_model_summary=False,
    )
