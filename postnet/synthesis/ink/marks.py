"""Draws what stands on mail besides text, as `(height, width)` uint8 ink. Lengths are pixels."""

import math
import random
from dataclasses import replace

import numpy as np
import zxingcpp
from PIL import Image, ImageDraw

from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.glyphs import SYLLABLE_HEIGHT
from postnet.synthesis.ink.writing import Style, stamp, write


def barcode(rng: random.Random, width: int, height: int) -> np.ndarray:
    """Draw random bars that differ in width, or in height as a postal code's do."""
    ink = np.zeros((height, width), np.uint8)
    module, postal = rng.randint(2, 4), rng.random() < 0.3
    x = 0
    while x < width:
        bar, gap = (
            (module, module + 1) if postal else (module * rng.randint(1, 3), module * rng.randint(1, 3))
        )
        ink[rng.choice([0, height // 2]) if postal else 0 :, x : x + bar] = 255
        x += bar + gap
    return ink


def code_128(text: str, width: int, height: int) -> np.ndarray:
    """Draw a barcode from which a scanner can read `text`."""
    code = zxingcpp.create_barcode(text, zxingcpp.BarcodeFormat.Code128)
    bars = 255 - np.asarray(zxingcpp.write_barcode_to_image(code, add_quiet_zones=False))[:1]
    return np.asarray(Image.fromarray(bars.repeat(8, 1)).resize((width, height), Image.Resampling.BOX))


def matrix_code(rng: random.Random, side: int) -> np.ndarray:
    """Draw a random square code with Data Matrix's solid left and bottom edges."""
    cells = rng.choice([12, 14, 16, 18, 22])
    modules = np.array([[rng.random() < 0.5 for _ in range(cells)] for _ in range(cells)])
    modules[:, 0] = modules[-1] = True
    image = Image.fromarray(modules.astype(np.uint8) * 255)
    return np.asarray(image.resize((side, side), Image.Resampling.NEAREST))


def outline(width: int, height: int, stroke: int, radius: int = 0, level: int = 255) -> np.ndarray:
    """Draw a rectangle's border, with corners of that `radius`."""
    image = Image.new("L", (width, height))
    ImageDraw.Draw(image).rounded_rectangle(
        (0, 0, width - 1, height - 1), radius, outline=level, width=stroke
    )
    return np.asarray(image)


def logo(rng: random.Random, side: int) -> np.ndarray:
    """Draw a random regular polygon in a square."""
    image = Image.new("L", (side, side))
    centre = (side / 2, side / 2, side / 2)
    ImageDraw.Draw(image).regular_polygon(
        centre, rng.randint(3, 9), rng.uniform(0, 90), rng.randint(120, 255)
    )
    return np.asarray(image)


def cancelled_stamp(rng: random.Random, width: int, height: int) -> np.ndarray:
    """Draw a picture at the right, struck through by wavy lines."""
    image = Image.new("L", (width, height))
    picture = Image.frombytes("L", (7, 9), rng.randbytes(63)).resize((height * 4 // 5, height))
    image.paste(picture, (width - picture.width, 0))
    draw, period = ImageDraw.Draw(image), rng.uniform(12, 25)
    for y in range(height // 4, height * 4 // 5, height // 8):
        draw.line([(x, y + 7 * math.sin(x / period)) for x in range(0, width - 20, 4)], 230, 2)
    return np.asarray(image)


def boxed_digits(digits: str, style: Style, fonts: FontSet, rng: random.Random) -> np.ndarray:
    """Write a postcode in its printed boxes."""
    height = round(SYLLABLE_HEIGHT * rng.uniform(1.2, 2.0))
    width = round(height * rng.uniform(0.7, 0.95))
    pitch = width + rng.choice([-1, 4, 7, 10])
    box = outline(width, height, rng.randint(1, 2), level=rng.randint(90, 255))
    ink = np.zeros((height, pitch * (len(digits) - 1) + width), np.uint8)
    for position, digit in enumerate(digits):
        glyph, _ = write(digit, style, fonts, rng)
        stamp(ink, box, position * pitch, 0)
        x, y = (width - glyph.shape[1]) / 2 + rng.gauss(0, 2), (height - len(glyph)) / 2 + rng.gauss(0, 2)
        stamp(ink, glyph, position * pitch + round(x), round(y))
    return ink


def line_ink(text: str, style: Style, fonts: FontSet, rng: random.Random) -> np.ndarray:
    """Write a line of text. A bare postcode may be boxed or widely spaced."""
    kind = rng.random() if len(text) == 5 and text.isdecimal() else 1.0
    if kind < (0.35 if style.unsteadiness else 0.12):
        return boxed_digits(text, style, fonts, rng)
    if kind < 0.55:
        style = replace(style, tracking=rng.uniform(0.3, 1.0))
    return write(text, style, fonts, rng)[0]
