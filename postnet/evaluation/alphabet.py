"""Measures the reading of the syllables that the recogniser composes from their jamo."""

import random

import numpy as np
import torch
from rapidfuzz.distance import Levenshtein

from postnet.pipeline.rounds import Pipeline
from postnet.recognition.alphabet import composed_syllables, ks_x_1001_syllables
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.stock import on_paper
from postnet.synthesis.ink.writing import Style, resized, write
from postnet.synthesis.text.phrases import NAME_SYLLABLES

WORDS_IN_A_LINE = 3
TEXT_HEIGHTS = (24, 40)  # px, which is 9 to 15 pt at 200 dpi


def measure_rare_syllables(pipeline: Pipeline, fonts: FontSet, count: int, seed: int) -> dict[str, float]:
    """Give the percentage of `count` rare syllables that are read right, for each print font that has them.

    Each stands between two common ones.
    """
    rng, rare = random.Random(f"rare {seed}"), composed_syllables(ks_x_1001_syllables())
    figures = {}
    for font in fonts.printed:
        drawn = [one for one in rng.sample(rare, min(count, len(rare))) if font.glyph(one)]
        if 2 * len(drawn) < count:
            continue
        right = 0
        for start in range(0, len(drawn), WORDS_IN_A_LINE):
            own = drawn[start : start + WORDS_IN_A_LINE]
            text = " ".join(one.join(rng.choices(NAME_SYLLABLES, k=2)) for one in own)
            ink = write(text, Style(font, font, 1.0, 0.0, 0.35, 0.0), fonts, rng)[0]
            zoom = rng.uniform(*TEXT_HEIGHTS) / len(ink)
            grey = on_paper(np.pad(resized(ink, zoom, zoom), 20), "white", rng)[0]
            (reading,) = pipeline.read_images([torch.from_numpy(grey)[None]], "block")
            read = " ".join(line.text for line in reading.destination.lines)
            missed = {text[edit.src_pos] for edit in Levenshtein.editops(text, read) if edit.tag != "insert"}
            right += len(set(own) - missed)
        figures[font.path.name] = round(100 * right / len(drawn), 2)
    return figures
