"""Simulates a writer, who composes each syllable anew from pen strokes.

A font draws a syllable the same way every time and rarely joins its letters. People do neither.
Lengths are in syllable heights, and a point is a complex number.
"""

import random
from functools import cache
from itertools import islice, pairwise

import numpy as np
from PIL import Image, ImageDraw

from postnet.io.text import is_syllable
from postnet.synthesis.ink.glyphs import SYLLABLE_HEIGHT, Face, Glyph
from postnet.synthesis.ink.strokes import FORMS, Stroke, letters_of

Cell = tuple[float, float, float, float]  # x0, y0, x1, y1

OVERSAMPLING = 2
MAX_JOIN = 0.85  # the pen is lifted for any longer way to the next stroke
_FLAT_VOWELS = {"ㅗ": "up", "ㅛ": "up", "ㅜ": "down", "ㅠ": "down", "ㅡ": "level"}
# Cells of the initial, the flat vowel, the upright vowel and the final, by the vowels and the final.
_LAYOUTS: dict[tuple[str, bool, bool], tuple[Cell, ...]] = {
    ("", True, False): ((0, 0.25, 0.4, 0.68), (0.45, 0.08, 0.76, 0.9)),
    ("", True, True): ((0, 0.1, 0.38, 0.46), (0.43, 0, 0.74, 0.56), (0.24, 0.63, 0.7, 0.98)),
    ("up", False, False): ((0.13, 0.18, 0.57, 0.52), (0, 0.54, 0.72, 0.98)),
    ("up", False, True): ((0.15, 0, 0.55, 0.3), (0, 0.33, 0.72, 0.66), (0.15, 0.65, 0.57, 1)),
    ("down", False, False): ((0.14, 0.06, 0.56, 0.4), (0, 0.02, 0.72, 0.97)),
    ("down", False, True): ((0.15, 0, 0.55, 0.3), (0, 0.08, 0.72, 0.68), (0.15, 0.7, 0.57, 1.02)),
    ("level", False, False): ((0.13, 0.2, 0.57, 0.56), (0, 0.5, 0.72, 0.94)),
    ("level", False, True): ((0.15, 0, 0.55, 0.34), (0, 0.3, 0.72, 0.64), (0.15, 0.62, 0.57, 0.98)),
    ("up", True, False): ((0.06, 0.15, 0.43, 0.47), (0, 0.5, 0.56, 0.87), (0.55, 0.05, 0.84, 0.93)),
    ("down", True, False): ((0.08, 0.08, 0.43, 0.38), (0, 0.1, 0.56, 0.86), (0.5, 0.03, 0.8, 0.96)),
    ("level", True, False): ((0.06, 0.18, 0.43, 0.52), (0, 0.5, 0.56, 0.82), (0.52, 0.05, 0.8, 0.93)),
}
_WIDE_VOWELS = "ㅐㅒㅔㅖ"


