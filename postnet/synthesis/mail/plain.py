"""Lays out plain envelopes: the sender top left, the postage top right, and the recipient bottom right.

Lengths are millimetres. The layout hardly depends on the recipient's words, so that the pieces of one bulk
mailing differ in those alone.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

from postnet.synthesis.mail.elements import (
    Mark,
    Paper,
    Rect,
    Text,
    Tile,
    Type,
    column,
    line,
    mark,
    row,
    square,
)
from postnet.synthesis.mail.extras import Extras
from postnet.synthesis.text.destinations import block_lines
from postnet.synthesis.text.phrases import RECIPIENT_CUES, SENDER_CUES, Phrases

WIDTHS, HEIGHTS = (175, 235), (100, 125)
MAX_SLIDE = 1.1  # by which an insert moves in its window between two passes
THIN_OUTLINE = 114  # a mid-grey level, which `drawing` strokes 2 px wide


class Plain(NamedTuple):
    """How much plain envelopes vary."""

    paper: tuple[float, float, float] = (150, 255, 240)  # its level: least, most and commonest
    darkness: tuple[float, float, float] = (0.45, 0.97, 0.9)  # the share of light that ink takes, likewise
    max_skew: float = 3.5  # degrees
    corner: Rect = (0.38, 0.47, 0.6, 0.7)  # where the recipient's block starts, in shares of the sides
    room: tuple[float, float] = (0.56, 0.42)  # the most that it takes of them
    cluttered: bool = True  # with cues, rules, barcodes, dark or tinted windows, and slogans by the block


# Jeong, Jang, Lim and Nam threshold globally, so their paper is taken to be light and their windows clear.
# The paper on Virtual ID saw a bad skew in 2 pieces of 291; this one has a deviation of 0.5 degrees.
AS_DESCRIBED = Plain((215, 250, 232), (0.7, 0.95, 0.82), 1.2, (0.45, 0.52, 0.6, 0.7), (0.48, 0.36), False)


def compose_plain(
    texts: Sequence[str], handwritten: bool, plain: Plain, phrases: Phrases, design: str, feed: random.Random
) -> tuple[Paper, str]:
    """Lay out an envelope, and return it with its style: plain, ruled, label or window.

    `texts` are the recipient's lines, if it has any. `design` seeds everything else on the paper, and `feed`
    moves an insert in its window.
    """
    rng, writing = random.Random(f"design {design}"), random.Random(f"lines {design}")
    styles = ["plain", "ruled" if plain.cluttered else "plain"]
    style = rng.choice(styles if handwritten else ["plain", "label", "window", "window"])
    width, height, level = rng.uniform(*WIDTHS), rng.uniform(*HEIGHTS), round(rng.triangular(*plain.paper))
    size = rng.uniform(4.1, 6.9) if handwritten else rng.uniform(2.8, 5.1)
    ink = round(level * (1 - rng.triangular(*plain.darkness)))
    kind = Type(rng.getrandbits(30), size, ink, by_hand=handwritten)
    items = _corners(width, height, kind, phrases, rng)
    if rng.random() < 0.4:
        reach, depth = (0.75, rng.uniform(0.925, 0.94)) if plain.cluttered else (0.25, rng.uniform(0.75, 0.9))
        notice = _printed(phrases.notice(rng), "other", ink, rng).fitted(reach * width, height)
        items += notice.at(width * rng.uniform(0.05, 0.2 if plain.cluttered else 0.07), height * depth)
    if texts:
        block = _block(texts, "recipient", kind, style == "ruled", writing)
        block = block.fitted(plain.room[0] * width, plain.room[1] * height)
        x = min(rng.uniform(*plain.corner[::2]) * width, 0.95 * width - block.width)
        y = min(rng.uniform(*plain.corner[1::2]) * height, 0.91 * height - block.height)
        heading = _heading((x, y, x + block.width, y + block.height), kind, plain.cluttered, rng)
        box = _around([(x, y, x + block.width, y + block.height), *(item.box for item in heading)])
        if style in ("label", "window"):
            items += _panel(box, style == "window", level, plain.cluttered, rng)
            box = items[-1].box
        if plain.cluttered and rng.random() < 0.15:
            items += _slogan(box, height, _printed(phrases.slogan(rng), "advertising", ink, rng), rng)
        slide = (feed.uniform(-MAX_SLIDE, MAX_SLIDE) * (style == "window") for _ in "xy")
        # The block comes last, since an item's place in the order seeds its ink.
        items += Tile(width, height, (*heading, *block.at(x, y))).at(*slide)
    return Paper(Tile(width, height, items), level), style


def _corners(
    width: float, height: float, kind: Type, phrases: Phrases, rng: random.Random
) -> tuple[Text | Mark, ...]:
    """Place the sender and the postage. `kind` is the recipient's type."""
    own = kind._replace(size=rng.uniform(3.3, 5.3) if kind.by_hand else rng.uniform(2.3, 3.8))
    home = phrases.building(rng)
    words, name = phrases.road_address(home, rng), phrases.name(rng)
    sender = _block(
        block_lines(phrases, words, home, home.zone.postcode, name, rng), "sender", own, False, rng
    )
    sender = sender.fitted(0.45 * width, rng.choice([0.25, 0.25, 0.3]) * height)
    if not kind.by_hand and rng.random() < 0.5:
        sender = row([square("logo", rng.uniform(8, 13), kind.level), sender], 3, 0)
    if rng.random() < 0.4:
        sender = column([_printed(rng.choice(SENDER_CUES), "sender_cue", kind.level, rng), sender], 1.5)
    extras = Extras(phrases, rng)
    postage = extras.postage()
    if kind.by_hand or rng.random() < 0.2:
        postage = row([extras.waves().fitted(25, 20), postage], -5)
    return (
        *sender.at(width * rng.uniform(0.05, 0.09), height * rng.uniform(0.05, 0.09)),
        *postage.at(0.95 * width - postage.width, 0.06 * height),
    )


