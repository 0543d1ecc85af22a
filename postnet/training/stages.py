"""Sets up a training run from its configuration, and saves what it made."""

import json
import logging
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import lightning as L
import torch
from hydra.core.hydra_config import HydraConfig
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from omegaconf import DictConfig, OmegaConf

from postnet.address.directory.buildings import Directory
from postnet.address.model_files import CHARACTERS_FILE, DETECTOR_FILE, NETWORK_FILES
from postnet.address.parsing.prior import PRIOR_FILE
from postnet.address.recipient.scoring.scorer import SCORER_FILE
from postnet.address.search.confidence import Confidence, load_confidence
from postnet.address.tagging.tagger import TAGGER_FILE
from postnet.detection.learned.finder import LineFinder
from postnet.detection.learned.network import load_detector, save_detector
from postnet.errors import FontError, SettingError, TableError
from postnet.io.files import ASSETS, own_or_bundled
from postnet.io.labels import Label, read_labels
from postnet.io.tables import read_text
from postnet.io.text import normalize
from postnet.pipeline.model import load_networks
from postnet.pipeline.rounds import build_pipeline
from postnet.recognition.weights import save_recognizer
from postnet.runtime.cluster import Cluster, join_cluster
from postnet.runtime.devices import device_named, fast_dtype, has_bfloat16
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.text.phrases import Phrases
from postnet.training.characters import train_characters
from postnet.training.decision import calibrate_answers
from postnet.training.detector.stage import train_detector
from postnet.training.lines import train_lines
from postnet.training.mail import split_mail, synthesised, training_mail
from postnet.training.prior import train_prior
from postnet.training.run import Run
from postnet.training.scorer.stage import train_scorer
from postnet.training.tagger.stage import train_tagger

log = logging.getLogger(__name__)

OTHER_FILES = {"detector": DETECTOR_FILE, "prior": PRIOR_FILE, "tagger": TAGGER_FILE, "scorer": SCORER_FILE}


def train(config: DictConfig) -> Path:
    """Run every stage of `conf/train.yaml`, and write a model's folder to `config.output`.

    It returns the path of the recogniser that was trained last, or of the first one if none was.
    """
    networks = _networks(config)
    _check_decision(config.decision)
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
    fonts, mail = _fonts(config), split_mail(data.mail, data.held_out, data.layout, config.seed)
    method = "default" if config.recognizer == "line" else "paper"
    files = NETWORK_FILES if method == "default" else {"first": CHARACTERS_FILE}
    first, second = load_networks(start) if start and method == "default" else (None, None)
    written = output / files["first"]

    if cluster.leads:
        _save_settings(config, output / ".hydra")
    detector = load_detector(own_or_bundled(start, DETECTOR_FILE))
    finder = LineFinder(detector, fast_dtype(torch.device("cpu")))

    def run_for(network: str) -> Run:
        checkpoint = output / ("last.ckpt" if network == "first" else f"{network}.ckpt")
        trainer = _trainer(config.trainer, cluster, checkpoint)
        return Run(
            config, trainer, cluster, checkpoint if checkpoint.exists() else None, phrases, *fonts, *mail
        )

    def record(figures: dict[str, Any]) -> dict[str, Any]:
        return {"seed": config.seed, "fonts": sorted(fonts[0].names()), **figures}

    for network in filter(networks.__contains__, files):
        run, earlier = run_for(network), second if second and network == "second" else first
        recognizer, figures = (
            train_lines(run, earlier, finder) if method == "default" else train_characters(run)
        )
        written = output / files[network]
        if cluster.leads:
            save_recognizer(recognizer, written, record(figures))
    # Only now, so that a run whose mail is refused leaves nothing that would stop the next.
    # The tagger and the scorer go on from their copies. A scorer would overrule a new tagger, and is dropped.
    replaced = set(networks) - {"tagger", "scorer"} | (
        {"scorer"} - set(networks) if "tagger" in networks else set()
    )
    for network, name in (files | OTHER_FILES).items():
        if network not in replaced and cluster.leads and start and (start / name).exists():
            shutil.copyfile(start / name, output / name)
    if "detector" in networks:
        run, settings = run_for("detector"), config.detector
        composed = _composed(run, settings, output / "detector-mail", config.seed)
        detector, figures = train_detector(run, composed, detector if start and settings.warm_start else None)
        if cluster.leads:
            save_detector(detector, output / DETECTOR_FILE, record(figures))
    if "prior" in networks and cluster.leads:
        train_prior(phrases, config.prior.lines, config.seed).save(output / PRIOR_FILE)
    for offset, (network, fit) in enumerate({"tagger": train_tagger, "scorer": train_scorer}.items()):
        if network in networks:
            run, settings = run_for(network), config[network]
            labels = _composed(run, settings, output / f"{network}-mail", config.seed + 2 - offset)
            cluster.wait()  # for the weights
            pipeline = build_pipeline("default", None, output, config.directory, device)
            fitted: Any
            fitted, figures = fit(run, pipeline, labels, bool(start and settings.warm_start))
            if cluster.leads:
                fitted._replace(training=json.dumps(record(figures))).save(output / OTHER_FILES[network])
    before = load_confidence(start, method) if start else Confidence()
    calibrate_answers(config, method, device, fonts[1], mail[1], before)
    return written


