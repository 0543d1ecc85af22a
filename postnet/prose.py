"""Settles the unsure syllables of text that is no address, by how common the words are that they spell.

An address has the directory for this. Sure syllables are never changed, so names stay as they were read.
"""

import lzma
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import NamedTuple

from postnet.address.lattice import Choices, best_choice
from postnet.address.read_lines import ReadLine, text_of
from postnet.address.text import is_syllable
from postnet.files import ASSETS

SURE = 0.98
UNKNOWN_WORD = 0.02  # share of syllables that belong to no listed word
SYLLABLES = 2400  # half of the training text was drawn evenly from so many
LEARNED = 0.7  # share of a syllable's frequency, in nats, that the network's confidence already holds
TYPICAL_SYLLABLE = -5.0  # nats
FOREIGN_COST = 2.0  # nats, for a digit or a letter among words


class _Vocabulary(NamedTuple):
    words: dict[str, float]  # the logarithm of each one's frequency
    beginnings: set[str]
    syllables: dict[str, float]  # each one's share of the training text


def as_prose(line: ReadLine) -> ReadLine:
    groups = groupby(line.choices, lambda choices: best_choice(choices) == " ")
    words = [list(slots) for is_space, slots in groups if not is_space]
    settled = [_likeliest(word) for word in words]
    by_reading = {text_of(map(best_choice, word)): text for word, text in zip(words, settled, strict=True)}
    boxed = (replace(word, text=by_reading.get(word.text, word.text)) for word in line.words)
    return line._replace(text=text_of(" ".join(settled)), words=tuple(word for word in boxed if word.text))


def _likeliest(slots: Sequence[Choices]) -> str:
    """Viterbi's search over the ways to spell listed words, whose state is the word that is under way."""
    words, beginnings, shares = _vocabulary()
    paths = {"": (0.0, "")}
    for choices in slots:
        best = max(choices, key=choices.__getitem__)
        offered = {best: 1.0} if choices[best] >= SURE else choices
        steps = []
        for begun, (score, text) in paths.items():
            for character, chance in offered.items():
                total, word = score + math.log(max(chance, 1e-9)), begun + character
                if not character.strip():
                    steps.append((total, begun, text))
                elif not is_syllable(character):
                    if not begun:
                        steps.append((total - FOREIGN_COST * (character != "."), "", text + character))
                else:
                    share = math.log(shares.get(character, 0.5 / SYLLABLES))
                    total -= LEARNED * share + (1 - LEARNED) * TYPICAL_SYLLABLE
                    if word in beginnings:
                        steps.append((total, word, text + character))
                    if word in words:
                        steps.append((total + words[word], "", text + character))
                    if not begun:
                        steps.append((total + math.log(UNKNOWN_WORD) + share, "", text + character))
        paths = {begun: (score, text) for score, begun, text in sorted(steps)}
    return paths[""][1]


@cache
def _vocabulary() -> _Vocabulary:
    _credit, *rows = lzma.decompress((ASSETS / "words.txt.xz").read_bytes()).decode().splitlines()
    frequencies = {word: float(frequency) for word, frequency in map(str.split, rows)}
    counts: dict[str, float] = defaultdict(float)
    for word, frequency in frequencies.items():
        for syllable in word:
            counts[syllable] += frequency
    words, syllables = sum(frequencies.values()), sum(counts.values())
    return _Vocabulary(
        {word: math.log(frequency / words) for word, frequency in frequencies.items()},
        {word[:end] for word in frequencies for end in range(1, len(word))},
        {syllable: 0.5 * count / syllables + 0.5 / SYLLABLES for syllable, count in counts.items()},
    )
