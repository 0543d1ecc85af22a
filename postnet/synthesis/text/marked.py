"""Keeps with a text the field of each of its characters."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from postnet.address.tagging.fields import Field


@dataclass(frozen=True)
class Marked:
    """A text with a `Field` for each character, which is added to and sliced as a string is.

    A plain string that is added belongs to no field.
    """

    text: str = ""
    fields: bytes = b""

    def __len__(self) -> int:
        return len(self.text)

    def __add__(self, other: "Marked | str") -> "Marked":
        other = marked(other)
        return Marked(self.text + other.text, self.fields + other.fields)

    def __radd__(self, other: str) -> "Marked":
        return marked(other) + self

    def __getitem__(self, part: slice) -> "Marked":
        return Marked(self.text[part], self.fields[part])

    def strip(self) -> "Marked":
        """Drop the white space at both ends."""
        return self[len(self) - len(self.text.lstrip()) : len(self.text.rstrip())]

    def split(self) -> list["Marked"]:
        """Split it into words, which keep their fields."""
        return [self[slice(*word.span())] for word in re.finditer(r"\S+", self.text)]

    def upper(self) -> "Marked":
        """Write it in capitals."""
        return Marked(self.text.upper(), self.fields)

    def runs(self) -> list[tuple[Field, int, int]]:
        """List each stretch of one field, with its start and end."""
        runs, start = [], 0
        for field, run in groupby(self.fields):
            runs.append((Field(field), start, start := start + len(list(run))))
        return runs

    def part(self, field: Field) -> str | None:
        """Return the first stretch of that field, or None."""
        return next((self.text[start:end] for own, start, end in self.runs() if own == field), None)


def marked(text: Marked | str, field: Field = Field.OTHER) -> Marked:
    """Mark a plain string as one field. Text that is already marked stays as it is."""
    return text if isinstance(text, Marked) else Marked(text, bytes([field]) * len(text))


def joined(parts: Iterable[Marked | str], separator: Marked | str = " ") -> Marked:
    """Join those of the parts that are not empty."""
    whole = Marked()
    for part in filter(None, parts):
        whole = whole + separator + part if whole else marked(part)
    return whole


def filled_in(form: str, field: Field, **parts: Marked | str) -> Marked:
    """Put the parts into a form such as `{room}호`. Its own characters, and plain parts, are of `field`."""
    pieces = re.split(r"\{(\w+)\}", form)
    return joined((marked(parts[one] if place % 2 else one, field) for place, one in enumerate(pieces)), "")


def cue(text: str) -> Marked:
    """Mark a whole text as a cue."""
    return marked(text, Field.CUE)


def routing(text: str) -> Marked:
    """Mark a whole text as routing."""
    return marked(text, Field.ROUTING)
