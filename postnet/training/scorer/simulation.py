"""What the reader would find on a composed piece, worked out from its layout without drawing it.

It takes a small part of the time that drawing and reading take, and loses and misreads lines as they do.
"""

import math
import random
from collections.abc import Iterator

import numpy as np

from postnet.address.recipient.geometry import bounds, distances, level_boxes, places_of
from postnet.address.recipient.signs import signs_of
from postnet.address.recipient.text_lines import PieceText, Rectangle, TextLine
from postnet.io.text import is_syllable, jamo_places
from postnet.recognition.alphabet import ks_x_1001_syllables
from postnet.results import Box
from postnet.synthesis.mail.maker import Plan
from postnet.synthesis.mail.scenes import SeenLine, planned_lines

Roled = tuple[TextLine, str]  # with its role

LOST, LOST_CUE = 0.015, 0.1  # shares of the lines that are not found
ILLEGIBLE = {"recipient": 0.04, "sender": 0.08}  # shares of the blocks that read as nonsense
NAMELESS = 0.1  # share of the pieces on which nobody is named
PARAGRAPH_GAP = 2.0  # line heights within which the geometric finder keeps lines together
_SYLLABLES = ks_x_1001_syllables()


def simulated_rounds(plan: Plan, rng: random.Random) -> Iterator[tuple[PieceText, list[str]]]:
    """What each round would read, with the role of each line."""
    illegible = {role for role, share in ILLEGIBLE.items() if rng.random() < share}
    errors = rng.triangular(0, 0.2 if plan.choices.handwritten else 0.08, 0)
    read = [
        (_as_read(line, 0.7 if line.item.role in illegible else errors, rng), line.item.role)
        for line in planned_lines(plan.scene)
        if rng.random() > (LOST_CUE if line.item.role.endswith("cue") else LOST if line.whole else 0.6)
    ]
    if rng.random() < NAMELESS:
        read = [(line, role) for line, role in read if role not in ILLEGIBLE or not _is_name(line.text)]
    for _ in range(rng.choice([0, 0, 1, 2, 5]) if read else 0):  # pictures and specks that pass for text
        x, y = (rng.uniform(0, side) for side in plan.scene.size)
        like = rng.choice(read)[0].place
        speck = Rectangle(x, y, like.height * rng.uniform(1, 4), like.height, like.angle)
        read.append((_line(rng.choice(["", "1", "ll", rng.choice(_SYLLABLES)]), speck, 0.5), "other"))
    read = _run_together(read, rng)
    width, height = plan.scene.size
    rounds = [(read, True)]
    if not plan.scene.by_phone and plan.scene.rotation == 0 and width >= height:
        rounds.append((_first_round(read, width, height), False))
    for found, whole in rounds:
        yield PieceText([line for line, _ in found], (width, height), whole), [role for _, role in found]


def _is_name(text: str) -> bool:
    signs = signs_of(text)
    return not (signs.region or signs.street or signs.detail or signs.postcode or text[:1].isdecimal())


def _as_read(seen: SeenLine, errors: float, rng: random.Random) -> TextLine:
    corners, item = seen.corners, seen.item
    dx, dy = corners[1] - corners[0]
    tall = any(map(is_syllable, item.text))
    height = math.dist(corners[0], corners[3]) * rng.lognormvariate(0, 0.06 + 0.05 * item.type.by_hand)
    height *= (1.15 if item.type.by_hand else 1.03) if tall else 0.85
    length = math.hypot(dx, dy) * rng.uniform(0.85 if item.type.by_hand else 0.94, 1)
    x, y = corners.mean(0)
    place = Rectangle(x, y, length, height, math.atan2(dy, dx) + rng.gauss(0, 0.01))
    if item.struck:
        return _line("", place, 1)._replace(struck=rng.random() < 0.9)
    # The directory mends most errors in an address, which a single string could not show.
    mended = errors < 0.5 and any(map(str.isdecimal, item.text))
    errors = (
        errors / 6
        if mended
        else errors + 0.15 * (item.role.endswith("cue") and (item.turn or item.type.level > 200))
    )
    text = "".join(_misread(one, errors, rng) if rng.random() < errors else one for one in item.text)
    return _line(text, place, 1.0 if errors < 0.5 else 0.5)


def _misread(character: str, errors: float, rng: random.Random) -> str:
    if not is_syllable(character):
        return rng.choice([character, "l", "1", "O"]) if character.isalnum() else character
    if errors > 0.5 or rng.random() < 0.3:
        return rng.choice(_SYLLABLES)
    return chr(ord(character) - jamo_places(character)[2] + rng.choice([0, 1, 4, 8, 16, 21]))


def _line(text: str, place: Rectangle, confidence: float) -> TextLine:
    return TextLine(
        text, _box(level_boxes(np.array([place]), 0)[0]), place, [{one: confidence} for one in text]
    )


def _box(edges: np.ndarray) -> Box:
    x0, y0, x1, y1 = map(round, edges.tolist())
    return x0, y0, x1, y1


def _run_together(read: list[Roled], rng: random.Random) -> list[Roled]:
    """A cue or a field's name that stands close before a line is often found as a part of it."""
    joined: list[Roled] = []
    for line, role in read:
        before = joined[-1][0] if joined else None
        if before and before.text and line.text and math.cos(before.place.angle - line.place.angle) > 0.9:
            start, end = before.place.point(-before.place.length / 2), line.place.point(line.place.length / 2)
            gap = math.dist(
                before.place.point(before.place.length / 2), line.place.point(-line.place.length / 2)
            )
            if gap < rng.uniform(0.3, 1.6) * line.place.height:
                x, y = np.mean([start, end], 0)
                place = line.place._replace(x=x, y=y, length=math.dist(start, end))
                joined[-1] = _line(f"{before.text} {line.text}", place, 1.0), role
                continue
        joined.append((line, role))
    return joined


def _first_round(read: list[Roled], width: int, height: int) -> list[Roled]:
    """The geometric finder reads the largest paragraph in the lower right, and only sees the others."""
    places = places_of([line for line, _ in read])
    boxes, group = level_boxes(places, 0), np.arange(len(read))
    for index, box in enumerate(boxes):
        near = distances(boxes, box) < PARAGRAPH_GAP * np.minimum(places[:, 3], places[index, 3])
        group[np.isin(group, group[near])] = group[index]

    def support(name: int) -> float:
        x0, y0, x1, y1 = bounds(boxes[group == name])
        return (places[group == name, 2:4].prod(1).sum()) * (
            x0 + x1 > 0.6 * width and y0 + y1 > 0.72 * height
        )

    names = np.unique(group).tolist()
    chosen = max(names, key=support, default=None)
    if chosen is None or not support(chosen):
        return []
    unread = (
        _line("", Rectangle.of(bounds(boxes[group == name]).tolist()), 1) for name in names if name != chosen
    )
    own = (
        (line._replace(struck=False), role)
        for (line, role), name in zip(read, group, strict=True)
        if name == chosen
    )
    return [*own, *((line, "other") for line in unread)]
