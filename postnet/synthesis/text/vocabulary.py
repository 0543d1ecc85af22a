"""Reads the lists of words and forms in `vocabulary.txt`."""

import random
from functools import cache
from pathlib import Path


def words_of(name: str) -> list[str]:
    """Return the entries of one list. An entry that is repeated is drawn more often."""
    return _lists()[name]


def any_of(name: str, rng: random.Random) -> str:
    """Pick a word from the list of that name."""
    return rng.choice(words_of(name))


@cache
def _lists() -> dict[str, list[str]]:
    lists: dict[str, list[str]] = {}
    entries: list[str] = []
    for row in Path(__file__).with_suffix(".txt").read_text("utf-8").splitlines():
        if row.startswith("== "):
            entries = lists[row[3:]] = []
        elif not row.startswith("//"):
            entries += (entry.replace("_", " ") for entry in row.split())
    return lists
