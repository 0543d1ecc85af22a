"""Whole envelopes as a 200 dpi camera sees them, with their truth."""

import json
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from postnet.address.directory.buildings import Directory
from postnet.io.files import replacing
from postnet.results import Box, around
from postnet.synthesis.ink import marks
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.glyphs import SYLLABLE_HEIGHT
from postnet.synthesis.ink.writing import Style, resized, scaled, stamp, write
from postnet.synthesis.mail.camera import photograph, turned
from postnet.synthesis.text.destinations import Destination, block_lines, invent_destination
from postnet.synthesis.text.phrases import RECIPIENT_CUES, SENDER_CUES, Phrases

PIXELS_PER_MM = 200 / 25.4
MAX_FEED_SKEW = 3.5  # degrees
MAX_SLIDE = 9  # px that an insert moves in its window


@dataclass(frozen=True)
class Envelope:
    jpeg: bytes
    label: dict[str, Any]  # a line of labels.jsonl, less its "file"


class EnvelopeMaker:
    def __init__(self, fonts: FontSet, hand_share: float, trap_share: float = 0.0) -> None:
        self.phrases, self._fonts, self._trap_share = Phrases(Directory()), fonts, trap_share
        self._hand_share = hand_share if fonts.writes_by_hand else 0.0

    def make(self, seed: int, index: int) -> Envelope:
        """The same `seed` and `index` always give the same envelope."""
        name = f"envelope {seed} {index}"
        return self.compose(
            name, invent_destination(self.phrases, random.Random(name), self._trap_share), name
        )

    def compose(self, design: str, destination: Destination, scan: str) -> Envelope:
        """`design` names all that the pieces of a bulk mailing share, and `scan` one pass of the camera."""
        rng, writing, heading, feed = map(
            random.Random, (f"design {design}", f"writing {design}", f"heading {design}", f"scan {scan}")
        )
        handwritten = rng.random() < self._hand_share
        kind = rng.choice(["plain", "ruled"] if handwritten else ["plain", "label", "window", "window"])
        width = round(rng.uniform(175, 235) * PIXELS_PER_MM)
        height = round(rng.uniform(100, 125) * PIXELS_PER_MM)
        ink = np.zeros((height, width), np.uint8)
        paper = np.full((height, width), rng.triangular(150, 255, 240), np.float32)
        darkness = rng.triangular(0.35, 0.97, 0.9)
        style = Style.random(self._fonts, rng, handwritten)
        self._add_surroundings(ink, style, rng)

        boxes: list[Box] = []
        if destination.lines:
            size = rng.uniform(32, 54) if handwritten else rng.uniform(22, 40)
            block, boxes = self._paragraph(
                destination.lines, style, size, (0.56 * width, 0.42 * height), writing
            )
            x = round(min(rng.uniform(0.38, 0.6) * width, 0.95 * width - block.shape[1]))
            y = round(min(rng.uniform(0.47, 0.7) * height, 0.91 * height - len(block)))
            box = self._add_heading(ink, (x, y, x + block.shape[1], y + len(block)), handwritten, heading)
            if kind in ("label", "window"):
                box = _add_panel(ink, paper, box, kind == "window", heading)
            self._add_slogan(ink, box, heading)
            if kind == "window":
                x, y = (edge + feed.randint(-MAX_SLIDE, MAX_SLIDE) for edge in (x, y))
            stamp(ink, block, x, y)
            boxes = [(x0 + x, y0 + y, x1 + x, y1 + y) for x0, y0, x1, y1 in boxes]
            for _, _, _, bottom in boxes if kind == "ruled" else []:
                stamp(
                    ink, np.full((2, block.shape[1] + 50), 130, np.uint8), x - 25, bottom + rng.randint(-4, 6)
                )

        skew = feed.triangular(-MAX_FEED_SKEW, MAX_FEED_SKEW)
        label: dict[str, Any] = {"style": kind, "handwritten": handwritten, **destination.truth}
        if boxes := [turned(box, skew, width, height) for box in boxes]:
            lines = [
                {"text": text, "box": list(box)} for text, box in zip(destination.lines, boxes, strict=True)
            ]
            label |= {"block": list(around(boxes)), "lines": lines}
        return Envelope(photograph(ink, paper, darkness, skew, feed), label)

    def is_handwritten(self, design: str) -> bool:
        return random.Random(f"design {design}").random() < self._hand_share

    def save(self, folder: Path, count: int, seed: int) -> Iterator[Path]:
        return save_envelopes(folder, (self.make(seed, index) for index in range(count)), count)

    def _paragraph(
        self, texts: list[str], style: Style, size: float, room: tuple[float, float], rng: random.Random
    ) -> tuple[np.ndarray, list[Box]]:
        """Ink and line boxes of `texts`, with syllables `size` pixels high, or less to fit `room`."""
        strips = [marks.line_ink(text, style, self._fonts, rng) for text in texts]
        indent = round(30 * style.unsteadiness)
        width = max(strip.shape[1] for strip in strips) + indent
        gap = round(SYLLABLE_HEIGHT * rng.triangular(0.1, 0.9, 0.4))
        ink = np.zeros((sum(len(strip) + gap for strip in strips) - gap, width), np.uint8)
        boxes, y = [], 0
        for text, strip in zip(texts, strips, strict=True):
            flush_right = y > 0 and len(text) == 5 and text.isdecimal() and rng.random() < 0.8
            boxes.append(
                stamp(ink, strip, width - strip.shape[1] if flush_right else rng.randint(0, indent), y)
            )
            y += len(strip) + gap
        scale = min(size / SYLLABLE_HEIGHT, room[0] / width, room[1] / len(ink))
        return resized(ink, scale, scale), [scaled(box, scale) for box in boxes]

    def _printed(self, text: str, size: float, rng: random.Random) -> np.ndarray:
        style = replace(Style.random(self._fonts, rng, handwritten=False), space=0.35)
        return resized(
            write(text, style, self._fonts, rng)[0], size / SYLLABLE_HEIGHT, size / SYLLABLE_HEIGHT
        )

    def _add_surroundings(
        self, ink: np.ndarray, style: Style, rng: random.Random, notice_share: float = 0.4
    ) -> None:
        """The sender, the postage and perhaps a notice."""
        height, width = ink.shape
        x, y = round(width * rng.uniform(0.05, 0.09)), round(height * rng.uniform(0.05, 0.09))
        if rng.random() < 0.4:
            y = stamp(ink, self._printed(rng.choice(SENDER_CUES), 19, rng), x, y)[3] + 12
        if not style.unsteadiness and rng.random() < 0.5:
            x = stamp(ink, marks.logo(rng, rng.randint(60, 100)), x, y)[2] + 25
        sender = self.phrases.building(rng)
        address, name = self.phrases.road_address(sender, rng), self.phrases.name(rng)
        texts = block_lines(self.phrases, address, sender, sender.zone.postcode, name, rng)
        size = rng.uniform(26, 42) if style.unsteadiness else rng.uniform(18, 30)
        stamp(
            ink,
            self._paragraph(texts, style, size, (0.45 * width, rng.choice([0.25, 0.25, 0.3]) * height), rng)[
                0
            ],
            x,
            y,
        )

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
        if rng.random() < notice_share:
            notice = self._printed(self.phrases.notice(rng), rng.uniform(17, 28), rng)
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

    def _add_slogan(self, ink: np.ndarray, box: Box, rng: random.Random) -> None:
        """Perhaps advertising, close above or below the block."""
        if rng.random() < 0.15:
            slogan, gap = (
                self._printed(self.phrases.slogan(rng), rng.uniform(18, 30), rng),
                rng.randint(25, 70),
            )
            below = box[3] + gap + len(slogan) < 0.92 * len(ink)
            stamp(
                ink,
                slogan,
                box[0] + rng.randint(-150, 100),
                box[3] + gap if below else box[1] - gap - len(slogan),
            )


