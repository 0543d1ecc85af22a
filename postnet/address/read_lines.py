"""A line as the recogniser read it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from postnet.address.lattice import Choices
from postnet.results import Box, Line


class ReadLine(NamedTuple):
    text: str
    box: Box
    choices: Sequence[Choices]
    words: tuple[Line, ...] = ()


def text_of(characters: Iterable[str]) -> str:
    return " ".join("".join(characters).split())
