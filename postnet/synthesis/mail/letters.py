"""Lays out mail on which the blocks stand freely: envelopes, postcards and cartons."""

import random

from postnet.synthesis.mail.choices import Choices
from postnet.synthesis.mail.elements import (
    Mark,
    Paper,
    Rect,
    Text,
    Tile,
    Type,
    apart,
    column,
    mark,
    row,
    square,
)
from postnet.synthesis.mail.extras import Extras
from postnet.synthesis.mail.parties import Party, Stationery

SIZES = {  # mm: the ranges of the width and the height
    "letter": ((150, 235), (90, 130)),
    "window": ((185, 240), (100, 165)),
    "large": ((255, 390), (185, 290)),
    "postcard": ((140, 180), (95, 125)),
    "carton": ((220, 380), (160, 280)),
    "bare": ((160, 330), (100, 240)),
    "wrap": ((180, 230), (250, 300)),
}
# Where a tile may stand, as ranges of the shares of the spare room to its left and above it.
Zone = tuple[float, float, float, float]
TOP_LEFT, TOP_RIGHT, TOP = (0, 0, 0.15, 0.15), (0.9, 0, 1, 0.1), (0.2, 0, 0.8, 0.12)
LOWER_RIGHT, LOWER_LEFT, FOOT = (0.55, 0.55, 1, 0.97), (0, 0.5, 0.3, 0.95), (0, 0.93, 1, 1)
MIDDLE, UPPER, ANYWHERE = (0.25, 0.35, 0.75, 0.75), (0, 0.05, 0.9, 0.45), (0, 0, 1, 1)
TRIES = 12


class _Face:
    """The front of a piece, as it fills up."""

    def __init__(self, width: float, height: float, rng: random.Random) -> None:
        self.width, self.height, self._rng = width, height, rng
        self._margin = rng.uniform(0.035, 0.075) * width
        self.items: list[Text | Mark] = []
        self._taken: list[Rect] = []

    def add(self, tile: Tile, zone: Zone, needed: bool = False, over: bool = False) -> None:
        """Put a tile in a free part of the zone, or `over` anything. One that is `needed` shrinks to fit."""
        room = self.width - 2 * self._margin, self.height - 1.4 * self._margin
        tile, gap = tile.fitted(*room), self._rng.triangular(1.5, 9, 5)
        for attempt in range(20 * TRIES if needed else TRIES):
            if attempt % TRIES == TRIES - 1:
                tile, zone = (
                    tile.fitted(0.9 * tile.width, tile.height),
                    zone if attempt < 60 else ANYWHERE,
                )
            x = self._margin + (room[0] - tile.width) * self._rng.uniform(zone[0], zone[2])
            y = 0.7 * self._margin + (room[1] - tile.height) * self._rng.uniform(zone[1], zone[3])
            box = x, y, x + tile.width, y + tile.height
            if over or all(apart(box, other) >= gap for other in self._taken):
                self._taken.append(box)
                self.items += tile.at(x, y)
                return


def compose_letter(
    choices: Choices, recipient: Party, sender: Party, forms: Stationery, extras: Extras, rng: random.Random
) -> Paper:
    """Lay out a piece of the chosen kind, with both parties set by `forms` and `extras` around them."""
    kind = choices.kind
    width, height = (rng.uniform(*span) for span in SIZES[kind])
    if kind == "large" and rng.random() < 0.2:
        width, height = height, width
    face = _Face(width, height, rng)
    level = round(rng.uniform(115, 190) if kind == "carton" else rng.triangular(150, 255, 250))
    if choices.fault == "back":
        face.items.append(Mark((0, 0, width, rng.uniform(0.2, 0.6) * height), "flap", level - 45))
        edges = [TOP, TOP, FOOT, (0.2, 0.9, 1, 1), (0, 0.3, 0.05, 1)]
        zone = rng.choice(edges if choices.cues == "none" else [*edges, MIDDLE, LOWER_RIGHT, LOWER_RIGHT])
        face.add(forms.block(sender, 0.7 * width), zone, needed=True)
        for _ in range(rng.randint(0, 2)):
            face.add(extras.notice(0.6 * width), ANYWHERE)
        return Paper(Tile(width, height, tuple(face.items)), level)

    if kind == "wrap" or (kind == "bare" and not choices.fault):
        return _with_a_label(face, choices, recipient, sender, forms, extras, rng)

    with_message = kind == "postcard" and rng.random() < 0.7
    span = 0.46 if with_message else rng.uniform(0.45, 0.7)
    to_zone, from_zone = _zones(choices, with_message, rng)
    if rng.random() < 0.85:
        face.add(extras.postage() if kind != "carton" else extras.notice(0.3 * width), TOP_RIGHT)
    to_block = forms.block(recipient, span * width).fitted(span * width, 0.45 * height)
    if not choices.handwritten:
        to_block = _on_panel(to_block, kind == "window", level, extras, rng)
    face.add(to_block, to_zone, needed=True)
    if rng.random() < 0.95 or choices.fault:
        reach = 0.85 if from_zone is FOOT else 0.45
        from_block = forms.block(sender, reach * width).fitted(reach * width, 0.32 * height)
        if not sender.type.by_hand and rng.random() < 0.45:
            logo = square("logo", rng.uniform(7, 15), rng.randint(0, 160))
            from_block = rng.choice([row([logo, from_block], 3), column([extras.brand(50), from_block], 3)])
        face.add(from_block, from_zone, needed=True)
    if with_message:
        writing = recipient.type.scaled(0.85) if choices.handwritten else Type.printed(rng, 8, 12)
        message = extras.message(writing, 0.42 * width).fitted(0.42 * width, 0.8 * height)
        face.add(message, (0, 0, 0.03, 1), needed=True)
        face.items += mark("rule", 0.25, 0.8 * height, 90).at(0.485 * width, 0.1 * height) * rng.randint(0, 1)
    _add_the_rest(face, choices, sender, extras, rng)
    return Paper(Tile(width, height, tuple(face.items)), level)


