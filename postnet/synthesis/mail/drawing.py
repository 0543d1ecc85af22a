"""Draws a paper flat, and gives the corners of each line's ink."""

import math
import random
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from postnet.synthesis.ink import marks
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.glyphs import SYLLABLE_HEIGHT
from postnet.synthesis.ink.writing import Style, resized, write, write_downwards
from postnet.synthesis.mail.elements import Mark, Paper, Text, Type
from postnet.synthesis.mail.scenes import corners_of

LIGHT_INK = 200  # the level from which type is light on dark


def draw_paper(
    paper: Paper, scale: float, fonts: FontSet, name: str
) -> tuple[Image.Image, list[tuple[Text, np.ndarray]]]:
    """Draw a paper at `scale` px a millimetre, and return it with its lines and their `(4, 2)` corners.

    The corners are in millimetres. One `name` gives the same ink at any scale.
    """
    width, height, items = paper.content
    image = Image.new("L", (round(width * scale), round(height * scale)), paper.level)
    styles: dict[int, Style] = {}
    lines = []
    for number, item in enumerate(items):
        rng = random.Random(f"{name} {number}")
        if isinstance(item, Mark):
            _draw_mark(image, item, scale, rng)
            continue
        if item.type.writer not in styles:
            styles[item.type.writer] = _style(item.type, fonts)
        ink = _ink(item, styles[item.type.writer], scale, fonts, rng)
        corners = _draw_line(image, item, ink, scale, rng)
        lines.append((item, corners / scale))
    for item, corners in lines:
        if item.struck:
            _strike(image, corners * scale, random.Random(item.type.writer), random.Random(item.text))
    return image, lines


def _style(kind: Type, fonts: FontSet) -> Style:
    style = Style.random(fonts, random.Random(kind.writer), kind.by_hand)
    return style if kind.by_hand else replace(style, space=min(style.space, 0.3 + style.space / 3))


def _ink(item: Text, style: Style, scale: float, fonts: FontSet, rng: random.Random) -> np.ndarray:
    """Set a line level, at its final size."""
    if item.setting == "stacked":
        ink = np.rot90(write_downwards(item.text, style, fonts, rng))
    elif item.setting == "boxed":
        ink = marks.boxed_digits(item.text, style, fonts, rng)
    else:
        spaced = replace(style, tracking=rng.uniform(0.3, 0.9)) if item.setting == "spaced" else style
        ink = write(item.text, spaced, fonts, rng)[0]
    # A pen's stroke has a least width, however fine the font.
    if widenings := item.type.bold + int(item.type.by_hand and ink.mean() < (34 if item.type.bold else 20)):
        ink = np.pad(ink, 2)
        for axis in (0, 1) * widenings:
            ink = np.maximum(ink, np.roll(ink, 1, axis))
    x0, y0, x1, y1 = item.box
    zoom, room = item.type.size * scale / SYLLABLE_HEIGHT, (y1 - y0 if item.turn else x1 - x0) * scale
    return resized(ink, min(zoom * item.type.stretch, room / ink.shape[1]), zoom)


def _draw_line(
    image: Image.Image, item: Text, ink: np.ndarray, scale: float, rng: random.Random
) -> np.ndarray:
    x0, y0, x1, y1 = (edge * scale for edge in item.box)
    height, length = ink.shape
    slope = rng.gauss(0, 0.25) * height / max(length, 6 * height) if item.type.by_hand else 0.0
    angle = math.radians(item.turn + item.tilt) + slope
    centre = np.array([(x0 + x1) / 2 if item.turn else x0 + length / 2, (y0 + y1) / 2])
    mask = Image.fromarray(ink).rotate(-math.degrees(angle), Image.Resampling.BILINEAR, expand=True)
    left, top = round(centre[0] - mask.width / 2), round(centre[1] - mask.height / 2)
    image.paste(item.type.level, (left, top), mask)
    cos, sin = math.cos(angle), math.sin(angle)
    flat = corners_of((-length / 2, -height / 2, length / 2, height / 2))
    return flat @ np.array([[cos, sin], [-sin, cos]]) + [left + mask.width / 2, top + mask.height / 2]


def _strike(image: Image.Image, corners: np.ndarray, habit: random.Random, rng: random.Random) -> None:
    """Cross a line out: with straight strokes, a zigzag, loops or a tangle, by one person's `habit`."""
    along, down = corners[1] - corners[0], corners[3] - corners[0]
    height = float(np.hypot(*down))
    kind, level = habit.choice(["straight", "zigzag", "loops", "tangle"]), habit.randint(0, 90)
    stroke = max(2, round(height * habit.triangular(0.05, 0.35, 0.08)))
    turns = max(3, round(float(np.hypot(*along)) / height * habit.uniform(0.6, 3)))
    for _ in range(habit.randint(1, 3)):
        if kind == "straight":
            level_at = rng.uniform(0.35, 0.65)
            path = [(x, level_at + rng.gauss(0, 0.07)) for x in (-0.02, 0.3, 0.7, 1.02)]
        elif kind == "zigzag":
            path = [((step + rng.random()) / turns, step % 2 + rng.gauss(0, 0.2)) for step in range(turns)]
        elif kind == "loops":
            steps = np.arange(0, turns, 0.1)
            sway, swing = np.cos(math.tau * steps), 0.5 + 0.5 * np.sin(math.tau * steps)
            path = list(zip((steps + 0.6 * sway) / turns, swing, strict=True))
        else:
            path = [(rng.uniform(-0.03, 1.03), rng.uniform(-0.4, 1.4)) for _ in range(rng.randint(5, 12))]
        points = [tuple(corners[0] + x * along + y * down) for x, y in path]
        ImageDraw.Draw(image).line(points, level, stroke)


