"""Finds the names of people in a recipient's lines, each with the ways in which it may be read."""

import heapq
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from postnet.address.parsing.lattice import NEGLIGIBLE, Choices
from postnet.address.site.passage import MASK, SURE_FIELD, Passage
from postnet.address.tagging.fields import Field
from postnet.io.text import is_syllable

MAX_NAMES, MAX_LETTERS, MAX_WAYS = 6, 48, 6
UNLIKELY_WAY = 0.003  # of the likeliest way, below which another is not tried
UNTAGGED = 0.5  # the least chance that a word which spells a listed name is a name
UNTAGGED_SHORT = 0.01  # the same for two syllables, which spell many words; enough to ask a person
WHOLE_WORD, LONE_SYLLABLE = 1.7, 0.2  # factors on the tagger's chances
TITLE = re.compile(
    "(교수|박사|선생|대표|이사|[사회원소실팀과부차]장|대리|주임|사원|주무관|연구원|매니저|고객|회원|학생|씨)?"
    "님?(귀하|께|앞|에게)?$"
)
_MASKS_AMONG_HANGUL = ("0", "x")


class Letter(NamedTuple):
    """A slot that may be a part of a name."""

    choices: Choices  # which sum to at most 1, given that it is
    chance: float  # that it is
    starts_word: bool

    @property
    def best(self) -> str:
        return max(self.choices, key=self.choices.__getitem__)


class WrittenName(NamedTuple):
    """A run of slots that may be a person's name, with the doubtful ones at its ends."""

    letters: list[Letter]
    chance: float  # that it is a name, and the recipient's
    is_latin: bool

    @property
    def likely(self) -> list[Letter]:
        return [letter for letter in self.letters if letter.chance > 0.5]

    @property
    def text(self) -> str:
        return "".join(letter.best for letter in self.likely)

    @property
    def legibility(self) -> float:
        """Give the chance that no letter is misread."""
        return math.prod(letter.choices[letter.best] for letter in self.likely)

    def ways(self) -> list[tuple[float, list[Letter]]]:
        """List the likeliest choices of which letters belong to it, each with its chance."""
        ways: list[tuple[float, list[Letter]]] = [(1.0, [])]
        for letter in self.letters:
            longer = [(chance * letter.chance, [*own, letter]) for chance, own in ways]
            longer += [(chance * (1 - letter.chance), own) for chance, own in ways]
            ways = heapq.nlargest(MAX_WAYS, longer, key=lambda way: way[0])
            ways = [way for way in ways if way[0] >= UNLIKELY_WAY * ways[0][0]]
        return [way for way in ways if len(way[1]) > 1]


def written_names(passage: Passage, is_listed: Callable[[list[str]], bool]) -> list[WrittenName]:
    """Find the tagger's names, and other words that spell a listed one. Copies of a name are given as one."""
    chances = _person_chances(passage)
    runs, found = list(passage.runs(chances > 0.5)), []
    taken = {slot for run in runs for slot in run}
    for words in _possible_names(passage):
        own = [slot for word in words for slot in word]
        if len(own) > 1 and not taken.issuperset(own) and is_listed(list(map(passage.spelt, words))):
            taken.update(own)
            runs = [run for run in runs if not set(own).issuperset(run)]
            least = UNTAGGED if len(own) > 2 else UNTAGGED_SHORT
            found.append(_name(passage, own, [], np.full(len(chances), max(least, chances[own].max()))))
    found += [_name(passage, run, _beside(passage, run), chances) for run in runs]
    names: list[WrittenName] = []
    for one in heapq.nlargest(
        MAX_NAMES, found, key=lambda one: one.chance * one.legibility / 2 ** one.text.count(MASK)
    ):
        copy = next((place for place, other in enumerate(names) if _are_copies(one, other)), None)
        if copy is not None:
            names[copy] = _merged(names[copy], one)
        elif len(one.letters) <= MAX_LETTERS:
            names.append(one)
    return names


def _person_chances(passage: Passage) -> np.ndarray:
    """Mend the tagger's chances: a Latin word is a name as a whole, and a lone syllable hardly is."""
    chances = passage.fields[:, Field.PERSON].copy()
    for word in passage.words(passage.is_latin):
        chances[word] = min(1.0, WHOLE_WORD * chances[word].mean()) if chances[word].mean() > 0.3 else 0.0
    for word in passage.korean_words:
        own = [chance for chance in chances[word].tolist() if chance > 0.5]
        if len(word) > 2 and len(own) == 1 and own[0] < SURE_FIELD:
            chances[word] *= LONE_SYLLABLE
    return chances


