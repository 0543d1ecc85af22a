"""Works out from a piece's layout what the reader would find on it, without drawing it.

It takes a small part of the time that drawing and reading take, and loses and misreads lines as they do.
"""

import math
import random
import string
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz

from postnet.address.tagging.fields import ADDRESS, NAMES, Party
from postnet.address.tagging.geometry import bounds, distances, level_boxes
from postnet.address.tagging.text_lines import PieceText, Rectangle, TextLine
from postnet.io.text import FINALS, VOWELS, as_recognised, is_syllable, jamo_of_text, jamo_places
from postnet.recognition.alphabet import ks_x_1001_syllables
from postnet.synthesis.mail.choices import TABULAR
from postnet.synthesis.mail.maker import Plan
from postnet.synthesis.mail.scenes import SeenLine
from postnet.synthesis.text.marked import Marked, joined, marked
from postnet.training.tagger.truth import UNKNOWN, Truth, party_of

LOST, LOST_CUE = 0.015, 0.12  # shares of the lines that are not found
CUELESS, NAMELESS = 0.1, 0.06  # shares of the pieces on which no cue is read, and nobody is named
SPARSE = 0.3  # of the pieces, which show only the two parties, or only the sender
ILLEGIBLE = {"recipient": 0.03, "sender": 0.06}  # shares of the blocks that read as nonsense
BLURRED = 0.05  # of the lines outside the blocks, whatever their size
LIKE_A_MARK = 70  # percent of its letters that a misread return mark must keep
FALSELY_STRUCK = 0.04, 0.004  # of the lines outside the blocks, and in them
LOST_CODE = 0.15  # of the sorting codes, whose large type the detector often misses
ON_A_FLATBED = 0.2  # of the pieces, which lie anywhere in a picture up to three times as wide and high
SPLIT = 0.05  # of the lines, which are found in two parts
PARAGRAPH_GAP = 2.0  # line heights within which the geometric finder keeps lines together
_SYLLABLES = ks_x_1001_syllables()
_ANY_SCRIPT = string.digits + string.ascii_letters + "00로로동호번길리시이(),.#&"
_LOOK_ALIKE = dict(
    zip(
        "01258lIiO()[]*-.,/",
        ["O", "l", "Z", "S", "B", "1", "l", "l", "0", "1", "1", "(", ")", "+", "·", ",", ".", "1"],
        strict=True,
    )
)


