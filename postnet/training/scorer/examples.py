"""The scorer's examples: the features of a piece's candidates, and whose each one is."""

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from postnet.address.matching.judge import Judge, answers_in
from postnet.address.recipient.candidates import MAX_CANDIDATES, Candidate, find_candidates
from postnet.address.recipient.features import Features, describe, same_answers
from postnet.address.recipient.paragraphs import with_whole_cues
from postnet.address.recipient.text_lines import PieceText
from postnet.evaluation.finding import roles_of
from postnet.io.labels import Label
from postnet.pipeline.rounds import Pipeline
from postnet.synthesis.mail.maker import MailMaker
from postnet.training.scorer.simulation import simulated_rounds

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
    maker: MailMaker, judge: Judge, seed: int, indices: Sequence[int]
) -> Iterator[Example]:
    for index in indices:
        plan = maker.plan(seed, index)
        for text, roles in simulated_rounds(plan, random.Random(f"reading {seed} {index}")):
            roles = [
                "other" if plan.choices.fault and role.startswith("recipient") else role for role in roles
            ]
            yield from _example(judge, text, roles, None)


def read_examples(pipeline: Pipeline, labels: Sequence[Label]) -> Iterator[Example]:
    """From both rounds of each piece."""
    for label in labels:
        images = [label.image()]
        first = [
            block.text
            for block in pipeline.first_round(images, "envelope").values()
            if not block.disturbance.spoilt
        ]
        for text in filter(None, [*first, *pipeline.second_round(images)]):
            yield from labelled_example(pipeline.judge, text, label)


def labelled_example(judge: Judge, text: PieceText, label: Label) -> Iterator[Example]:
    return _example(
        judge, text, roles_of(text.lines, label), None if label.all_lines else (label.road, label.number)
    )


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


def _example(judge: Judge, text: PieceText, roles: list[str], place: Place | None) -> Iterator[Example]:
    """None where there is nothing to choose from. Unless all `roles` are known, the true `place` helps."""

    def is_of(role: str, candidate: Candidate) -> bool:
        return role_of.get(text.lines[candidate.address[-1]].box) in (role, f"{role}_copy")

    def names_the_place(candidate: Candidate) -> bool:
        guesses = answers_in(candidate.reading.record)[:1]
        return (
            place is not None
            and all(place)
            and any((guess.address.road, guess.address.number) == place for guess in guesses)
        )

    role_of = {line.box: role for line, role in zip(text.lines, roles, strict=True)}
    text = with_whole_cues(text)
    candidates = find_candidates(judge, text.lines)
    if 0 < len(candidates) <= MAX_CANDIDATES:
        truth = np.array(
            [(is_of("recipient", one) or names_the_place(one), is_of("sender", one)) for one in candidates]
        )
        own, lines = describe(text, candidates)
        yield Example(
            Features(own, lines.astype(np.float16)), same_answers(candidates) @ truth, place is None
        )
