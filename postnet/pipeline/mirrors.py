"""Reads a page again from the other side, where it may be a front camera's mirror image."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np
from torch import Tensor

from postnet.address.recipient.block import character_chances
from postnet.address.search.judge import answers_in
from postnet.address.tagging.text_lines import TextLine
from postnet.pipeline.pages import Reading
from postnet.results import Box, around

# Mean confidence of a page's characters: on synthesised mail at most 0.85 in a mirror, and else over 0.9.
GARBLED, CLEARER = 0.9, 0.1
SHOW_THROUGH = 0.7  # of the paper's brightness; paler writing in reverse is that of the other side


def also_mirrored(
    read: Callable[[list[Tensor]], list[Reading]], images: list[Tensor], readings: list[Reading]
) -> list[Reading]:
    """Read the mirror image of each page that is garbled and has no address, and keep the better reading."""
    readings = readings.copy()
    garbled = [
        index
        for index, reading in enumerate(readings)
        if not answers_in(reading.destination.record) and 0 < _clarity(reading) < GARBLED
    ]
    mirrors = [images[index].flip(2) for index in garbled]
    for index, mirror, again in zip(garbled, mirrors, read(mirrors) if mirrors else (), strict=True):
        if (
            answers_in(again.destination.record)
            and _clarity(again) > _clarity(readings[index]) + CLEARER
            and _is_ink(mirror, again.destination.lines)
        ):
            readings[index] = _flipped(again, mirror.shape[2])
    return readings


def _clarity(reading: Reading) -> float:
    return fmean([chance for line in reading.text.lines for chance in character_chances(line)] or [0])


def _is_ink(image: Tensor, lines: Sequence[TextLine]) -> bool:
    if not lines:
        return False
    x0, y0, x1, y1 = around(line.box for line in lines)
    levels = image[0, y0:y1, x0:x1].numpy()
    dark, light = np.percentile(levels, [1, 99]) if levels.size else (0, 0)
    return bool(dark < SHOW_THROUGH * light)


def _flipped(reading: Reading, width: int) -> Reading:
    """Move the lines to where the image itself has them."""

    def box(own: Box) -> Box:
        return width - own[2], own[1], width - own[0], own[3]

    def lines(own: Sequence[TextLine]) -> list[TextLine]:
        return [
            line._replace(
                box=box(line.box),
                place=line.place._replace(x=width - line.place.x, angle=-line.place.angle),
                words=tuple(replace(word, box=box(word.box)) for word in line.words),
            )
            for line in own
        ]

    destination = reading.destination
    weighed = tuple(one._replace(lines=lines(one.lines)) for one in destination.weighed)
    return Reading(
        destination._replace(lines=lines(destination.lines), weighed=weighed),
        reading.text._replace(lines=lines(reading.text.lines)),
    )
