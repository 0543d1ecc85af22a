"""Finds the postcodes written in a lattice."""

import re
from collections.abc import Container
from typing import NamedTuple

from postnet.address.lattice import Lattice

EVIDENCE = 7.0  # nats that an agreeing postcode adds; a wrong one is written about once in e^7

LABEL = r"(?:\(?(?:우편번호|우|〒)\)?[ :.]*)?"
_POSTCODE = re.compile(
    # Alone on its line, spaced in any way; or anywhere, unless it is part of a longer number or a flat's.
    rf"(?m)^{LABEL}[(\[]?(?P<alone>[0-9](?: ?[0-9]){{4}})[)\]]?$"
    rf"|{LABEL}[(\[]?(?<![0-9A-Za-z-])(?P<inline>[0-9]{{5}}|[0-9](?: [0-9]){{4}})(?![0-9A-Za-z호동층-])[)\]]?"
)


class WrittenPostcode(NamedTuple):
    span: tuple[int, int]  # in the lattice's text, with its label and brackets
    first_slot: int
    text: str  # its digits as read
    readings: dict[str, float]  # postcode to cost; empty if all five digits are faint


def find_postcodes(lattice: Lattice) -> list[WrittenPostcode]:
    found = []
    for match in _POSTCODE.finditer(lattice.text):
        first, end = map(lattice.slot_at, match.span("alone" if match["alone"] else "inline"))
        digits = [slot for slot in lattice.slots[first:end] if slot.best]
        readings = {"": 0.0}
        for slot in digits:
            options = [(digit, slot.cost(digit)) for digit in "0123456789"]
            longer = (
                (start + digit, cost + step) for start, cost in readings.items() for digit, step in options
            )
            readings = dict(
                sorted((item for item in longer if item[1] < EVIDENCE), key=lambda item: item[1])[:50]
            )
        found.append(WrittenPostcode(match.span(), first, "".join(slot.best for slot in digits), readings))
    return found


def agreement(written: list[WrittenPostcode], postcodes: Container[str]) -> tuple[str | None, float]:
    """The one of `postcodes` that is most likely written, and the nats of evidence for it."""
    options = [(cost, code) for one in written for code, cost in one.readings.items() if code in postcodes]
    cost, postcode = min(options, default=(EVIDENCE, None))
    return postcode, EVIDENCE - cost