def _composed(run: Run, settings: DictConfig, folder: Path, seed: int) -> list[Label]:
    """Label a stage's own `mail`, and its `pieces`, which are composed in the training fonts."""
    given = [label for place in settings.mail for label in read_labels(Path(place))]
    return given + synthesised(training_mail(run.train_fonts), folder, settings.pieces, seed, run.cluster)


def _device(accelerator: str) -> str:
    """Name the device that calibrates the answers. A missing one is refused before any work is done."""
    if accelerator == "gpu":
        accelerator = "mps" if torch.backends.mps.is_available() else "cuda"
    return device_named(accelerator).type


def _networks(config: DictConfig) -> list[str]:
    if config.recognizer not in ("line", "characters"):
        raise SettingError(f"the recognizer must be line or characters, not {config.recognizer!r}")
    if not set(config.networks) <= {*NETWORK_FILES, *OTHER_FILES}:
        raise SettingError(
            f"networks may list first, second, detector, prior, tagger and scorer, not {config.networks}"
        )
    if config.recognizer != "line" and OTHER_FILES.keys() & set(config.networks):
        raise SettingError("the paper's recogniser has no detector, prior, tagger or scorer")
    if "first" not in config.networks and not config.start_from:
        raise SettingError("a model needs its first network: train that, or set start_from")
    return list(config.networks)


def _check_decision(settings: DictConfig) -> None:
    """Refuse now what would otherwise stop the last stage, after all the training."""
    for name in ("composed_share", "hand_share", "trap_share", "unaddressed_share"):
        if not isinstance(share := settings[name], int | float) or not 0 <= share <= 1:
            raise SettingError(f"decision.{name} must be a number from 0 to 1, not {share!r}")
    if not settings.unaddressed_share:
        raise SettingError("decision.unaddressed_share must be above 0")
    for folder in settings.mail:
        read_labels(Path(folder))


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


def _save_settings(config: DictConfig, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    OmegaConf.save(config, folder / "config.yaml")
    if HydraConfig.initialized():
        OmegaConf.save({"hydra": HydraConfig.get()}, folder / "hydra.yaml")
        OmegaConf.save(HydraConfig.get().overrides.task, folder / "overrides.yaml")


def _fonts(config: DictConfig) -> tuple[FontSet, FontSet]:
    seen, unseen, data = config.fonts.train, config.fonts.validation, config.data
    train_fonts = FontSet(seen.print, seen.hand, data.pen_share, data.digits, seen.sheets, seen.latin)
    validation_fonts = FontSet(unseen.print, unseen.hand, sheets=unseen.sheets)
    if shared := train_fonts.names() & validation_fonts.names():
        raise FontError(f"validation fonts must not be trained on: {', '.join(sorted(shared))}")
    if data.mail and not data.calibration_batches:  # fine-tuning, which rests on the mail
        return train_fonts, validation_fonts
    if config.networks and not train_fonts.names():
        log.warning("Training on the bundled font alone; the model will read little else. Set fonts.train.")
    if (config.networks or config.decision.pieces) and not validation_fonts.names():
        log.warning(
            "Calibrating on the bundled font alone; confidences will be too high. Set fonts.validation."
        )
    return train_fonts, validation_fonts


def _trainer(settings: Mapping[str, Any], cluster: Cluster, checkpoint: Path) -> L.Trainer:
    output = checkpoint.parent
    if settings["precision"] == "auto":
        is_native = has_bfloat16(device_named(_device(settings["accelerator"])))
        settings = {**settings, "precision": "bf16-mixed" if is_native else "32-true"}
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
