"""Makes the scorer's examples: the features of a piece's candidates, and whose each one is."""

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from postnet.address.recipient.candidates import MAX_BLOCKS, Candidate, find_candidates
from postnet.address.recipient.scoring.cues import with_whole_cues
from postnet.address.recipient.scoring.features import Features, describe, same_answers
from postnet.address.search.judge import Judge
from postnet.address.tagging.blocks import find_blocks
from postnet.address.tagging.features import describe_piece
from postnet.address.tagging.fields import Party
from postnet.address.tagging.tagger import Tagger
from postnet.address.tagging.text_lines import PieceText
from postnet.io.labels import Label
from postnet.pipeline.rounds import Pipeline
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.mail.scenes import planned_lines
from postnet.training.tagger.examples import both_rounds
from postnet.training.tagger.simulation import simulated_rounds
from postnet.training.tagger.truth import Truth, truths_of

Place = tuple[str | None, str | None]  # a road and a number


class Example(NamedTuple):
    features: Features
    truth: np.ndarray  # (C, 2): whether each candidate is the recipient's, and the sender's
    sender_known: bool


class Examples(NamedTuple):
    own: Tensor
    lines: Tensor
    truth: Tensor
    sender_known: Tensor


def simulated_examples(
    maker: MailMaker, judge: Judge, tagger: Tagger, seed: int, indices: Sequence[int]
) -> Iterator[Example]:
    """Yield the examples of the pieces at `indices`, which are laid out but not drawn."""
    for index in indices:
        plan = maker.plan(seed, index)
        for text, truths in simulated_rounds(
            plan, planned_lines(plan.scene), random.Random(f"reading {seed} {index}")
        ):
            yield from _example(judge, tagger, text, truths, None)


def read_examples(pipeline: Pipeline, labels: Sequence[Label]) -> Iterator[Example]:
    """Read labelled pieces in both rounds, and yield the example of each that has a candidate."""
    for label in labels:
        for text in both_rounds(pipeline, label):
            yield from labelled_example(pipeline.judge, pipeline.chooser.tagger, text, label)


def labelled_example(judge: Judge, tagger: Tagger, text: PieceText, label: Label) -> Iterator[Example]:
    place = None if label.all_lines else (label.road, label.number)
    return _example(judge, tagger, text, truths_of(text.lines, label), place)


def stacked(examples: Sequence[Example]) -> Examples:
    def padded(arrays: list[np.ndarray]) -> Tensor:
        batch = np.zeros((len(arrays), *np.max([array.shape for array in arrays], 0)), np.float32)
        for row, array in zip(batch, arrays, strict=True):
            row[tuple(map(slice, array.shape))] = array
        return torch.from_numpy(batch)

    return Examples(
        padded([one.features.own for one in examples]),
        padded([one.features.lines for one in examples]),
        padded([one.truth for one in examples]),
        torch.tensor([one.sender_known for one in examples]),
    )


def _example(
    judge: Judge, tagger: Tagger, text: PieceText, truths: list[Truth], place: Place | None
) -> Iterator[Example]:
    """Yield an example if there is a candidate. Unless all parties are known, the true `place` helps."""

    def is_of(party: Party, candidate: Candidate) -> bool:
        return party_of.get(text.lines[candidate.block.address[-1]].box) == party

    party_of = {line.box: truth.party for line, truth in zip(text.lines, truths, strict=True)}
    text = with_whole_cues(text)
    blocks = find_blocks(text.lines, tagger.tag(describe_piece(text))) if text.lines else []
    if candidates := find_candidates(judge, blocks if len(blocks) <= MAX_BLOCKS else []):
        truth = np.array(
            [
                (
                    is_of(Party.RECIPIENT, one) or (place is not None and one.place == place),
                    is_of(Party.SENDER, one),
                )
                for one in candidates
            ]
        )
        own, lines = describe(text, candidates)
        yield Example(
            Features(own, lines.astype(np.float16)), same_answers(candidates) @ truth, place is None
        )
