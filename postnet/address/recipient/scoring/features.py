"""Describes each candidate to the scorer: by itself, and by how every line on the piece stands to it.

All is measured in the whole where the candidate is upright, and in the heights of its own lines, so neither
the resolution nor the way that the piece lies counts.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from postnet.address.recipient.candidates import Candidate
from postnet.address.recipient.scoring.signs import Signs, signs_of
from postnet.address.search.judge import answers_in
from postnet.address.tagging.geometry import bounds, direction, distances, level_boxes, places_of
from postnet.address.tagging.text_lines import PieceText, TextLine
from postnet.io.text import is_syllable

MAX_DESCRIBED_LINES = 56  # that are described: the telling ones first, and then the nearest
OWN_FEATURES, LINE_FEATURES = 19 + len(Signs._fields), 28 + len(Signs._fields)
OFFERED = 0.02  # confidence from which a syllable may be the one that a line repeats
FAR = 100.0  # line heights, which stands for "there is none"


class Features(NamedTuple):
    """The features of `C` candidates and `L` lines. Training stacks these, and pads with zeros."""

    own: np.ndarray  # (C, OWN_FEATURES); the first is always 1
    lines: np.ndarray  # (C, L, LINE_FEATURES); the same


def describe(piece: PieceText, candidates: Sequence[Candidate]) -> Features:
    """Compute the features of a piece's candidates, of which there must be at least one."""
    lines, places = piece.lines, places_of(piece.lines)
    signs = np.array([signs_of(line.text) for line in lines], float)
    states = np.array(
        [(not line.text and not line.struck, line.struck, _doubt(line)) for line in lines], float
    )
    angles = [direction(places[one.block.address]) for one in candidates]
    boxes = [level_boxes(places, angle) for angle in angles]
    blocks = [bounds(own[one.block.lines]) for own, one in zip(boxes, candidates, strict=True)]
    units = np.array([places[one.block.address, 3].mean() for one in candidates])
    apart = np.array([distances(*pair) for pair in zip(boxes, blocks, strict=True)]) / units[:, None]
    # A cue stands above its block or left of it, so what is below or on the right counts as further off.
    behind = np.array([((own[:, :2] > block[2:]).any(1)) for own, block in zip(boxes, blocks, strict=True)])
    cue_apart = apart + behind * (3 + apart)
    member, of_address = np.zeros((2, len(candidates), len(lines)))
    for number, one in enumerate(candidates):
        member[number, one.block.lines] = of_address[number, one.block.address] = 1
    same = same_answers(candidates)
    echoes = np.array([_echoes(lines, one) for one in candidates]) * (1 - of_address.max(0))
    usual = float(np.median(places[:, 3]))
    whole = np.array([[piece.size[0] / 2, piece.size[1] / 2, *piece.size, 0]])

    def one_candidate(number: int) -> tuple[np.ndarray, np.ndarray]:
        one, box, block, unit = candidates[number], boxes[number], blocks[number], units[number]
        others, rivals = np.arange(len(candidates)) != number, ~same[number]
        text, image = bounds(box), level_boxes(whole, angles[number])[0]
        middle = (box[:, :2] + box[:, 2:]) / 2
        turn = places[:, 4] - angles[number]
        own = [
            1,
            piece.whole,
            *_within(block.reshape(2, 2), text).flat,
            *_within(block.reshape(2, 2), image).flat,
            np.log((text[2] - text[0]) / (text[3] - text[1])),
            np.log((image[2] - image[0]) / (image[3] - image[1])),
            np.log(unit / usual),
            np.log(unit / np.hypot(*(text[2:] - text[:2]))) + 3.5,
            3 * np.log(unit / units[rivals].max()) if rivals.any() else 0,
            np.log(len(one.block.lines)),
            np.log1p(rivals.sum()),
            np.log1p((same[number] & others).sum()),
            np.log(len(lines)) - 2,
            *signs[one.block.lines].max(0),
        ]
        lengths = [
            *(box[:, [0, 2, 0, 1, 3, 1]] - block[[0, 0, 2, 1, 1, 3]]).T / unit,
            (middle[:, 1] - middle[one.block.address, 1].mean()) / unit,
            apart[number],
            apart[others].min(0, initial=FAR) - apart[number],
            cue_apart[others].min(0, initial=FAR) - cue_apart[number],
        ]
        described = np.column_stack(
            [
                np.ones(len(lines)),
                *np.arcsinh(lengths) / 2,
                2 * np.log(places[:, 3] / unit),
                np.log(places[:, 2] / places[:, 3]) - 1.5,
                abs(np.sin(turn)),
                _within(middle, text),
                _within(middle, image),
                member[number],
                of_address[number],
                member[rivals].max(0, initial=0),
                of_address[rivals].max(0, initial=0),
                member[same[number] & others].max(0, initial=0),
                echoes[number],
                echoes[rivals].max(0, initial=0),
                states,
                signs,
            ]
        )
        telling = signs[:, :6].any(1) | of_address.any(0) | (states[:, 1] > 0) | echoes.any(0)
        return np.array(own), described[
            np.argsort(apart[number] - FAR * telling, stable=True)[:MAX_DESCRIBED_LINES]
        ]

    own, described = zip(*map(one_candidate, range(len(candidates))), strict=True)
    return Features(np.array(own, np.float32).clip(-6, 6), np.array(described, np.float32).clip(-6, 6))


def same_answers(candidates: Sequence[Candidate]) -> np.ndarray:
    """Mark in `(C, C)` whether two send the piece to one place, as a label and its stub do."""
    places = [one.place or number for number, one in enumerate(candidates)]
    return np.array([[one == other for other in places] for one in places])


def _echoes(lines: Sequence[TextLine], candidate: Candidate) -> list[float]:
    """Measure the share of each line's syllable pairs that are in the address, as a sorting code's are."""
    guesses = answers_in(candidate.reading.record)[:1]
    address = " ".join(
        [*(lines[index].text for index in candidate.block.address), *(str(one.address) for one in guesses)]
    )

    def share(line: TextLine) -> float:
        written = (slot for slot in line.choices if slot.get("", 0) < 0.5)
        slots = (
            [one for one, chance in slot.items() if chance > OFFERED and is_syllable(one)] for slot in written
        )
        pairs = list(filter(all, pairwise(slots)))
        return sum(any(a + b in address for a in first for b in second) for first, second in pairs) / max(
            1, len(pairs)
        )

    return list(map(share, lines))


def _within(points: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Scale points from -1 at the box's near edges to 1 at its far ones."""
    return (2 * (points - box[:2]) / (box[2:] - box[:2]) - 1).clip(-1.5, 1.5)


def _doubt(line: TextLine) -> float:
    """Tell whether the line was read, but as little that can be trusted."""
    sure = [max(choices.values()) for choices in line.choices]
    return float(sum(sure) < 0.75 * len(sure))
