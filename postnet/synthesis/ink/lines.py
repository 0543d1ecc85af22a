"""Draws clean training lines as the line finder cuts them, with bits of what stands near."""

import math
import random
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw

from postnet.io.text import as_recognised
from postnet.synthesis.ink import marks
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.manner import Manner
from postnet.synthesis.ink.pen import Pen
from postnet.synthesis.ink.writing import Style, resized, stamp, write, write_downwards
from postnet.synthesis.text import matter
from postnet.synthesis.text.label_lines import label_line
from postnet.synthesis.text.phrases import Phrases

CANVAS_HEIGHT = 48  # px; half again the recogniser's, so that thin strokes survive distortion
LABEL_SHARE = 0.6  # of printed phrases, and a third as many of written ones
RARE_SHARE = 0.15  # of printed phrases
PRINT_FILL, HAND_FILL = (0.62, 0.96, 0.84), (0.62, 1.0, 0.9)  # of the height: least, most and commonest
MANNER_SHARE = 0.7  # of the lines in a real or a designed hand
OVERPRINT_SHARE = 0.1  # of printed lines, across which a postmark's paler words stand
CONDENSED_SHARE, CONDENSED = 0.2, (0.55, 0.85)  # of printed lines; their width
TIGHT_SHARE = 0.35  # of printed lines, whose neighbours are as close as a label sets them
RULED_THROUGH_SHARE = 0.12  # of printed lines, as where overprinting has slipped onto a form's rule
DOWNWARD_SHARE = 0.04  # of printed phrases: a cue that runs downwards is cut out as a line on its side