def _possible_names(passage: Passage) -> Iterator[list[list[int]]]:
    """Yield each Korean word, also without a title, and each three or two words in Latin letters."""
    for word in passage.korean_words:
        yield [word]
        yield [word[: len(TITLE.sub("", passage.spelt(word), count=1))]]
    latin = list(passage.words(passage.is_latin))
    for run in passage.runs(passage.is_latin):
        words = [word for word in latin if run[0] <= word[0] <= run[-1]]
        for count in (3, 2):
            yield from (words[start : start + count] for start in range(len(words) - count + 1))


def _beside(passage: Passage, run: list[int]) -> list[int]:
    """Give the character before a run and the one after it, on its line."""
    first, last = passage.shown.index(run[0]), passage.shown.index(run[-1])
    after = [slot for slot in passage.shown[last + 1 : last + 2] if passage.before[slot] != "\n"]
    return passage.shown[first - 1 : first] * (passage.before[run[0]] != "\n") + after


def _name(passage: Passage, run: list[int], beside: list[int], tagged: np.ndarray) -> WrittenName:
    """Where the tagger says that the name ends within a word, or near another, it may be a character off."""
    is_latin = not any(is_syllable(passage.text[slot]) for slot in run)
    beside = [slot for slot in beside if not (is_latin and is_syllable(passage.text[slot]))]
    letters, chance = [], tagged[run].max()
    for slot in range(min(run + beside), max(run + beside) + 1):
        choices = {one: own for one, own in passage.choices[slot].items() if one.strip()}
        there = 1 - passage.choices[slot].get("", 0.0) - passage.choices[slot].get(" ", 0.0)
        if not choices or there <= 0:
            continue
        choices = {one: own / max(there, sum(choices.values())) for one, own in choices.items()}
        for mark in () if is_latin else _MASKS_AMONG_HANGUL:
            choices[MASK] = choices.get(MASK, 0.0) + choices.pop(mark, 0.0)
        is_end = slot in (run[0], run[-1]) and not is_latin
        is_doubted = slot in beside or (is_end and tagged[slot] < SURE_FIELD * chance)
        share = min(1.0, tagged[slot] / chance) if is_doubted else 1.0
        letters.append(Letter(choices, float(there * share), bool(passage.before[slot])))
    return WrittenName(letters, float(chance * passage.recipient[run].mean()), is_latin)


def _are_copies(one: WrittenName, other: WrittenName) -> bool:
    """Tell whether at most a third of their letters differ, apart from what is masked or cut off."""
    short, long = sorted((one.text, other.text), key=len)
    if len(short) == len(long):
        differing = sum(a != b and MASK not in (a, b) for a, b in zip(short, long, strict=True))
    else:
        differing = 0 if len(short) > 1 and long.startswith(short) else Levenshtein.distance(short, long)
    return differing <= len(long) // 3


def _merged(first: WrittenName, second: WrittenName) -> WrittenName:
    chance = 1 - (1 - first.chance) * (1 - second.chance)
    if len(first.likely) != len(second.likely):
        return max(first, second, key=lambda one: len(one.likely))._replace(chance=chance)
    letters = [
        one._replace(choices=_both(one.choices, other.choices), chance=1.0)
        for one, other in zip(first.likely, second.likely, strict=True)
    ]
    return WrittenName(letters, chance, first.is_latin)


def _both(one: Choices, other: Choices) -> Choices:
    """Join two readings of a letter. A mask says nothing."""

    def chance(choices: Choices, letter: str) -> float:
        return choices.get(letter, 0.0) + (letter != MASK) * choices.get(MASK, 0.0) + NEGLIGIBLE

    joint = {letter: chance(one, letter) * chance(other, letter) for letter in {*one, *other}}
    return {letter: own / sum(joint.values()) for letter, own in joint.items()}


def word_orders(letters: Sequence[Letter]) -> Iterator[list[Letter]]:
    """Yield a Latin name as it stands, with the surname at its other end, and without its middle names."""
    starts = [place for place, letter in enumerate(letters) if letter.starts_word or not place]
    yield from ([*letters[start:], *letters[:start]] for start in starts)
    if len(starts) > 2:
        first, second, last = letters[: starts[1]], letters[starts[1] : starts[2]], letters[starts[-1] :]
        yield from ([*first, *last], [*last, *first], [*second, *first])


def likeliest_words(letters: Sequence[Letter]) -> list[tuple[float, list[str]]]:
    """List the few likeliest readings of a Latin name, word by word, each with its chance."""
    readings = [(1.0, "")]
    for letter in letters:
        options = [(own, " " * letter.starts_word + one) for one, own in letter.choices.items() if own > 0.02]
        readings = heapq.nlargest(3, ((a * b, text + one) for a, text in readings for b, one in options))
    return [(chance, text.split()) for chance, text in readings]
