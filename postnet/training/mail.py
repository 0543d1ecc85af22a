"""Prepares the mail that a run learns from: the user's labelled pieces, and synthesised ones."""

import random
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rapidfuzz import fuzz

from postnet.io.labels import Label, LabelledLine, read_labels
from postnet.pipeline.rounds import Pipeline, build_pipeline
from postnet.results import Layout
from postnet.runtime.cluster import Cluster
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.text.phrases import Phrases

HAND_SHARE, UNADDRESSED_SHARE = 0.25, 0.18
SIMULATED_TRAP_SHARE = 0.12
FIRST_SIMULATED = 1_000_000  # an index that no drawn piece of the same seed has
LEAST_LIKENESS = 50  # percent of a line that must be read, unless the lines can be paired in order


def split_mail(
    folders: Sequence[str], held_out: float, layout: Layout, seed: int
) -> tuple[list[Label], list[Label]]:
    """Read labelled folders, and return the pieces to train on and the share `held_out` for calibration.

    Labelled lines that have no box are given that of the line which the bundled model reads most like them.
    """
    labels = [label for folder in folders for label in read_labels(Path(folder))]
    if unboxed := [
        index for index, label in enumerate(labels) if any(line.box is None for line in label.lines)
    ]:
        pipeline = build_pipeline("default", None, None, None, "cpu")
        for index in unboxed:
            labels[index] = _boxed(labels[index], pipeline, layout)
    held = set(random.Random(seed).sample(range(len(labels)), round(held_out * len(labels))))
    return [label for index, label in enumerate(labels) if index not in held], [
        labels[index] for index in sorted(held)
    ]


def training_mail(fonts: FontSet, trap_share: float = 0.0) -> MailMaker:
    """Return a maker of mail to train or calibrate on, which never draws the held-out combinations."""
    return MailMaker(fonts, HAND_SHARE, trap_share, UNADDRESSED_SHARE, "training")


def simulated_mail(phrases: Phrases) -> MailMaker:
    """Return a maker of mail that is only laid out, and so needs no fonts."""
    return MailMaker(
        FontSet(pen_share=1.0), HAND_SHARE, SIMULATED_TRAP_SHARE, UNADDRESSED_SHARE, "training", phrases
    )


def synthesised(
    maker: MailMaker, folder: Path, count: int, seed: int, cluster: Cluster, cores: int
) -> list[Label]:
    """Return the labels of `count` new pieces, which the first process draws into `folder` on `cores`."""
    if not count:
        return []
    if cluster.leads:
        list(maker.save(folder, count, seed, cores))
    cluster.wait()
    return read_labels(folder)


def _boxed(label: Label, pipeline: Pipeline, layout: Layout) -> Label:
    """Find a box for each line among all on the piece, since the model may choose another block."""
    texts = [one.text for one in pipeline.sightings(label.image(), layout) if one.text]
    block = [line for text in texts if not text.whole for line in text.lines if line.text]
    found = [*block, *(line for text in texts if text.whole for line in text.lines)]

    def box_of(index: int, line: LabelledLine) -> tuple[int, ...] | None:
        likeness = [fuzz.ratio(line.text, read.text) for read in found]
        if max(likeness, default=0) >= LEAST_LIKENESS:
            return found[likeness.index(max(likeness))].box
        return block[index].box if len(block) == len(label.lines) else None

    return replace(
        label,
        lines=tuple(
            replace(line, box=line.box or box_of(index, line)) for index, line in enumerate(label.lines)
        ),
    )