def _block(texts: Sequence[str], role: str, kind: Type, ruled: bool, rng: random.Random) -> Tile:
    """Set an address's lines. A bare postcode may be boxed or spaced, and mostly stands at the right."""
    gap, indent = kind.size * rng.triangular(0.2, 1.0, 0.5), rng.uniform(0, kind.size) * kind.by_hand
    digits = rng.choices(["boxed", "spaced", "plain"], [35, 20, 45] if kind.by_hand else [12, 43, 45])[0]
    across = float(rng.random() < 0.8)
    is_code = [len(text) == 5 and text.isdecimal() for text in texts]
    rows = [
        row([Tile(rng.uniform(0, indent), 0), line(text, role, kind, digits if code else "plain")], 0)
        for text, code in zip(texts, is_code, strict=True)
    ]
    width = max(one.width for one in rows)
    rows[1:] = [one.within(width, 0, across * code) for one, code in zip(rows[1:], is_code[1:], strict=True)]
    if ruled:
        rule = mark("rule", width + 6, 0.25, 120)
        rows = [column([one.padded(3, 0), rule], rng.uniform(-0.3, 0.9)) for one in rows]
    return column(rows, gap)


def _heading(block: Rect, kind: Type, cluttered: bool, rng: random.Random) -> tuple[Text | Mark, ...]:
    """Perhaps place a cue or a barcode above the block, or a 2-D code beside it."""
    (x0, y0, x1, _), chance, gap = block, rng.random(), rng.uniform(1, 3.2)
    if cluttered and chance < (0.7 if kind.by_hand else 0.2):
        cue = _printed(rng.choice(RECIPIENT_CUES), "recipient_cue", kind.level, rng)
        return cue.at(x0 - rng.uniform(0, 7.5), y0 - gap - cue.height)
    if cluttered and not kind.by_hand and chance < 0.45:
        bars = mark("barcode", min(x1 - x0, rng.uniform(32, 57)), rng.uniform(3.2, 7), kind.level)
        return bars.at(x0, y0 - gap - bars.height)
    if not kind.by_hand and chance > 0.82:
        side = rng.uniform(7.1, 12.7 if cluttered else 9.9)  # the paper's are 56 to 78 px
        return square("matrix", side, kind.level).at(x0 - side - 2 * gap, y0)
    return ()


def _panel(box: Rect, window: bool, paper: int, cluttered: bool, rng: random.Random) -> tuple[Mark, ...]:
    """Make a stuck-on label around a box, or a window with its darker film and perhaps a security tint."""
    (x0, y0, x1, y1), across, down = box, (1.5, 9), (1.5, 7)
    box = (
        x0 - rng.uniform(*across),
        y0 - rng.uniform(*down),
        x1 + rng.uniform(*across),
        y1 + rng.uniform(*down),
    )
    if not cluttered:
        return (Mark(box, "window", THIN_OUTLINE),)
    edge = Mark(box, "window" if window else "border", round(paper * rng.uniform(0.3, 0.85)))
    level = round(paper * rng.uniform(0.82, 1)) if window else rng.randint(235, 255)
    tint = [Mark(box, "tint", level - rng.randint(15, 45))] * (window and rng.random() < 0.35)
    return Mark(box, "fill", level), *tint, edge


def _slogan(box: Rect, height: float, words: Tile, rng: random.Random) -> tuple[Text | Mark, ...]:
    """Place advertising close below a box, or above it where the envelope's `height` leaves no room."""
    gap, words = rng.uniform(3.2, 9), words.fitted(box[2] - box[0], height)
    below = box[3] + gap + words.height < 0.92 * height
    return words.at(box[0] + rng.uniform(-19, 5), box[3] + gap if below else box[1] - gap - words.height)


def _printed(text: str, role: str, level: int, rng: random.Random) -> Tile:
    return line(text, role, Type(rng.getrandbits(30), rng.uniform(2.2, 3.5), level))


def _around(boxes: Sequence[Rect]) -> Rect:
    x0, y0, x1, y1 = zip(*boxes, strict=True)
    return min(x0), min(y0), max(x1), max(y1)