def draw_line(
    phrases: Phrases, fonts: FontSet, rng: random.Random, width: int, handwritten: bool, rare: bool = False
) -> tuple[np.ndarray, str]:
    """Draw a line as `(48, width)` uint8 ink, and return it with its text.

    Short phrases share a canvas, so little of it is padding. With `rare`, print also holds any syllable and
    enclosed signs.
    """
    canvas = np.zeros((CANVAS_HEIGHT, width), np.uint8)
    style = Style.random(fonts, rng, handwritten)
    if handwritten and not isinstance(style.font, Pen) and rng.random() < MANNER_SHARE:
        crowding = rng.choice([0, rng.uniform(0, 0.1)])
        style = replace(style, manner=Manner.invent(rng), tracking=style.tracking - crowding)
    height = round(CANVAS_HEIGHT * rng.triangular(*(HAND_FILL if handwritten else PRINT_FILL)))
    top = round((CANVAS_HEIGHT - height) * rng.triangular(0, 1))
    stretch = rng.lognormvariate(0, rng.choice([0.16, 0.16, 0.3]))
    if not handwritten and rng.random() < CONDENSED_SHARE:
        stretch = rng.uniform(*CONDENSED)
    x = rng.randint(2, 14)
    if rng.random() < 0.06:
        x = _draw_code(canvas, rng, x) + rng.randint(6, 40)

    texts = []
    while width - x > 2 * CANVAS_HEIGHT * max(1, stretch):
        room = width - x - 6
        text = (
            phrases.rare_line(rng)
            if rare and not handwritten and rng.random() < RARE_SHARE
            else phrases.any_line(rng)
        )
        if rng.random() < LABEL_SHARE / (3 if handwritten else 1):
            text = label_line(phrases, rng)
        if not handwritten and rng.random() < DOWNWARD_SHARE:
            text = rng.choice(matter.TO_CUES + matter.FROM_CUES).replace(" ", "").rstrip(".")
            ink = np.rot90(write_downwards(text, style, fonts, rng))
        elif len(text) == 5 and text.isdecimal():
            ink = marks.line_ink(text, style, fonts, rng)
        else:
            ink, text = write(text, style, fonts, rng, max_width=room / stretch * 1.1 * 40 / height)
        y_scale = min(height / len(ink), 1.6)  # a lone dash is not blown up to fill the line
        if ink.shape[1] * y_scale * stretch * 0.8 > room:
            break
        ink = resized(ink, min(y_scale * stretch, room / ink.shape[1]), y_scale)
        x = stamp(canvas, ink, x, top + (height - len(ink)) // 2)[2] + rng.randint(20, 70)
        texts.append(text)
        if rng.random() < 0.12:
            break

    tight = not handwritten and rng.random() < TIGHT_SHARE
    for side in (-1, 1):
        if rng.random() < (0.75 if tight else 0.15):
            ink = write(phrases.any_line(rng), style, fonts, rng, width / stretch)[0]
            neighbour, gap = (
                resized(ink, 0.9 * stretch, 0.9),
                rng.randint(-4, 3) if tight else rng.randint(-1, 6),
            )
            y = top - gap - len(neighbour) if side < 0 else top + height + gap
            stamp(canvas, neighbour, rng.randint(-40, 20 if tight else width // 2), y)
    if not handwritten and rng.random() < RULED_THROUGH_SHARE:
        rule = np.full((rng.randint(1, 5), width), rng.randint(70, 255), np.uint8)
        stamp(canvas, rule, rng.choice([0, 0, rng.randint(-width, width)]), top + rng.randint(0, height))
        if rng.random() < 0.3:
            stamp(canvas, rule.T, rng.randint(0, x), 0)
    if rng.random() < OVERPRINT_SHARE / (1 + handwritten):
        words = rng.choice([matter.date(rng), phrases.place(rng), "KOREA", matter.sorting_code(rng)])
        zoom = rng.uniform(0.35, 0.7)
        pale = resized(write(words, Style.random(fonts, rng, False), fonts, rng)[0], zoom, zoom)
        stamp(
            canvas, (pale * rng.uniform(0.25, 0.6)).astype(np.uint8), rng.randint(0, x), rng.randint(-8, 36)
        )
    return np.maximum(canvas, _stray_strokes(rng, canvas.shape, top, height, x)), as_recognised(
        " ".join(texts)
    )


def _draw_code(canvas: np.ndarray, rng: random.Random, x: int) -> int:
    """Draw a part of a barcode, which reads as nothing, and return its right edge."""
    if rng.random() < 0.5:
        code = marks.barcode(rng, rng.randint(30, canvas.shape[1]), rng.randint(25, 44))
    else:
        code = marks.matrix_code(rng, rng.randint(38, 120))
        x -= rng.randint(0, code.shape[1] - 10)
    return stamp(canvas, code, x, (CANVAS_HEIGHT - len(code)) // 2)[2]


def _stray_strokes(rng: random.Random, shape: tuple[int, ...], top: int, height: int, end: int) -> np.ndarray:
    """Draw ruled lines, window edges, seal and watermark arcs, postmarks and specks."""
    width = shape[1]
    image = Image.new("L", (width, shape[0]))
    draw = ImageDraw.Draw(image)
    for y, chance in ((top + height + rng.randint(-7, 5), 0.18), (top - rng.randint(0, 6), 0.05)):
        if rng.random() < chance:
            draw.line((0, y, width, y + rng.randint(-3, 3)), rng.randint(50, 255), rng.randint(1, 3))
    if rng.random() < 0.08:  # lined paper
        level, tilt = rng.randint(25, 110), rng.randint(-4, 4)
        for y in (top + rng.randint(-5, 4), top + height + rng.randint(-5, 4)):
            draw.line((0, y, width, y + tilt), level, rng.randint(1, 2))
    for x in (rng.randint(0, 2), end - rng.randint(0, 15)):
        if rng.random() < 0.04:
            draw.line((x, 0, x + rng.randint(-1, 1), shape[0]), rng.randint(80, 255), rng.randint(1, 4))
    if rng.random() < 0.12:
        for _ in range(rng.randint(1, 3)):
            x, y, radius = rng.randint(0, width), rng.randint(-150, 200), rng.randint(40, 220)
            draw.circle((x, y), radius, outline=rng.randint(30, 120), width=rng.randint(1, 4))
    if rng.random() < 0.06:
        start, period, level = rng.randint(-100, width), rng.uniform(10, 25), rng.randint(80, 220)
        for y in range(rng.randint(0, 15), shape[0], rng.randint(16, 28)):
            wave = [(x, y + 5 * math.sin(x / period)) for x in range(start, start + 200, 5)]
            draw.line(wave, level, rng.randint(1, 2))
    if rng.random() < 0.15:
        for _ in range(rng.randint(1, 25)):
            draw.circle((rng.randint(0, width), rng.randint(0, shape[0])), rng.random(), rng.randint(60, 220))
    return np.asarray(image)
