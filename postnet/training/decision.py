"""Reads labelled mail with a model, and saves the calibration that its answers give."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from omegaconf import DictConfig

from postnet.address.model_files import calibrated_files
from postnet.address.recipient.scoring.scorer import SCORER_FILE
from postnet.address.search.confidence import CONFIDENCE_FILES, Confidence
from postnet.address.tagging.fields import UNIT
from postnet.address.tagging.text_lines import PieceText
from postnet.evaluation.finding import tally
from postnet.evaluation.metrics import first_guess, outcome
from postnet.evaluation.particulars import is_same_part
from postnet.io.labels import Label, read_labels
from postnet.io.manifest import write_manifest
from postnet.pipeline.rounds import Pipeline, build_pipeline
from postnet.results import Layout, Record
from postnet.runtime.cluster import join_cluster
from postnet.runtime.workers import usable_cores
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.mail.maker import MailMaker
from postnet.training.confidence import Guess, fit_confidence
from postnet.training.mail import synthesised, training_mail
from postnet.training.scorer.examples import labelled_example
from postnet.training.scorer.stage import with_fitted_temperature

ENOUGH_CHOICES = 1000


class Read(NamedTuple):
    """What the round that decided a labelled piece found on it."""

    text: PieceText
    label: Label
    layout: Layout


def calibrate_answers(
    config: DictConfig, method: str, device: str, fonts: FontSet, held_out: list[Label], before: Confidence
) -> None:
    """Fit the confidences and thresholds of the model in `config.output`, and save them there.

    With any mail under `config.decision`, which is synthesised in `fonts` or given, the fit starts from
    scratch. With only the user's `held_out` pieces it goes on from `before`. `method` is the preset to read
    with.
    """
    output, settings, cluster = Path(config.output), config.decision, join_cluster(device)
    cores = config.threads or usable_cores()
    composed = round(settings.pieces * settings.composed_share * (method == "default"))
    plain = MailMaker(fonts, settings.hand_share, settings.trap_share, plain=True)
    labels = [
        *(label for folder in settings.mail for label in read_labels(Path(folder))),
        *synthesised(plain, output / "calibration", settings.pieces - composed, config.seed, cluster, cores),
        # Another seed than any training mail has.
        *synthesised(
            training_mail(fonts, settings.trap_share),
            output / "calibration-composed",
            composed,
            -1 - config.seed,
            cluster,
            cores,
        ),
    ]
    cluster.wait()  # for the weights
    addressed = [label for label in held_out if label.road or label.postcode]
    if not (labels or addressed):
        if cluster.leads:
            save_calibration(before, output, method, is_new=False)
        return
    pipeline = build_pipeline(method, None, output, config.directory, device)
    pipeline = replace(pipeline, judge=pipeline.judge.with_confidence(Confidence(), None))
    read = [
        *cluster.shared(partial(texts_of, pipeline, layout="envelope"), labels),
        *cluster.shared(partial(texts_of, pipeline, layout=config.data.layout), addressed),
    ]
    if method == "default" and pipeline.chooser.scorer:
        pipeline = _with_calibrated_scorer(pipeline, read)
        cluster.wait()  # until all have loaded the scorer
        if cluster.leads and pipeline.chooser.scorer:
            pipeline.chooser.scorer.save(output / SCORER_FILE)
    guesses = list(guesses_of(pipeline, read, unaddressed_weight(labels, settings.unaddressed_share)))
    confidence = fit_confidence(guesses, Confidence() if labels else before) if guesses else before
    if cluster.leads:
        save_calibration(confidence, output, method, is_new=bool(guesses))


def save_calibration(confidence: Confidence, model: Path, method: str, is_new: bool) -> None:
    """Write a calibration and the manifest into a model's folder.

    One that is not `is_new`, but handed on from an earlier model, is tied to no files.
    """
    if confidence.thresholds:
        confidence.save(model / CONFIDENCE_FILES[method])
    write_manifest(model, CONFIDENCE_FILES[method] if is_new else None, calibrated_files(model, method))


def texts_of(
    pipeline: Pipeline, labels: Sequence[Label], layout: Layout, batch_size: int = 8
) -> Iterator[Read]:
    """Read labelled pieces, and yield the text from which each was answered."""
    for start in range(0, len(labels), batch_size):
        batch = labels[start : start + batch_size]
        found = pipeline.read_images([label.image() for label in batch], layout)
        yield from (Read(reading.text, label, layout) for label, reading in zip(batch, found, strict=True))


def _with_calibrated_scorer(pipeline: Pipeline, read: Sequence[Read]) -> Pipeline:
    chooser = pipeline.chooser
    assert chooser.scorer
    examples = [
        example
        for text, label, layout in read
        if layout == "envelope"
        for example in labelled_example(pipeline.judge, chooser.tagger, text, label)
    ]
    # A few pieces may make the scorer less sure, but cannot show that it may be surer.
    least = chooser.scorer.temperature if len(examples) < ENOUGH_CHOICES else 0.0
    chooser = chooser._replace(scorer=with_fitted_temperature(chooser.scorer, examples, least))
    return replace(pipeline, chooser=chooser)


def unaddressed_weight(labels: Sequence[Label], share: float) -> float:
    """Return the weight of a piece without a destination, if at most `share` of real mail has none.

    Synthesis draws far more of them than a tray holds, so that their rare errors can be counted.
    """
    addressed = sum(label.is_addressed for label in labels)
    unaddressed = len(labels) - addressed
    if not addressed or unaddressed <= share * len(labels):
        return 1.0
    return share / (1 - share) * addressed / unaddressed


def guesses_of(pipeline: Pipeline, read: Iterable[Read], unaddressed: float = 1.0) -> Iterator[Guess]:
    """Answer each piece, and yield those that have a guess.

    One without a destination weighs `unaddressed`.
    """
    for text, label, layout in read:
        reading = pipeline.answered(text, layout)
        found = reading.destination
        if not found.evidence:
            continue
        right = outcome(first_guess(Record(**vars(found.record))), label) != "wrong"
        chosen = right or (label.is_addressed and not tally(reading, label)["chosen_other"])
        parts = [
            (field in UNIT, (part.evidence, is_same_part(part.text, label.particulars[name])))
            for field, part in found.particulars.parts.items()
            if right and (name := field.name.lower()) in label.particulars
        ]
        names, unit = (tuple(part for of_unit, part in parts if of_unit == kind) for kind in (False, True))
        weight = 1.0 if label.is_addressed else unaddressed
        yield Guess(found.evidence, right, label.handwritten, found.choice, chosen, names, unit, weight)
