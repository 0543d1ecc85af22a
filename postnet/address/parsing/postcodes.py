"""Finds the postcodes written in a lattice."""

import re
from collections.abc import Container, Iterable
from typing import NamedTuple

from postnet.address.directory.buildings import District
from postnet.address.directory.entries import Zone
from postnet.address.directory.regions import current_postcode_prefix
from postnet.address.parsing.lattice import Lattice

EVIDENCE = 7.0  # nats that an agreeing postcode adds; a wrong one is written about once in e^7

LABEL = r"(?:\(?(?:우편번호|우|〒|㉾)\)?[ :.]*)?"
_POSTCODE = re.compile(
    # Alone on its line, spaced in any way; or anywhere, unless it is part of a longer number or a flat's.
    rf"(?m)^{LABEL}[(\[]?(?P<alone>[0-9A-Za-z](?: ?[0-9A-Za-z]){{4}})[)\]]?$"
    rf"|{LABEL}[(\[]?(?<![0-9A-Za-z-])(?P<inline>[0-9]{{5}}|[0-9](?: [0-9]){{4}})(?![0-9A-Za-z호동층-])[)\]]?"
)
_OTHER_NUMBER = re.compile(r"(?i)((?<!우편)(?<!우편 )(번호|코드)|\bno|#)[ :.)]*$")


class WrittenPostcode(NamedTuple):
    """A postcode in the text, with the ways in which it may be read."""

    span: tuple[int, int]  # in the lattice's text, with its label and brackets
    first_slot: int
    text: str  # its digits as read
    alone: bool  # on its line
    readings: dict[str, float]  # postcode to cost; empty if all five digits are faint


def find_postcodes(lattice: Lattice) -> list[WrittenPostcode]:
    """List what has the form of a postcode in the best reading, each with its likely readings."""
    found = []
    for match in _POSTCODE.finditer(lattice.text):
        group = "alone" if match["alone"] else "inline"
        if sum(map(str.isdecimal, match[group])) < 3 or _OTHER_NUMBER.search(
            lattice.text, 0, match.start(group)
        ):
            continue
        first, end = map(lattice.slot_at, match.span(group))
        digits = [slot for slot in lattice.slots[first:end] if slot.best]
        readings = {"": 0.0}
        for slot in digits:
            options = [(digit, slot.digit_cost(digit)) for digit in "0123456789"]
            longer = (
                (start + digit, cost + step) for start, cost in readings.items() for digit, step in options
            )
            readings = dict(
                sorted((item for item in longer if item[1] < EVIDENCE), key=lambda item: item[1])[:50]
            )
        text = "".join(slot.best for slot in digits)
        if readings or text.isdecimal():
            found.append(WrittenPostcode(match.span(), first, text, group == "alone", readings))
    return found


def agreement(written: list[WrittenPostcode], postcodes: Container[str]) -> tuple[str | None, float]:
    """Return the one of `postcodes` that is most likely written, or None, and the nats of evidence."""
    options = [(cost, code) for one in written for code, cost in one.readings.items() if code in postcodes]
    cost, postcode = min(options, default=(EVIDENCE, None))
    return postcode, EVIDENCE - cost


def stale_prefix(district: District, zones: Iterable[Zone]) -> str | None:
    """Return how today's postcodes start, if one of the `zones` has an older one, and else None."""
    prefix = current_postcode_prefix(district.sido, district.sigungu)
    return prefix if prefix and not all(zone.postcode.startswith(prefix) for zone in zones) else None
