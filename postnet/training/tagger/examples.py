"""Makes the tagger's examples: pages that were laid out, read or typed, each with its truth."""

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from postnet.address.tagging.features import Page, describe_piece, describe_text
from postnet.address.tagging.fields import Party
from postnet.address.tagging.network import Inputs
from postnet.address.tagging.tagger import inputs_of
from postnet.address.tagging.text_lines import PieceText, Rectangle
from postnet.io.labels import Label
from postnet.pipeline.rounds import Pipeline
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.mail.scenes import planned_lines
from postnet.synthesis.mail.typed import typed_address
from postnet.synthesis.text.phrases import Phrases
from postnet.training.tagger.simulation import Read, misread, simulated_rounds
from postnet.training.tagger.truth import UNKNOWN, Truth, truths_of

READINGS = 2  # of each piece that is laid out, which costs more than misreading it
MISREAD_SHARE = 0.3  # of the typed addresses, which so stand for crops


class Example(NamedTuple):
    page: Page
    fields: np.ndarray  # (N,), with `UNKNOWN` for each line's start
    lines: np.ndarray  # (L, 3): the party, the block, and whether it is glued
    style: str = ""  # the kind of mail, or the carrier's form


class Examples(NamedTuple):
    inputs: Inputs
    fields: Tensor  # (N,)
    lines: Tensor  # (B, L, 3)


def simulated_examples(maker: MailMaker, seed: int, indices: Sequence[int]) -> Iterator[Example]:
    """Yield misread examples of the pieces at `indices`, which are laid out but not drawn."""
    for index in indices:
        plan, rng = maker.plan(seed, index), random.Random(f"reading {seed} {index}")
        seen = planned_lines(plan.scene)
        for _ in range(READINGS):
            for text, truths in simulated_rounds(plan, seen, rng):
                yield _example(describe_piece(text), truths, plan.style)


def typed_examples(phrases: Phrases, seed: int, indices: Sequence[int]) -> Iterator[Example]:
    for index in indices:
        rng = random.Random(f"typed {seed} {index}")
        errors = rng.uniform(0, 0.12) * (rng.random() < MISREAD_SHARE)
        rows = [(misread(text, errors, rng), glued) for text, glued in typed_address(phrases, rng)]
        read = [Read(text, Rectangle(0, 0, 0, 0), "recipient", 1, glued) for text, glued in rows if text]
        truths = [one.truth._replace(party=Party.RECIPIENT) for one in read]
        yield _example(describe_text([one.text.text for one in read]), truths)


def read_examples(pipeline: Pipeline, labels: Sequence[Label]) -> Iterator[Example]:
    for label in labels:
        for text in both_rounds(pipeline, label):
            yield _example(describe_piece(text), truths_of(text.lines, label), label.kind)


def both_rounds(pipeline: Pipeline, label: Label) -> list[PieceText]:
    """Return what each round reads on a labelled piece, where it reads anything."""
    texts = [one.text for one in pipeline.sightings(label.image(), "envelope") if not one.disturbance.spoilt]
    return [text for text in texts if text and any(line.text for line in text.lines)]


def stacked(examples: Sequence[Example]) -> Examples:
    inputs = inputs_of([one.page for one in examples])
    lines = np.zeros((*inputs.present.shape, 3), np.int64)
    lines[..., 0] = UNKNOWN
    lines[inputs.present > 0] = np.concatenate([one.lines for one in examples])
    fields = np.concatenate([one.fields for one in examples], dtype=np.int64)
    return Examples(Inputs(*map(torch.from_numpy, inputs)), torch.from_numpy(fields), torch.from_numpy(lines))


def _example(page: Page, truths: Sequence[Truth], style: str = "") -> Example:
    fields = np.frombuffer(b"".join(bytes([UNKNOWN]) + one.fields for one in truths), np.uint8)
    lines = np.array([(one.party, one.block, one.glued) for one in truths], np.int32)
    return Example(page._replace(places=page.places.astype(np.float32)), fields, lines, style)
