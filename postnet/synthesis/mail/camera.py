"""A sorter's 200 dpi camera."""

import io
import math
import random

import numpy as np
from PIL import Image, ImageFilter

from postnet.results import Box


def turned(box: Box, degrees: float, width: int, height: int) -> Box:
    """The upright box around `box` once the image is turned anticlockwise about its centre."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    corners = [(x - width / 2, y - height / 2) for x in box[::2] for y in box[1::2]]
    xs = [round(width / 2 + x * cos + y * sin) for x, y in corners]
    ys = [round(height / 2 - x * sin + y * cos) for x, y in corners]
    return min(xs), min(ys), max(xs), max(ys)


def photograph(
    ink: np.ndarray,
    paper: np.ndarray,
    darkness: float,
    skew: float,
    rng: random.Random,
    most_unevenness: float = 0.05,
) -> bytes:
    """Uneven light, a skewed feed against the dark belt, blur, sensor noise and JPEG."""
    noise = np.random.default_rng(rng.getrandbits(64))
    height, width = ink.shape
    coarse_light = Image.fromarray(
        noise.normal(0.97, rng.uniform(0.01, most_unevenness), (3, 5)).astype(np.float32)
    )
    light = np.asarray(coarse_light.resize((width, height), Image.Resampling.BICUBIC))
    grey = paper * light * (1 - ink * np.float32(darkness / 255))
    image = Image.fromarray(grey.clip(0, 255).astype(np.uint8))
    image = image.rotate(skew, Image.Resampling.BILINEAR, fillcolor=rng.choice([20, 40, 235]))
    image = image.filter(ImageFilter.GaussianBlur(rng.triangular(0.1, 1.1, 0.4)))
    grey = np.asarray(image) + noise.standard_normal(ink.shape, np.float32) * rng.triangular(0.5, 7, 2)
    jpeg = io.BytesIO()
    Image.fromarray(grey.clip(0, 255).astype(np.uint8)).save(
        jpeg, "JPEG", quality=rng.randint(45, 90), dpi=(200, 200)
    )
    return jpeg.getvalue()