def _draw_mark(image: Image.Image, item: Mark, scale: float, rng: random.Random) -> None:
    x0, y0, x1, y1 = (round(edge * scale) for edge in item.box)
    width, height, draw = max(1, x1 - x0), max(1, y1 - y0), ImageDraw.Draw(image)
    box, level = (x0, y0, x0 + width - 1, y0 + height - 1), item.level
    stroke = max(1, round(scale * (0.12 + level % 7 * 0.05)))  # alike for the cells of one table
    match item.kind:
        case "fill" | "border" if item.tilt:
            outline = corners_of(box, tilt=item.tilt).flatten().tolist()
            draw.polygon(outline, level if item.kind == "fill" else None, level, stroke)
        case "fill" | "rule":
            draw.rectangle(box, level)
        case "dots":
            dash = max(2, round(scale * (0.3 + level % 5 * 0.4)))
            for x in range(x0, x1, 2 * dash):
                draw.rectangle((x, y0, x + dash - 1, box[3]), level)
        case "border":
            draw.rectangle((x0, y0, x0 + width, y0 + height), None, level, stroke)
        case "window":
            draw.rounded_rectangle(box, min(3 * scale, min(width, height) / 3), None, level, stroke)
        case "ring":
            draw.ellipse(box, None, level, stroke)
        case "flap":
            inset = rng.uniform(0.05, 0.5) * width
            draw.line([(x0, y0), (x0 + inset, y1), (x1 - inset, y1), (x1, y0)], level, stroke)
        case "waves":
            period = scale * rng.uniform(1.5, 3.5)
            for y in range(y0, y1, max(3, round(scale * rng.uniform(2.2, 4.5)))):
                draw.line(
                    [(x, y + scale * math.sin(x / period)) for x in range(x0, x1 + 4, 3)], level, stroke
                )
        case "tint":
            rows, columns = np.ogrid[:height, :width]
            stripes = (rng.choice([-1, 1]) * rows + columns) % rng.randint(5, 14) < 1
            image.paste(level, (x0, y0), Image.fromarray(stripes))
        case "barcode" if item.text:
            image.paste(level, (x0, y0), Image.fromarray(marks.code_128(item.text, width, height)))
        case "barcode":
            image.paste(level, (x0, y0), Image.fromarray(marks.barcode(rng, width, height)))
        case "matrix":
            image.paste(level, (x0, y0), Image.fromarray(marks.matrix_code(rng, width)))
        case "logo":
            image.paste(level, (x0, y0), Image.fromarray(marks.logo(rng, max(2, width))))
        case "stamp" | "picture":
            image.paste(picture(width, height, rng), (x0, y0))
            for x in range(x0, x1, max(3, round(1.5 * scale))) if item.kind == "stamp" else ():
                for y in (y0, y1):
                    draw.circle((x, y), 0.45 * scale, 240)


def picture(width: int, height: int, rng: random.Random) -> Image.Image:
    """Draw something that is no text: clouds, grain or a halftone, with shapes on it."""
    noise = np.random.default_rng(rng.getrandbits(64))
    cell = rng.choice([2, 5, 12, 40, 120])
    cells = height // (cell * rng.choice([1, 1, 12])) + 2, width // (cell * rng.choice([1, 1, 12])) + 2
    levels = noise.normal(rng.uniform(30, 220), rng.triangular(0, 60, 8), cells).clip(0, 255)
    image = Image.fromarray(levels.astype(np.uint8)).resize((width, height), Image.Resampling.BILINEAR)
    draw = ImageDraw.Draw(image)
    for _ in range(rng.choice([0, 0, 3, 8, 25])):
        x, y, reach = rng.uniform(0, width), rng.uniform(0, height), rng.uniform(3, 14) ** 2
        points = [(x + rng.gauss(0, reach), y + rng.gauss(0, reach)) for _ in range(rng.randint(3, 6))]
        level = rng.randint(0, 255)
        if rng.random() < 0.4:
            draw.polygon(points, level)
        elif rng.random() < 0.6:
            draw.line(points, level, rng.randint(1, 6))
        else:
            draw.circle((x, y), reach / 2, rng.choice([None, level]), level, rng.randint(1, 5))
    if max(width, height) < 700 and rng.random() < 0.2:
        return image.convert("1").convert("L").filter(ImageFilter.BoxBlur(rng.random()))
    return image
