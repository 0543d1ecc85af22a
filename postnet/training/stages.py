"""Sets up a training run from its configuration, and saves what it made."""

import json
import logging
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import lightning as L
import torch
from omegaconf import DictConfig

from postnet.address.directory.buildings import Directory
from postnet.address.model_files import CHARACTERS_FILE, DETECTOR_FILE, NETWORK_FILES
from postnet.address.parsing.prior import PRIOR_FILE
from postnet.address.recipient.scoring.scorer import SCORER_FILE
from postnet.address.search.confidence import Confidence, load_confidence
from postnet.address.tagging.tagger import TAGGER_FILE
from postnet.detection.learned.finder import LineFinder
from postnet.detection.learned.network import load_detector, save_detector
from postnet.errors import FontError, SettingError, TableError
from postnet.io.crops import holds_crops
from postnet.io.files import ASSETS, own_or_bundled
from postnet.io.labels import Label, read_labels
from postnet.io.tables import read_text
from postnet.io.text import normalize
from postnet.ops.kernels import fast_dtype
from postnet.pipeline.model import load_networks
from postnet.pipeline.rounds import build_pipeline
from postnet.recognition.weights import save_recognizer
from postnet.runtime.cluster import join_cluster
from postnet.runtime.workers import usable_cores
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.text.phrases import Phrases, bundled_phrases
from postnet.training.characters import train_characters
from postnet.training.decision import calibrate_answers
from postnet.training.detector.stage import train_detector
from postnet.training.lines import train_lines
from postnet.training.mail import split_mail, synthesised, training_mail
from postnet.training.prior import train_prior
from postnet.training.resuming import resumed, save_settings
from postnet.training.run import Run
from postnet.training.scorer.stage import train_scorer
from postnet.training.tagger.stage import train_tagger
from postnet.training.trainers import Trainers, device_of

log = logging.getLogger(__name__)

OTHER_FILES = {"detector": DETECTOR_FILE, "prior": PRIOR_FILE, "tagger": TAGGER_FILE, "scorer": SCORER_FILE}


def train(config: DictConfig, overrides: Sequence[str] = ()) -> Path:
    """Run every stage of `conf/train.yaml`, and write a model's folder to `config.output`.

    `overrides` are those that `config` was composed with. A resumed run takes only these, and otherwise its
    own settings. It returns the path of the recogniser that was trained last, or of the first if none was.
    """
    config = resumed(config, overrides) if config.resume else config
    networks = _networks(config)
    _check_decision(config)
    _check_data(config)
    device = device_of(config.trainer.accelerator).type  # a missing one is refused before any work is done
    cluster = join_cluster(device)
    config.output = cluster.gathered(config.output)[0]  # by default it holds the time, and clocks differ
    output, data = Path(config.output), config.data
    start = config.start_from and (ASSETS if config.start_from == "bundled" else Path(config.start_from))
    _check_output(output, start, config.resume)
    trainers = Trainers(config, cluster)
    cluster.wait()
    L.seed_everything(config.seed)
    if config.threads:
        torch.set_num_threads(config.threads)
    has_own_text = config.directory or data.words
    phrases = (
        Phrases(Directory(config.directory), _word_list(data.words)) if has_own_text else bundled_phrases()
    )
    fonts, mail = _fonts(config), split_mail(data.mail, data.held_out, data.layout, config.seed)
    method = "default" if config.recognizer == "line" else "paper"
    files = NETWORK_FILES if method == "default" else {"first": CHARACTERS_FILE}
    first, second = load_networks(start) if start and method == "default" else (None, None)
    written = output / files["first"]

    if cluster.leads:
        save_settings(config, overrides)
    detector = load_detector(own_or_bundled(start, DETECTOR_FILE))
    finder = LineFinder(detector, fast_dtype(torch.device("cpu")))

    def run_for(network: str) -> Run:
        checkpoint = output / ("last.ckpt" if network == "first" else f"{network}.ckpt")
        trainer, earlier = trainers.descending(checkpoint), checkpoint if checkpoint.exists() else None
        return Run(config, network, trainer, trainers, cluster, earlier, phrases, *fonts, *mail)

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
    cores = run.config.threads or usable_cores()
    return given + synthesised(
        training_mail(run.train_fonts), folder, settings.pieces, seed, run.cluster, cores
    )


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


def _check_decision(config: DictConfig) -> None:
    """Refuse now what would otherwise stop the last stage, after all the training."""
    settings = config.decision
    _check_shares(config, "decision", ("composed_share", "hand_share", "trap_share", "unaddressed_share"))
    if not settings.unaddressed_share:
        raise SettingError("decision.unaddressed_share must be above 0")
    for folder in settings.mail:
        read_labels(Path(folder))


def _check_data(config: DictConfig) -> None:
    data = config.data
    if data.workers != "auto" and (not isinstance(data.workers, int) or data.workers < 0):
        raise SettingError(f"data.workers must be auto, or a number from 0 up, not {data.workers!r}")
    for name in ("mail", "crops", "validation_crops"):
        if isinstance(data[name], str | int):
            raise SettingError(f"data.{name} is a list, as in 'data.{name}=[{data[name]}]'")
    _check_shares(config, "data", ("hand_share", "pen_share", "mail_share", "crop_share", "held_out"))
    if misplaced := [place for place in data.mail if holds_crops(Path(place))]:
        raise SettingError(f"{misplaced[0]} holds crops, not mail; use experiment=crops and data.crops")
    trains_lines = config.recognizer == "line" and NETWORK_FILES.keys() & set(config.networks)
    if (data.crops or data.validation_crops) and not trains_lines:
        raise SettingError("only the line recognisers learn from crops; list first or second in networks")


def _check_shares(config: DictConfig, group: str, names: Sequence[str]) -> None:
    for name in names:
        if not isinstance(share := config[group][name], int | float) or not 0 <= share <= 1:
            raise SettingError(f"{group}.{name} must be a number from 0 to 1, not {share!r}")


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
    if not resume and (any(output.glob("*.ckpt")) or any(output.glob("*.safetensors"))):
        raise SettingError(f"{output} holds an earlier run; add resume=true or choose another output")
    output.mkdir(parents=True, exist_ok=True)


def _fonts(config: DictConfig) -> tuple[FontSet, FontSet]:
    seen, unseen, data = config.fonts.train, config.fonts.validation, config.data
    train_fonts = FontSet(seen.print, seen.hand, data.pen_share, data.digits, seen.sheets, seen.latin)
    validation_fonts = FontSet(unseen.print, unseen.hand, sheets=unseen.sheets)
    if shared := train_fonts.names() & validation_fonts.names():
        raise FontError(f"validation fonts must not be trained on: {', '.join(sorted(shared))}")
    if (data.mail or data.crops) and not data.calibration_batches:  # fine-tuning, which rests on those
        return train_fonts, validation_fonts
    if config.networks and not train_fonts.names():
        log.warning("Training on the bundled font alone; the model will read little else. Set fonts.train.")
    if (config.networks or config.decision.pieces) and not validation_fonts.names():
        log.warning(
            "Calibrating on the bundled font alone; confidences will be too high. Set fonts.validation."
        )
    return train_fonts, validation_fonts
