"""Turns a scene into the file that a scanner or a phone would give."""

import io
import math
import random

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.mail.drawing import draw_paper, picture
from postnet.synthesis.mail.scenes import Layer, Scene, SeenLine, seen_lines

LIGHT_CELL = 8  # px; light is worked out this coarsely


def capture(
    scene: Scene, thermal: bool, fonts: FontSet, name: str, rng: random.Random, creases: bool = True
) -> tuple[bytes, list[SeenLine]]:
    """Draw and photograph a scene, and return the JPEG file with the lines that it shows.

    Args:
        scene: The papers, and where they lie.
        thermal: Whether the piece comes from a thermal printer.
        fonts: What its text is set in.
        name: Seeds the ink, which is the same in every pass.
        rng: Seeds this pass of the camera.
        creases: Whether the piece may be creased.
    """
    noise = np.random.default_rng(rng.getrandbits(64))
    lid = rng.choice([15, 45, 130, 235, 250])
    image = (
        picture(*scene.size, rng)
        if scene.by_phone and not scene.from_afar
        else Image.new("L", scene.size, lid)
    )
    drawn = []
    for layer in scene.layers:
        scale = _scale(scene.layers[-1])
        flat, lines = draw_paper(layer.paper, scale, fonts, name)
        if layer is scene.layers[-1]:
            flat = _burnt(flat, scale, noise, rng) if thermal else flat
            flat = (
                _creased(flat, rng) if creases and rng.random() < (0.4 if scene.by_phone else 0.1) else flat
            )
        _lay(image, flat, layer, scale)
        drawn.append(lines)
    blur = rng.triangular(0.2, 1.3, 0.6) if scene.by_phone else rng.triangular(0, 0.8, 0.2)
    image = image.filter(ImageFilter.BoxBlur(blur / 4 if scene.from_afar else blur))
    if scene.from_afar:
        image = image.filter(ImageFilter.UnsharpMask(rng.uniform(0.8, 2), rng.randint(20, 190), 0))
    grey = np.asarray(image, np.float32) * _light(scene, noise, rng)
    grain = noise.standard_normal((256, 256), np.float32) * rng.triangular(0, 4 if scene.from_afar else 7, 2)
    grey += np.tile(grain, (len(grey) // 256 + 1, grey.shape[1] // 256 + 1))[: len(grey), : grey.shape[1]]
    jpeg = io.BytesIO()
    Image.fromarray(grey.clip(0, 255).astype(np.uint8)).save(
        jpeg, "JPEG", quality=rng.randint(65 if scene.from_afar else 45, 92)
    )
    return jpeg.getvalue(), seen_lines(scene, drawn)


def _scale(layer: Layer) -> float:
    outline = layer.outline
    return float(np.hypot(*(outline[1] - outline[0]))) / layer.paper.content.width


def _lay(image: Image.Image, flat: Image.Image, layer: Layer, scale: float) -> None:
    outline = layer.outline
    x0, y0 = np.floor(outline.min(0)).clip(0, image.size).astype(int).tolist()
    x1, y1 = np.ceil(outline.max(0)).clip(0, image.size).astype(int).tolist()
    if x1 <= x0 or y1 <= y0:
        return
    back = np.diag([scale, scale, 1]) @ np.linalg.inv(layer.to_image) @ [[1, 0, x0], [0, 1, y0], [0, 0, 1]]
    size, terms = (x1 - x0, y1 - y0), (back / back[2, 2]).flatten()[:8].tolist()
    mask = Image.new("1", size)
    ImageDraw.Draw(mask).polygon((outline - [x0, y0]).flatten().tolist(), 1)
    laid = flat.transform(
        size, Image.Transform.PERSPECTIVE, terms, Image.Resampling.BILINEAR, fillcolor=layer.paper.level
    )
    image.paste(laid, (x0, y0), mask)


def _burnt(flat: Image.Image, scale: float, noise: np.random.Generator, rng: random.Random) -> Image.Image:
    """Print as a thermal head of 8 dots a millimetre does: in black and white, fading, with dead columns."""
    size = round(flat.width * min(1, 8 / scale)), round(flat.height * min(1, 8 / scale))
    grey = np.asarray(flat.resize(size, Image.Resampling.BILINEAR))
    low, paper = np.percentile(grey[::3, ::3], [0.3, 70])
    burnt = grey + noise.integers(0, 30, grey.shape, np.int16) < low + rng.uniform(0.72, 0.9) * (paper - low)
    heat = (noise.random(size[0]) > rng.choice([0, 0.005, 0.02])) * np.linspace(
        rng.uniform(0.55, 1), rng.uniform(0.55, 1), size[0]
    )
    printed = (245 - burnt * (230 * heat).astype(np.uint8)).astype(np.uint8)
    return Image.fromarray(printed).resize(flat.size, Image.Resampling.BILINEAR)


def _creased(flat: Image.Image, rng: random.Random) -> Image.Image:
    shade = Image.new("L", flat.size)
    draw = ImageDraw.Draw(shade)
    for _ in range(rng.randint(1, 5)):
        x, y, angle = rng.uniform(0, flat.width), rng.uniform(0, flat.height), rng.uniform(0, math.pi)
        dx, dy = (rng.uniform(0.2, 1) * flat.width * way for way in (math.cos(angle), math.sin(angle)))
        depth = rng.uniform(15, 60)
        for width, share in ((40, 0.15), (16, 0.35), (6, 0.6), (2, 1)):
            draw.line((x - dx, y - dy, x + dx, y + dy), round(depth * share), width)
    flat.paste(0, mask=shade)
    return flat


def _light(scene: Scene, noise: np.random.Generator, rng: random.Random) -> np.ndarray:
    size = scene.size[0] // LIGHT_CELL + 1, scene.size[1] // LIGHT_CELL + 1
    level, unevenness = (rng.uniform(0.6, 1.05), 0.09) if scene.by_phone else (rng.uniform(0.92, 1.03), 0.025)
    coarse = Image.fromarray(noise.normal(level, unevenness * level, (3, 4)).astype(np.float32))
    light = np.asarray(coarse.resize(size, Image.Resampling.BICUBIC))
    if scene.by_phone and rng.random() < (0.25 if scene.from_afar else 0.55):
        shadow = Image.new("L", size)
        outline = [(rng.uniform(-0.5, 1.5) * size[0], rng.uniform(-0.5, 1.5) * size[1]) for _ in range(4)]
        ImageDraw.Draw(shadow).polygon(outline, rng.randint(40, 140))
        light = light * (
            1 - np.asarray(shadow.filter(ImageFilter.BoxBlur(rng.uniform(0.5, 9))), np.float32) / 255
        )
    return np.asarray(Image.fromarray(light).resize(scene.size, Image.Resampling.BILINEAR))
