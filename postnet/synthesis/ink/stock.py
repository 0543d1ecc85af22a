"""Puts ink on the kinds of paper that binarizers fail on."""

import random

import numpy as np
from PIL import Image, ImageFilter

KINDS = ("white", "blank", "faint", "kraft", "tinted", "high contrast", "stained", "show-through")


def on_paper(ink: np.ndarray, kind: str, rng: random.Random) -> tuple[np.ndarray, np.ndarray]:
    """Scan `(H, W)` uint8 ink on one of the `KINDS`, and return the uint8 grey and the true bool mask."""
    noise = np.random.default_rng(rng.getrandbits(64))

    def clouds(cell: int) -> np.ndarray:
        coarse = noise.standard_normal((len(ink) // cell + 2, ink.shape[1] // cell + 2), np.float32)
        return np.asarray(Image.fromarray(coarse).resize(ink.shape[::-1], Image.Resampling.BICUBIC))

    paper = rng.uniform(205, 240) * (1 + 0.03 * clouds(300))
    darkness, grain = rng.uniform(0.6, 0.9), rng.uniform(1, 5)
    if kind == "blank":
        ink = np.zeros_like(ink)
    elif kind == "faint":
        darkness, grain = rng.uniform(0.15, 0.3), rng.uniform(1, 3)
    elif kind == "kraft":
        paper = rng.uniform(0.5, 0.7) * paper * (1 + 0.04 * clouds(3))
    elif kind == "tinted":
        rows, columns = np.indices(ink.shape)
        paper = paper - rng.uniform(20, 50) * ((rows + columns) % rng.randint(7, 14) < 2)
    elif kind == "high contrast":
        paper, darkness, grain = np.full(ink.shape, 255.0), 1.0, 0.0
    elif kind == "stained":
        paper = paper * (1 - rng.uniform(0.2, 0.45) * (2 * clouds(120) + 0.2 * clouds(12) - 1).clip(0, 1))
        darkness = darkness * (1 + 0.15 * clouds(25)).clip(0.5, 1.1)
    elif kind == "show-through":
        back = Image.fromarray(np.roll(ink[:, ::-1], rng.randint(5, 25), 0)).filter(ImageFilter.BoxBlur(1.5))
        paper = paper * (1 - rng.uniform(0.15, 0.35) * np.asarray(back) / 255)
    grey = Image.fromarray((paper * (1 - darkness * (ink / 255))).clip(0, 255).astype(np.uint8))
    scan = np.asarray(grey.filter(ImageFilter.GaussianBlur(rng.uniform(0.3, 0.9))))
    return (scan + grain * noise.standard_normal(ink.shape)).clip(0, 255).astype(np.uint8), ink >= 128