def _with_a_label(
    face: _Face,
    choices: Choices,
    recipient: Party,
    sender: Party,
    forms: Stationery,
    extras: Extras,
    rng: random.Random,
) -> Paper:
    """Lay out a mail merge's label with no cue: by itself, on an envelope, or on a magazine's wrap."""
    label = forms.body(recipient, rng.uniform(55, 100))
    if choices.kind == "wrap":
        small = sender._replace(type=recipient.type.scaled(rng.uniform(0.55, 0.8)))
        parts = [
            forms.block(small, 1.3 * label.width).fitted(110, 14),
            label,
            extras.notice(70).fitted(70, 3),
        ]
        label = column([part for part in parts if part is label or rng.random() < 0.4], rng.uniform(2, 6))
    label = label.padded(rng.uniform(2, 12), rng.uniform(2, 9))
    if choices.kind == "bare" and rng.random() < 0.3:
        return Paper(label.padded(2, 2), rng.randint(225, 255))
    zone = ANYWHERE if choices.kind == "wrap" else rng.choice([LOWER_RIGHT, MIDDLE])
    face.add(label.on("fill", rng.randint(235, 255)).tilted(rng.gauss(0, 1.5)), zone, needed=True)
    if choices.kind == "wrap":
        face.items.insert(0, Mark((0, 0, face.width, face.height), "picture", 0))
        for _ in range(rng.randint(1, 6)):
            face.add(extras.headlines(0.8 * face.width), ANYWHERE)
    elif rng.random() < 0.7:
        face.add(extras.postage(), TOP_RIGHT)
    return Paper(Tile(face.width, face.height, tuple(face.items)), round(rng.triangular(150, 255, 250)))


def _zones(choices: Choices, with_message: bool, rng: random.Random) -> tuple[Zone, Zone]:
    """Choose where the recipient and the sender stand."""
    if with_message:
        upper, lower = (0.93, 0.05, 1, 0.45), (0.93, 0.55, 1, 1)
        return (upper, lower) if choices.recipient_first else (lower, rng.choice([upper, TOP, TOP_LEFT]))
    if choices.recipient_first:
        # Without cues, few senders dare to stand where the post looks for the recipient.
        dares = choices.cues != "none" or rng.random() < (0.1 if choices.kind in ("window", "carton") else 0)
        below = [FOOT, FOOT, (0, 0.8, 1, 1), LOWER_RIGHT] if dares else [FOOT, FOOT, FOOT, (0, 0.8, 0.4, 1)]
        return rng.choice([UPPER, MIDDLE, TOP_LEFT]), rng.choice(below)
    usual = rng.random() < (0.4 if choices.kind in ("window", "carton") else 0.8)
    above = TOP_LEFT if rng.random() < 0.9 else rng.choice([TOP, (0.6, 0, 1, 0.3)])
    return LOWER_RIGHT if usual else rng.choice([MIDDLE, MIDDLE, LOWER_LEFT]), above


def _on_panel(tile: Tile, window: bool, paper: int, extras: Extras, rng: random.Random) -> Tile:
    """Perhaps add a code to a block, and put it behind a window or on a label."""
    if rng.random() < 0.3:
        code = extras.barcode(tile.width).fitted(tile.width, 10)
        tile = row([code, tile], 3) if code.width < 11 else column([code, tile][:: rng.choice([1, -1])], 2)
    if not window and rng.random() < 0.55:
        return tile
    tile = tile.padded(rng.uniform(2, 10), rng.uniform(1.5, 8))
    tile = tile.on(rng.choice(["border", "window"]), rng.randint(40, 220))
    tile = tile.on("tint", rng.randint(140, 215)) if window and rng.random() < 0.25 else tile
    return tile.on("fill", round(paper * rng.uniform(0.82, 1)) if window else rng.randint(235, 255))


def _add_the_rest(face: _Face, choices: Choices, sender: Party, extras: Extras, rng: random.Random) -> None:
    business = 0.1 if choices.handwritten else 0.45
    for chance in (business, business / 3):
        if rng.random() < chance:
            face.add(extras.advertising(rng.uniform(0.25, 0.5) * face.width, rng.random() < 0.5), ANYWHERE)
    if rng.random() < business / 2:
        face.add(extras.footer(sender.correspondent, 0.85 * face.width), FOOT)
    for make in (extras.notice, extras.barcode, extras.particulars):
        if rng.random() < 0.25:
            face.add(make(0.5 * face.width), ANYWHERE)
    if rng.random() < 0.12:
        face.add(extras.endorsement(0.3 * face.width), ANYWHERE)
    if rng.random() < 0.4:
        face.add(extras.postmark(), (0.6, 0, 1, 0.25), over=True)
    if rng.random() < 0.15:
        face.add(extras.postmark(), rng.choice([LOWER_RIGHT, MIDDLE, ANYWHERE]), over=True)
    if rng.random() < 0.08:
        face.add(
            rng.choice([extras.waves(), mark("ring", 28, 28, rng.randint(70, 170))]), ANYWHERE, over=True
        )
    if choices.kind == "carton":
        y = rng.uniform(0.1, 0.85) * face.height
        face.items.insert(0, Mark((0, y, face.width, y + 45), "fill", rng.randint(130, 210)))  # tape
