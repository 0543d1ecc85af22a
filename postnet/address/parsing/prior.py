"""Settles the characters that the recogniser doubts, with a trigram model of what stands on mail.

It only chooses among the characters offered for one place. It adds and removes none, and it never makes a
digit surer: knowing that one is due says nothing of which it is.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import count
from operator import itemgetter
from pathlib import Path

import numpy as np

from postnet.address.parsing.lattice import Choices, best_choice
from postnet.errors import ModelError
from postnet.io.weights import read_weights, write_weights

FORMAT_VERSION = 1
PRIOR_FILE = "prior.safetensors"
EDGE = " "  # a line starts and ends as a word does
WEIGHT = 0.5  # the recogniser has learnt part of the same from its training text
MAX_SURPRISE = 9.0  # nats; a name may be anything, so no character is ruled out
ANY_TEXT = 5.0  # nats a character, in text of which nothing is known
WORTH_WEIGHING = 0.004  # confidence of a candidate
SURE = 0.9  # confidence from which a character stands, since real names hold what invented ones do not
MAX_CONTEXTS = 12

_DIGITS_ALIKE = str.maketrans("123456789", "0" * 9)


def with_digits_alike(text: str) -> str:
    """Write every digit as the same one, so that the model favours no number."""
    return text.translate(_DIGITS_ALIKE)


def key_of(gram: str) -> int:
    """Pack an n-gram of one to three characters into an integer."""
    return int.from_bytes(gram.encode("utf-16-be")[:6])


def _may_replace(offer: Choices, new: Choices) -> bool:
    best = best_choice(offer)
    overrules = offer[best] >= SURE and best_choice(new) != best
    return not (overrules or any(one.isdecimal() and new[one] > offer[one] for one in offer))


class Prior:
    """A back-off model of characters.

    `keys` are `(N,)` n-grams from `key_of`, in rising order. `logs` is `(N, 2)`: the natural logarithms of
    each one's probability and of its back-off weight.
    """

    def __init__(self, keys: np.ndarray, logs: np.ndarray) -> None:
        self._keys, self._logs = np.ascontiguousarray(keys, np.int64), logs.astype(np.float32)
        self._likelihood = lru_cache(1 << 16)(self._weighted_chance)

    def weighed(self, line: Sequence[Choices]) -> Sequence[Choices]:
        """Return a line's slots with their characters' confidences given the whole line."""
        places, offers = [], []
        for place, slot in enumerate(line):
            best = best_choice(slot)
            if best.strip():
                offer = {one: own for one, own in slot.items() if one.strip() and own >= WORTH_WEIGHING}
                places.append(place)
                offers.append(offer or {best: slot[best]})
            elif best and offers and EDGE not in offers[-1]:
                places.append(place)
                offers.append({EDGE: 1.0})
        if all(len(offer) == 1 for offer in offers):
            return line
        weighed = list(line)
        ending = [] if EDGE in offers[-1] else [{EDGE: 1.0}]
        posteriors, fit = self._posteriors(offers + ending)
        is_mail = 1 / (1 + math.exp(min(-fit, 50)))  # as against a message, of which nothing is known
        for place, offer, shares in zip(places, offers, posteriors, strict=False):
            if len(offer) == 1:
                continue
            scale = is_mail * sum(offer.values()) / sum(shares.values())
            new = {one: scale * shares[one] + (1 - is_mail) * own for one, own in offer.items()}
            if _may_replace(offer, new):
                weighed[place] = {**line[place], **new}
        return weighed

    def _posteriors(self, offers: Sequence[Choices]) -> tuple[list[dict[str, float]], float]:
        """Run the forward-backward algorithm over contexts of two characters.

        Gives each place's shares, not normalised, and the nats by which the line fits better than any text.
        """
        before, steps, fit, likelihood = {EDGE: 1.0}, [], 0.0, self._likelihood
        for offer in offers:
            after: dict[str, float] = {}
            moves = []
            for character, confidence in offer.items():
                alike = character.translate(_DIGITS_ALIKE)
                for context, reached in before.items():
                    chance, following = confidence * likelihood(context + alike), context[-1] + alike
                    after[following] = after.get(following, 0.0) + reached * chance
                    moves.append((context, character, following, reached, chance))
            steps.append(moves)
            total = sum(after.values())
            if len(after) > MAX_CONTEXTS:
                after = dict(sorted(after.items(), key=itemgetter(1), reverse=True)[:MAX_CONTEXTS])
            before = {context: own / total for context, own in after.items()}
            fit += math.log(total / sum(offer.values()))
        rest, posteriors = dict.fromkeys(before, 1.0), []
        for moves in reversed(steps):
            if len(moves) == 1:  # as in most places
                rest = {moves[0][0]: 1.0}
                posteriors.append({moves[0][1]: 1.0})
                continue
            earlier: dict[str, float] = defaultdict(float)
            shares: dict[str, float] = defaultdict(float)
            dropped = 1e-3 * min(rest.values())
            for context, character, following, reached, chance in moves:
                onward = chance * rest.get(following, dropped)
                earlier[context] += onward
                shares[character] += reached * onward
            most = max(earlier.values())
            rest = {context: own / most for context, own in earlier.items()}
            posteriors.append(shares)
        return posteriors[::-1], fit

    def _weighted_chance(self, gram: str) -> float:
        return math.exp(WEIGHT * (max(self.log_chance(gram), -MAX_SURPRISE) + ANY_TEXT))

    def log_chance(self, gram: str) -> float:
        """Return the log-probability of an n-gram's last character after the others."""
        backed_off, key = 0.0, key_of(gram)
        for length in range(len(gram), 0, -1):
            key &= (1 << 16 * length) - 1
            if (row := self._rows.get(key)) is not None:
                return backed_off + self._logs.item(row, 0)
            if (context := self._rows.get(key >> 16)) is not None:
                backed_off += self._logs.item(context, 1)
        return -math.inf

    @cached_property
    def _rows(self) -> dict[int, int]:
        return dict(zip(self._keys.tolist(), count()))

    def save(self, path: Path) -> Path:
        """Write the model as a weights file, and return its path."""
        return write_weights(path, "prior", FORMAT_VERSION, {"keys": self._keys, "logs": self._logs}, {})


def load_prior(model: Path) -> Prior | None:
    """Load the prior in a model's folder. Without one it returns None, as the model was calibrated so."""
    if not (path := model / PRIOR_FILE).exists():
        return None
    stored, _ = read_weights(path, "prior", FORMAT_VERSION, "language prior")
    if stored.keys() != {"keys", "logs"} or stored["logs"].shape != (*stored["keys"].shape, 2):
        raise ModelError(f"the weights in {path} are not those of a language prior")
    return Prior(stored["keys"], stored["logs"])
