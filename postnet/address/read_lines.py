"""A line as the recogniser read it."""

from collections.abc import Sequence
from typing import NamedTuple

from postnet.address.lattice import Choices, best_choice
from postnet.results import Box, Line


class ReadLine(NamedTuple):
    text: str
    box: Box
    choices: Sequence[Choices]
    words: tuple[Line, ...] = ()


def text_of(choices: Sequence[Choices]) -> str:
    return " ".join("".join(map(best_choice, choices)).split())
