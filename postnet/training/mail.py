"""A user's labelled mail, made ready for training."""

import random
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rapidfuzz import fuzz

from postnet.labels import Label, LabelledLine, read_labels
from postnet.reader import Reader
from postnet.results import Layout, Record

LEAST_LIKENESS = 50  # percent of a line that must be read, unless the lines can be paired in order


def split_mail(
    folders: Sequence[str], held_out: float, layout: Layout, seed: int
) -> tuple[list[Label], list[Label]]:
    """The pieces to train on, and those held out for calibration. Lines that have no box are given one."""
    labels = [label for folder in folders for label in read_labels(Path(folder))]
    if unboxed := [
        index for index, label in enumerate(labels) if any(line.box is None for line in label.lines)
    ]:
        reader = Reader()
        for index in unboxed:
            labels[index] = _boxed(labels[index], reader.read(labels[index].path, layout=layout))
    held = set(random.Random(seed).sample(range(len(labels)), round(held_out * len(labels))))
    return [label for index, label in enumerate(labels) if index not in held], [
        labels[index] for index in sorted(held)
    ]


def _boxed(label: Label, record: Record) -> Label:
    def box_of(index: int, line: LabelledLine) -> tuple[int, ...] | None:
        likeness = [fuzz.ratio(line.text, read.text) for read in record.lines]
        if max(likeness, default=0) >= LEAST_LIKENESS:
            return record.lines[likeness.index(max(likeness))].box
        return record.lines[index].box if len(record.lines) == len(label.lines) else None

    return replace(
        label,
        lines=tuple(
            replace(line, box=line.box or box_of(index, line)) for index, line in enumerate(label.lines)
        ),
    )