class Read(NamedTuple):
    """A simulated line with its truth."""

    text: Marked
    place: Rectangle
    role: str = "other"
    block: int = 0
    glued: bool = False
    struck: bool = False

    @property
    def truth(self) -> Truth:
        fields = bytes(
            field for field, one in zip(self.text.fields, self.text.text, strict=True) if one != " "
        )
        return Truth(
            party_of(self.role) if self.text else UNKNOWN, fields, self.block * bool(self.text), self.glued
        )

    @property
    def line(self) -> TextLine:
        x, y, length, height, _ = map(round, self.place)
        box, text = (x - length // 2, y - height // 2, x + length // 2, y + height // 2), self.text.text
        return TextLine(text, box, self.place, [{one: 1.0} for one in text], struck=self.struck)


def simulated_rounds(
    plan: Plan, seen: Sequence[SeenLine], rng: random.Random
) -> Iterator[tuple[PieceText, list[Truth]]]:
    """Yield what each round would read of the lines that are `seen`, with the truth of each line."""
    illegible = {role for role, share in ILLEGIBLE.items() if rng.random() < share}
    errors = rng.triangular(0, 0.2 if plan.choices.handwritten or plan.scene.from_afar else 0.08, 0)
    lost_cues = 1.0 if rng.random() < CUELESS else LOST_CUE
    read = [
        _as_read(line, 0.7 if line.item.role in illegible else errors, rng)
        for whole in seen
        for line in _by_syllable(whole, rng)
        if rng.random() > (lost_cues if line.item.role.endswith("cue") else _chance_of_loss(line))
    ]
    if rng.random() < NAMELESS:
        read = [one for one in read if not _only_names(one)]
    if rng.random() < SPARSE:  # or a page with few lines would always be a bare label
        kept = rng.choice([(Party.RECIPIENT, Party.SENDER), (Party.SENDER,)])
        read = [one for one in read if party_of(one.role) in kept or one.role == "return"]
        if plan.choices.kind in TABULAR and len(kept) == 1:  # where only its cue tells a sender's block
            read = read * any(one.role == "sender_cue" for one in read)
    for _ in range(
        rng.choice([0, 0, 0, 1, 2, 5, 9]) if read else 0
    ):  # pictures and specks that pass for text
        x, y = (rng.uniform(0, side) for side in plan.scene.size)
        like, junk = (
            rng.choice(read).place,
            rng.choices(["", "1", "l", "I", "?", rng.choice(_SYLLABLES)], k=3),
        )
        speck = Rectangle(
            x, y, like.height * rng.uniform(1, 4), like.height * rng.uniform(0.7, 2), like.angle
        )
        read.append(Read(marked("".join(junk[: rng.randint(1, 3)])), speck))
    read = [part for one in _run_together(read, rng) for part in _split(one, rng)]
    width, height = plan.scene.size
    if rng.random() < ON_A_FLATBED:
        right, down = (round(side * rng.choice([0, rng.uniform(0, 2)])) for side in (width, height))
        dx, dy = (room * rng.choice([0, 1, rng.random()]) for room in (right, down))
        read = [
            one._replace(place=one.place._replace(x=one.place.x + dx, y=one.place.y + dy)) for one in read
        ]
        width, height = width + right, height + down
    rounds = [(read, True)]
    if read and not plan.scene.by_phone and plan.scene.rotation == 0 and width >= height:
        rounds.append((_first_round(read, width, height), False))
    for found, whole in rounds:
        if any(one.text for one in found):
            yield PieceText([one.line for one in found], (width, height), whole), [one.truth for one in found]


def misread(text: Marked, errors: float, rng: random.Random) -> Marked:
    """Change or drop about the share `errors` of a text's characters, and add some spaces and specks."""
    characters, fields = list(as_recognised(text.text)), list(text.fields)
    place = -1
    while errors and (place := place + 1 + int(rng.expovariate(1.2 * errors))) < len(characters):
        kind, own = rng.random(), characters[place]
        if own == " " or kind < 0.08:
            del characters[place], fields[place]
        elif kind < 0.25:
            characters.insert(place, " " if kind < 0.2 else rng.choice(".,-1'·"))
            fields.insert(place, fields[place])
            place += 1
        else:
            characters[place] = _like(own, errors > 0.5, rng)
    return joined(Marked("".join(characters), bytes(fields)).split())


def _by_syllable(seen: SeenLine, rng: random.Random) -> list[SeenLine]:
    """Often part a downward cue into upright syllables, as the detector does."""
    item, (start, end, _, far_start) = seen.item, seen.corners
    if item.setting != "stacked" or rng.random() < 0.5:
        return [seen]
    step, across = (end - start) / len(item.text), start - far_start
    down = step * min(1.0, math.hypot(*across) / math.hypot(*step))
    tops = (far_start + place * step for place in range(len(item.text)))
    return [
        seen._replace(
            item=item._replace(text=one, turn=0),
            corners=np.array([top, top + across, top + across + down, top + down]),
        )
        for one, top in zip(item.text, tops, strict=True)
    ]


def _chance_of_loss(seen: SeenLine) -> float:
    return 0.3 if not seen.whole else LOST_CODE if seen.item.role == "routing" else LOST


def _only_names(one: Read) -> bool:
    fields = set(one.text.fields)
    return party_of(one.role) != Party.OTHER and not fields.isdisjoint(NAMES) and fields.isdisjoint(ADDRESS)


def _as_read(seen: SeenLine, errors: float, rng: random.Random) -> Read:
    corners, item, (start, end) = seen.corners, seen.item, seen.shown
    (x, y), (dx, dy) = ((corners[0] + corners[3]) / 2).tolist(), (corners[1] - corners[0]).tolist()
    height = math.dist(corners[0], corners[3]) * rng.lognormvariate(0, 0.07 + 0.05 * item.type.by_hand)
    height *= (1.15 if item.type.by_hand else 1.03) if not item.text.isascii() else 0.87
    filled = rng.uniform(0.82, 1)  # a layout keeps more room than most fonts need
    middle, angle = filled * (start + end) / 2, math.atan2(dy, dx) + rng.gauss(0, 0.01)
    length = max(0.5 * height, math.hypot(dx, dy) * filled * (end - start))
    place = Rectangle(x + dx * middle, y + dy * middle, length, height, angle)
    if item.struck or rng.random() < FALSELY_STRUCK[bool(item.block)]:
        return Read(Marked(), place, item.role, struck=rng.random() < 0.9)
    is_faint = item.role.endswith("cue") and (item.turn or item.type.level > 200)
    # Print that is too small is found all the same, and reads as a mixture of scripts.
    is_blurred = rng.random() < (10 - height) / 5 or (not item.block and rng.random() < BLURRED)
    text = item.marked[round(start * len(item.text)) : round(end * len(item.text))]
    errors = errors * rng.choice([0.3, 1, 1, 2]) if errors < 0.5 else errors
    errors = max(errors + 0.2 * is_faint, is_blurred * rng.uniform(0.1, 0.5 if item.block else 1.5))
    read = misread(text, errors, rng)
    if item.role == "return" and fuzz.ratio(jamo_of_text(read.text), jamo_of_text(text.text)) < LIKE_A_MARK:
        read = marked(read.text)  # or any large nonsense would pass for a mark
    return Read(read, place, item.role, item.block, item.glued)


def _like(character: str, wildly: bool, rng: random.Random) -> str:
    if rng.random() < (0.45 if wildly else 0.06):
        return rng.choice([rng.choice(_SYLLABLES), *rng.choices(_ANY_SCRIPT, k=2)])
    if is_syllable(character):
        if wildly or rng.random() < 0.3:
            return rng.choice(_SYLLABLES)
        _, vowel, final = jamo_places(character)
        other = (
            rng.choice([0, 1, 4, 8, 16, 21]) - final
            if rng.random() < 0.5
            else FINALS * (rng.randrange(VOWELS) - vowel)
        )
        return chr(ord(character) + other)
    alike = (
        string.digits if character.isdecimal() else string.ascii_letters[: 52 if character.isupper() else 26]
    )
    return (
        _LOOK_ALIKE.get(character, character)
        if rng.random() < 0.3 or not character.isalnum()
        else rng.choice(alike)
    )


def _run_together(read: list[Read], rng: random.Random) -> list[Read]:
    """Join a line to a cue or a cell that stands close before it, as the finders often do."""
    if not read:
        return read
    x, y, length, height, angle = np.array([one.place for one in read]).T
    dx, dy, cos, sin = x - x[:, None], y - y[:, None], np.cos(angle), np.sin(angle)
    along, down = (dx * cos + dy * sin) / height, (dy * cos - dx * sin) / height
    gap, growth = along - (length[:, None] + length) / 2 / height, height[:, None] / height
    close = (
        (along > 0)
        & (gap < rng.uniform(0.3, 1.5))
        & (abs(down) < 0.45)
        & (np.maximum(growth, growth.T) < 1.5)
    )
    whole: dict[int, Read] = dict(enumerate(read))
    for first, second in np.argwhere(close & (np.cos(angle[:, None] - angle) > 0.9)).tolist():
        if (
            first in whole
            and second in whole
            and (left := whole[first]).text
            and (right := whole[second]).text
        ):
            start, end = left.place.point(-left.place.length / 2), right.place.point(right.place.length / 2)
            main = max(left, right, key=lambda one: (bool(one.block), len(one.text)))
            place = main.place._replace(
                x=(start[0] + end[0]) / 2, y=(start[1] + end[1]) / 2, length=math.dist(start, end)
            )
            whole[second] = main._replace(
                text=left.text + rng.choice([" ", "" if len(left.text) == 1 else " ", ""]) + right.text,
                place=place,
            )
            del whole[first]
    return list(whole.values())


def _split(one: Read, rng: random.Random) -> list[Read]:
    spaces = [place for place, character in enumerate(one.text.text) if character == " "]
    if not spaces or rng.random() > SPLIT:
        return [one]
    cut, length = rng.choice(spaces), one.place.length
    parts = []
    for start, end in ((0, cut), (cut + 1, len(one.text))):
        x, y = one.place.point(length * ((start + end) / 2 / len(one.text) - 0.5))
        place = one.place._replace(x=x, y=y, length=length * (end - start) / len(one.text))
        parts.append(one._replace(text=one.text[start:end], place=place, glued=one.glued and not start))
    return parts


def _first_round(read: list[Read], width: int, height: int) -> list[Read]:
    """Read as the geometric finder does: the largest paragraph in the lower right, and no other."""
    places = np.array([one.place for one in read])
    boxes, group = level_boxes(places, 0), np.arange(len(read))
    for index, box in enumerate(boxes):
        near = distances(boxes, box) < PARAGRAPH_GAP * np.minimum(places[:, 3], places[index, 3])
        group[(group[:, None] == group[near]).any(1)] = group[index]

    def support(name: int) -> float:
        x0, y0, x1, y1 = bounds(boxes[group == name])
        return places[group == name, 2:4].prod(1).sum() * (x0 + x1 > 0.6 * width and y0 + y1 > 0.72 * height)

    names = np.unique(group).tolist()
    chosen = max(names, key=support)
    if not support(chosen):
        return []
    unread = (
        Read(Marked(), Rectangle.of(bounds(boxes[group == name]).tolist()))
        for name in names
        if name != chosen
    )
    return [
        *(one._replace(struck=False) for one, name in zip(read, group, strict=True) if name == chosen),
        *unread,
    ]