def save_envelopes(folder: Path, envelopes: Iterable[Envelope], count: int) -> Iterator[Path]:
    """Write `count` envelopes, yielding each path; `labels.jsonl` appears after the last."""
    with replacing(folder / "labels.jsonl") as scratch, scratch.open("w", encoding="utf-8") as labels:
        for index, envelope in enumerate(envelopes):
            path = folder / file_name(index, count)
            path.write_bytes(envelope.jpeg)
            print(json.dumps({"file": path.name} | envelope.label, ensure_ascii=False), file=labels)
            yield path


def file_name(index: int, count: int) -> str:
    return f"{index:0{max(3, len(str(count - 1)))}}.jpg"


def _add_panel(ink: np.ndarray, paper: np.ndarray, box: Box, window: bool, rng: random.Random) -> Box:
    """A stuck-on label, or a window with its darker film and perhaps a security tint; returns its box."""
    x0, y0 = box[0] - rng.randint(12, 70), box[1] - rng.randint(10, 60)
    panel = paper[y0 : box[3] + rng.randint(10, 50), x0 : box[2] + rng.randint(12, 70)]
    panel[:] = panel[0, 0] * rng.uniform(0.82, 1.0) if window else rng.uniform(235, 255)
    if window and rng.random() < 0.35:
        rows, columns = np.indices(panel.shape)
        panel -= rng.uniform(8, 25) * ((rng.choice([-1, 1]) * rows + columns) % rng.randint(6, 14) < 2)
    edge = marks.outline(panel.shape[1], len(panel), rng.randint(1, 4), 22 * window, rng.randint(40, 200))
    return stamp(ink, edge, x0, y0)
