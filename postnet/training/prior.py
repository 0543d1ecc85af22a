"""Counts the language prior from invented mail: the directory's addresses, and the project's own phrases."""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from postnet.address.parsing.prior import EDGE, Prior, key_of, with_digits_alike
from postnet.io.text import as_recognised
from postnet.synthesis.text.label_lines import label_line
from postnet.synthesis.text.phrases import Phrases

LABEL_SHARE = 0.3
DISCOUNT = 0.8
LEAST_COUNT = 3  # of a trigram that is kept


def train_prior(phrases: Phrases, lines: int, seed: int) -> Prior:
    """Count a prior from so many invented `lines` of mail."""
    rng = random.Random(f"prior {seed}")
    drawn = (
        label_line(phrases, rng) if rng.random() < LABEL_SHARE else phrases.mail_line(rng)
        for _ in range(lines)
    )
    return counted(map(as_recognised, drawn))


def counted(lines: Iterable[str]) -> Prior:
    """Estimate a prior from lines of text, by interpolated absolute discounting in the back-off form."""
    counts: Counter[str] = Counter()
    for line in lines:
        text = with_digits_alike(EDGE + line + EDGE)
        counts.update(text[end - size : end] for size in (1, 2, 3) for end in range(size, len(text) + 1))
    totals: Counter[str] = Counter()
    kept: dict[str, float] = defaultdict(float)
    grams = sorted((gram for gram in counts if len(gram) < 3 or counts[gram] >= LEAST_COUNT), key=key_of)
    for gram, count in counts.items():
        totals[gram[:-1]] += count
    for gram in grams:
        kept[gram[:-1]] += counts[gram] - DISCOUNT
    left = {context: 1 - kept[context] / total for context, total in totals.items()}
    chances: dict[str, float] = {}
    for gram in grams:  # the shorter come first
        shorter = left[gram[:-1]] * chances[gram[1:]] if len(gram) > 1 else 0.0
        chances[gram] = (counts[gram] - DISCOUNT) / totals[gram[:-1]] + shorter
    logs = [(math.log(chances[gram]), math.log(left.get(gram, 1.0))) for gram in grams]
    return Prior(np.array(list(map(key_of, grams))), np.array(logs))
