"""Whole envelopes as a 200 dpi camera sees them, with their truth."""

import io
import json
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageFilter

from postnet.address.directory import Building, Directory
from postnet.files import replacing
from postnet.synthesis import marks
from postnet.synthesis.fonts import FontSet
from postnet.synthesis.glyphs import SYLLABLE_HEIGHT
from postnet.synthesis.phrases import RECIPIENT_CUES, SENDER_CUES, Phrases
from postnet.synthesis.writing import Box, Style, resized, stamp, write

PIXELS_PER_MM = 200 / 25.4
MAX_SKEW = 3.5  # degrees


@dataclass(frozen=True)
class Envelope:
    jpeg: bytes
    label: dict[str, Any]  # a line of labels.jsonl, less its "file"


class EnvelopeMaker:
    def __init__(self, fonts: FontSet, hand_share: float) -> None:
        self._phrases, self._fonts = Phrases(Directory()), fonts
        self._hand_share = hand_share if fonts.writes_by_hand else 0.0

    def make(self, seed: int, index: int) -> Envelope:
        """The same `seed` and `index` always give the same envelope."""
        rng = random.Random(f"envelope {seed} {index}")
        handwritten = rng.random() < self._hand_share
        kind = rng.choice(["plain", "ruled"] if handwritten else ["plain", "label", "window", "window"])
        width = round(rng.uniform(175, 235) * PIXELS_PER_MM)
        height = round(rng.uniform(100, 125) * PIXELS_PER_MM)
        ink = np.zeros((height, width), np.uint8)
        paper = np.full((height, width), rng.triangular(150, 255, 240), np.float32)
        style = Style.random(self._fonts, rng, handwritten)
        self._add_surroundings(ink, style, rng)

        building = self._phrases.building(rng)
        size = rng.uniform(32, 54) if handwritten else rng.uniform(22, 40)
        texts = self._block_texts(building, self._phrases.recipient(rng), rng)
        block, line_boxes = self._paragraph(texts, style, size, (0.56 * width, 0.42 * height), rng)
        block_height, block_width = block.shape
        x = round(rng.uniform(0.38 * width, 0.95 * width - block_width))
        y = round(rng.uniform(0.47 * height, 0.91 * height - block_height))
        box = stamp(ink, block, x, y)
        boxes = [(x0 + x, y0 + y, x1 + x, y1 + y) for x0, y0, x1, y1 in line_boxes]
        if kind == "ruled":
            for _, _, _, bottom in boxes:
                rule = np.full((2, block_width + 50), 130, np.uint8)
                stamp(ink, rule, x - 25, bottom + rng.randint(-4, 6))
        box = self._add_heading(ink, box, handwritten, rng)
        if kind in ("label", "window"):
            _add_panel(ink, paper, box, kind == "window", rng)

        skew = rng.triangular(-MAX_SKEW, MAX_SKEW)
        boxes = [_turned(line_box, skew, width, height) for line_box in boxes]
        label = {
            "style": kind,
            "handwritten": handwritten,
            "postcode": building.zone.postcode,
            "road": building.road,
            "number": str(building.number),
            "block": [*np.min(boxes, 0)[:2].tolist(), *np.max(boxes, 0)[2:].tolist()],
            "lines": [{"text": text, "box": list(box)} for text, box in zip(texts, boxes, strict=True)],
        }
        return Envelope(_photograph(ink, paper, skew, rng), label)

    def save(self, folder: Path, count: int, seed: int) -> Iterator[Path]:
        """Write `count` envelopes, yielding each path; `labels.jsonl` appears after the last."""
        with replacing(folder / "labels.jsonl") as scratch, scratch.open("w", encoding="utf-8") as labels:
            for index in range(count):
                envelope = self.make(seed, index)
                path = folder / f"{index:0{max(3, len(str(count - 1)))}}.jpg"
                path.write_bytes(envelope.jpeg)
                print(json.dumps({"file": path.name} | envelope.label, ensure_ascii=False), file=labels)
                yield path

    def _block_texts(self, building: Building, name: str, rng: random.Random) -> list[str]:
        words = self._phrases.road_address(building, rng)
        cut = rng.randrange(2, len(words)) if len(words) > 3 and rng.random() < 0.25 else 0
        lines = [" ".join(part) for part in (words[:cut], words[cut:]) if part]
        detail = self._phrases.detail(building, rng)
        if rng.random() < 0.3:
            lines.append(detail)
        elif rng.random() < 0.5 and len(lines[-1] + detail) < 34:
            lines[-1] += rng.choice([" ", ", "]) + detail
        lines.append(name)
        if rng.random() < 0.1:
            lines.append(self._phrases.telephone(rng))
        if rng.random() < 0.85:
            postcode = self._phrases.postcode(building.zone.postcode, rng)
            lines.insert(0 if rng.random() < 0.25 else len(lines), postcode)
        return lines

    def _paragraph(
        self, texts: list[str], style: Style, size: float, room: tuple[float, float], rng: random.Random
    ) -> tuple[np.ndarray, list[list[int]]]:
        """Ink and line boxes of `texts`, with syllables `size` pixels high, or less to fit `room`."""
        strips = [marks.line_ink(text, style, self._fonts, rng) for text in texts]
        indent = round(30 * style.unsteadiness)
        width = max(strip.shape[1] for strip in strips) + indent
        gap = round(SYLLABLE_HEIGHT * rng.triangular(0.1, 0.9, 0.4))
        ink = np.zeros((sum(len(strip) + gap for strip in strips) - gap, width), np.uint8)
        boxes, y = [], 0
        for text, strip in zip(texts, strips, strict=True):
            flush_right = y > 0 and text.isdecimal() and rng.random() < 0.8
            boxes.append(
                stamp(ink, strip, width - strip.shape[1] if flush_right else rng.randint(0, indent), y)
            )
            y += len(strip) + gap
        scale = min(size / SYLLABLE_HEIGHT, room[0] / width, room[1] / len(ink))
        return resized(ink, scale, scale), [[round(edge * scale) for edge in box] for box in boxes]

    def _printed(self, text: str, size: float, rng: random.Random) -> np.ndarray:
        style = replace(Style.random(self._fonts, rng, handwritten=False), space=0.35)
        return resized(
            write(text, style, self._fonts, rng)[0], size / SYLLABLE_HEIGHT, size / SYLLABLE_HEIGHT
        )

    def _add_surroundings(self, ink: np.ndarray, style: Style, rng: random.Random) -> None:
        """The sender, the postage and perhaps a notice."""
        height, width = ink.shape
        x, y = round(width * rng.uniform(0.05, 0.09)), round(height * rng.uniform(0.05, 0.09))
        if rng.random() < 0.4:
            y = stamp(ink, self._printed(rng.choice(SENDER_CUES), 19, rng), x, y)[3] + 12
        if not style.unsteadiness and rng.random() < 0.5:
            x = stamp(ink, marks.logo(rng, rng.randint(60, 100)), x, y)[2] + 25
        texts = self._block_texts(self._phrases.building(rng), self._phrases.name(rng), rng)
        size = rng.uniform(26, 42) if style.unsteadiness else rng.uniform(18, 30)
        stamp(ink, self._paragraph(texts, style, size, (0.45 * width, 0.25 * height), rng)[0], x, y)

        side = rng.randint(170, 220)
        if style.unsteadiness or rng.random() < 0.2:
            postage = marks.cancelled_stamp(rng, 2 * side, side)
        else:
            postage = marks.outline(side, side, 3, radius=side // 2).copy()
            postage[side // 2 : side // 2 + 3] = 255
            for row, text in ((0.3, "중앙우체국"), (0.6, rng.choice(["요금별납", "요금후납"]))):
                words = self._printed(text, side / 8, rng)
                stamp(postage, words, (side - words.shape[1]) // 2, round(row * side))
        stamp(ink, postage, round(0.95 * width) - postage.shape[1], round(0.06 * height))
        if rng.random() < 0.4:
            notice = self._printed(self._phrases.notice(rng), rng.uniform(17, 28), rng)
            x = round(rng.uniform(0.05, 0.2) * width)
            stamp(ink, notice, x, round(height * rng.uniform(0.925, 0.94)))

    def _add_heading(self, ink: np.ndarray, box: Box, handwritten: bool, rng: random.Random) -> Box:
        """Perhaps a cue or a barcode above or beside the block; returns the box that holds both."""
        x0, y0, x1, y1 = box
        kind, gap = rng.random(), rng.randint(8, 25)
        if kind < (0.7 if handwritten else 0.2):
            cue = self._printed(rng.choice(RECIPIENT_CUES), rng.uniform(18, 26), rng)
            x0, y0, _, _ = stamp(ink, cue, x0 - rng.randint(0, 60), y0 - gap - len(cue))
        elif not handwritten and kind < 0.45:
            code = marks.barcode(rng, min(x1 - x0, rng.randint(250, 450)), rng.randint(25, 55))
            y0 = stamp(ink, code, x0, y0 - gap - len(code))[1]
        elif not handwritten and kind < 0.6:
            side = rng.randint(56, 100)
            left = stamp(ink, marks.matrix_code(rng, side), x0 - side - 2 * gap, y0)[0]
            x0 = rng.choice([x0, left])  # on the window's edge, or inside it
        return x0, y0, x1, y1


def _add_panel(ink: np.ndarray, paper: np.ndarray, box: Box, window: bool, rng: random.Random) -> None:
    """A stuck-on label, or a window with its darker film and perhaps a security tint."""
    x0, y0 = box[0] - rng.randint(12, 70), box[1] - rng.randint(10, 60)
    panel = paper[y0 : box[3] + rng.randint(10, 50), x0 : box[2] + rng.randint(12, 70)]
    panel[:] = panel[0, 0] * rng.uniform(0.82, 1.0) if window else rng.uniform(235, 255)
    if window and rng.random() < 0.35:
        rows, columns = np.indices(panel.shape)
        panel -= rng.uniform(8, 25) * ((rng.choice([-1, 1]) * rows + columns) % rng.randint(6, 14) < 2)
    edge = marks.outline(panel.shape[1], len(panel), rng.randint(1, 4), 22 * window, rng.randint(40, 200))
    stamp(ink, edge, x0, y0)


def _turned(box: Box, degrees: float, width: int, height: int) -> Box:
    """The upright box around `box` once the image is turned anticlockwise about its centre."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    corners = [(x - width / 2, y - height / 2) for x in box[::2] for y in box[1::2]]
    xs = [round(width / 2 + x * cos + y * sin) for x, y in corners]
    ys = [round(height / 2 - x * sin + y * cos) for x, y in corners]
    return min(xs), min(ys), max(xs), max(ys)


def _photograph(ink: np.ndarray, paper: np.ndarray, skew: float, rng: random.Random) -> bytes:
    """Uneven light, a skewed feed against the dark belt, blur, sensor noise and JPEG."""
    noise = np.random.default_rng(rng.getrandbits(64))
    height, width = ink.shape
    coarse_light = Image.fromarray(noise.normal(0.97, rng.uniform(0.01, 0.05), (3, 5)).astype(np.float32))
    light = np.asarray(coarse_light.resize((width, height), Image.Resampling.BICUBIC))
    grey = paper * light * (1 - ink * np.float32(rng.triangular(0.35, 0.97, 0.9) / 255))
    image = Image.fromarray(grey.clip(0, 255).astype(np.uint8))
    image = image.rotate(skew, Image.Resampling.BILINEAR, fillcolor=rng.choice([20, 40, 235]))
    image = image.filter(ImageFilter.GaussianBlur(rng.triangular(0.1, 1.1, 0.4)))
    grey = np.asarray(image) + noise.standard_normal(ink.shape, np.float32) * rng.triangular(0.5, 7, 2)
    jpeg = io.BytesIO()
    Image.fromarray(grey.clip(0, 255).astype(np.uint8)).save(
        jpeg, "JPEG", quality=rng.randint(45, 90), dpi=(200, 200)
    )
    return jpeg.getvalue()