class Pen:
    """One writer's habits. What has no strokes here, such as Latin letters, comes from `fallback`."""

    def __init__(self, rng: random.Random, fallback: Face) -> None:
        self._rng, self._fallback = rng, fallback
        self._habits: dict[str, int] = {}
        self._fluency = rng.random()  # how practised the hand is: it joins, slants and crowds its strokes
        self._proportions = [self._wobble(0.12 + 0.08 * self._fluency) for _ in range(4)]
        self._width = rng.lognormvariate(0, 0.16)
        self._rise = rng.triangular(-0.08, 0.25 + 0.5 * self._fluency, 0.15)  # level strokes climb
        self._slant = rng.triangular(-0.12, 0.2 + 0.4 * self._fluency, 0.05)
        self._stagger = rng.uniform(0, 0.2) * self._fluency  # the final slides to the right
        self._crowding = rng.uniform(0, 0.12) + rng.uniform(0, 0.2) * self._fluency
        self._flourish = rng.uniform(0, 0.3) * self._fluency  # by which the last stroke runs on
        self._spread = rng.triangular(-0.06, 0.22, 0)  # between the initial and an upright vowel
        self._sag = rng.uniform(0, 0.16)  # by which a low syllable strays from the line
        self._bow = rng.uniform(0, 0.12)  # of a straight stroke, in its lengths
        self._flick = (
            rng.uniform(0, 0.5) * self._fluency
        )  # how often the pen is lifted late, or set down early
        self._roundness = rng.choice([0.08, 0.15, 0.22, 0.28])
        self._tremor = rng.uniform(0.02, 0.08)
        self._stroke_width = rng.triangular(0.028, 0.1, 0.042)

    def glyph(self, character: str) -> Glyph | None:
        """Write a character anew from strokes. One that has no strokes comes from the fallback."""
        if is_syllable(character):
            strokes = self._joined(self._syllable(character))
            before, end = strokes[-1][-2:]
            strokes[-1][-1] += (
                (end - before) / (abs(end - before) + 0.1) * self._flourish * self._rng.random()
            )
            low = max(point.imag for stroke in strokes for point in stroke) < 0.85
            stray = 1j * self._rng.gauss(0, self._sag if low else self._sag / 3)
            # A long last stroke, or a flat vowel's bar, runs on under the next syllable.
            overlap = self._crowding + self._rng.random() ** 4 * 0.2 * self._fluency
            return self._inked([[point + stray for point in stroke] for stroke in strokes], overlap)
        if character in FORMS:
            width = 0.2 if character == "1" else self._rng.uniform(0.32, 0.48)
            return self._inked(self._letter(character, (0, 0.17, width, 0.83)), 0.0)
        return self._fallback.glyph(character)

    def _syllable(self, syllable: str) -> list[Stroke]:
        initial, vowels, final = letters_of(syllable)
        flat, upright = _FLAT_VOWELS.get(vowels[0], ""), vowels[-1] not in _FLAT_VOWELS
        if flat and upright and final:
            squeezed = ((x0, 0.68 * y0, x1, 0.68 * y1) for x0, y0, x1, y1 in _LAYOUTS[flat, True, False])
            cells = [*squeezed, (0.25, 0.7, 0.72, 1.02)]
        else:
            cells = list(_LAYOUTS[flat, upright, bool(final)])
        if vowels[-1] in _WIDE_VOWELS:
            x0, y0, x1, y1 = cells[len(vowels)]
            cells[len(vowels)] = x0, y0, x1 + 0.06, y1

        strokes = []
        for role, (letters, cell) in enumerate(zip([initial, *vowels, final], cells, strict=False)):
            moves = zip(cell, self._proportions[role], self._wobble(0.08), strict=True)
            x0, y0, x1, y1 = (edge + habit + chance for edge, habit, chance in moves)
            if upright and role >= len(vowels):
                spread = self._spread * self._rng.uniform(0.3, 1.3) * (1 if role == len(vowels) else 0.7)
                x0, x1 = x0 + spread, x1 + spread
            if role > len(vowels):
                lift = 0.08 * self._fluency * self._rng.random()
                x0, y0, x1 = x0 + self._stagger * self._rng.random(), y0 - lift, x1 + self._stagger
            elif letters == "ㅇ":  # of any size, since it cannot be mistaken
                shrink = 0.09 * self._rng.random()
                x0, y0, x1 = x0 + shrink, y0 + shrink * (y1 - y0 > 0.3), x1 - shrink / 2
            if len(letters) == 2:
                x0, x1 = x0 - 0.14, x1 + (0.1 if role or not upright else 0.02)
            share = (x1 - x0) / len(letters)
            for place, letter in enumerate(letters):
                if role == 0 and not flat and f"{letter} beside" in FORMS:
                    letter += " beside"
                box = x0 + place * share, y0, x0 + (place + 1) * share - 0.04 * (len(letters) - 1), y1
                drawn = self._letter(letter, box)
                if role and place:  # the second of two finals hangs lower
                    drop = complex(0.05, 0.12) * self._rng.random()
                    drawn = [[point + drop for point in stroke] for stroke in drawn]
                if letter in "ㅓㅔ" and flat:  # the tick of ㅝ hangs under the bar
                    drawn[0][:2] = [point + 0.22j * (y1 - y0) for point in drawn[0][:2]]
                strokes += drawn
        return strokes

    def _letter(self, letter: str, cell: Cell) -> list[Stroke]:
        rng, forms = self._rng, FORMS[letter]
        habit = self._habits.setdefault(letter, rng.randrange(len(forms)))
        form = forms[habit] if rng.random() < 0.7 else rng.choice(forms)
        x0, y0, x1, y1 = cell
        centre, turn = complex(x0 + x1, y0 + y1) / 2, complex(rng.lognormvariate(0, 0.08), rng.gauss(0, 0.09))
        return [
            [
                centre
                + complex((point.real - 0.5) * (x1 - x0), (point.imag - 0.5) * (y1 - y0)) * turn
                + complex(rng.random() - 0.5, rng.random() - 0.5) * self._tremor
                for point in stroke
            ]
            for stroke in form
        ]

    def _bowed(self, stroke: Stroke) -> Stroke:
        if len(stroke) != 2:
            return stroke
        start, end = stroke
        return [start, (start + end) / 2 + (end - start) * 1j * self._rng.gauss(0, self._bow), end]

    def _joined(self, strokes: list[Stroke]) -> list[Stroke]:
        """Leave the pen down between some strokes, the more often the shorter the way."""
        joined = strokes[:1]
        for stroke in strokes[1:]:
            way = stroke[0] - joined[-1][-1]
            # The pen is lifted to go up, and stays down on the way back and down to the next letter.
            ease = 0.9 if way.imag < -0.15 else 2.2 if way.real < 0 < way.imag else 1.5
            if self._rng.random() < self._fluency * (1 - abs(way) / MAX_JOIN) * ease:
                swallowed = len(stroke) > 2 and _runs_on(way, stroke) and self._rng.random() < 0.6
                joined[-1] = joined[-1] + stroke[swallowed:]
            else:
                part = way * min(0.4, 0.14 / (abs(way) + 1e-3))
                if self._rng.random() < self._flick:
                    joined[-1] = [*joined[-1], joined[-1][-1] + part * self._rng.random()]
                early = self._rng.random() < self._flick / 2
                joined.append([stroke[0] - part * self._rng.random()] * early + stroke)
        return joined

    def _inked(self, strokes: list[Stroke], overlap: float) -> Glyph:
        scale = SYLLABLE_HEIGHT * OVERSAMPLING
        across, down = complex(self._width, -self._rise * self._width), complex(-self._slant, 1)
        strokes = list(map(self._bowed, strokes))
        paths = [_rounding(len(stroke), self._roundness) @ np.array(stroke) for stroke in strokes]
        points = np.concatenate(paths)
        points = ((points.real - 0.35) * across + (points.imag - 0.5) * down) * scale
        margin = self._stroke_width * scale / 2 + 1
        corner = complex(points.real.min() - margin, points.imag.min() - margin)
        size = (
            round(points.real.max() + margin - corner.real),
            round(points.imag.max() + margin - corner.imag),
        )
        image = Image.new("L", size)
        draw = ImageDraw.Draw(image)
        coordinates = iter((points - corner).view(float).tolist())
        for path in paths:
            width = max(2, round(self._stroke_width * scale * self._rng.uniform(0.8, 1.2)))
            draw.line(list(islice(coordinates, 2 * len(path))), self._rng.randint(200, 255), width)
        ink = np.asarray(image.reduce(OVERSAMPLING))
        return Glyph(ink, 0, round(corner.imag / OVERSAMPLING), ink.shape[1] * (1.04 - 0.8 * overlap))

    def _wobble(self, span: float) -> list[float]:
        return [(self._rng.random() - 0.5) * span for _ in range(4)]


def _runs_on(way: complex, stroke: Stroke) -> bool:
    """Tell whether a stroke starts downwards as the join to it does, so that the two can become one."""
    start = stroke[1] - stroke[0]
    return way.imag > 0 and start.imag > abs(start.real)


@cache
def _rounding(points: int, share: float) -> np.ndarray:
    """Return the matrix that cuts a stroke's corners twice, as Chaikin does, and keeps its ends."""
    rows = list(np.eye(points, dtype=complex))
    for cut in (share, 0.25):
        inner = [row for a, b in pairwise(rows) for row in (a + (b - a) * cut, b + (a - b) * cut)]
        rows = [rows[0], *inner[1:-1], rows[-1]]
    return np.stack(rows)
