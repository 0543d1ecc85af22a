"""Compares two readings, to tell whether they can be of one piece."""

import re
from dataclasses import replace

from rapidfuzz import fuzz
from rapidfuzz.distance import Levenshtein

from postnet.results import Address, Record

SAME_NAME = 85  # percent of their letters: a long name may have one misread, and a short one may not
LEAST_WORDING = 12  # letters, from which unverified text says whose a piece is


def destination_of(record: Record) -> object:
    """Give what two records must share to be for one building."""
    return record.postcode, record.address and replace(record.address, detail=None)


def contradict(one: Record, other: Record) -> bool:
    """Tell whether both were accepted, for other buildings or other flats."""
    if not (one.address and other.address):
        return False
    numbers = [_digits(own.detail) for own in (one.address, other.address)]
    places = [(own.road, own.number, own.lot) for own in (one.address, other.address)]
    return places[0] != places[1] or (all(numbers) and numbers[0] != numbers[1])


def are_namesakes(one: Record, other: Record) -> bool:
    """Tell whether they name one addressee at one building.

    If either is in review, every letter must agree.
    """
    if not (one.address and other.address):
        wording = _letters(text_read(one))
        return len(wording) >= LEAST_WORDING and wording == _letters(text_read(other))
    person = one.addressee and one.addressee.person
    return destination_of(one) == destination_of(other) and (
        bool(person and other.addressee and person == other.addressee.person)
        or fuzz.ratio(_letters(one.recipient), _letters(other.recipient)) >= SAME_NAME
    )


def have_the_same_particulars(one: Record, other: Record) -> bool:
    """Tell whether they have the same flat, and no other telephone or customer number.

    One of them may have missed such a line.
    """
    if not (one.address and other.address):
        return _digits(text_read(one)) == _digits(text_read(other))
    flats = [(_letters(own.detail), _digits(own.detail)) for own in (one.address, other.address)]
    numbers = _unverified_numbers(one), _unverified_numbers(other)
    return flats[0] == flats[1] and (numbers[0] <= numbers[1] or numbers[0] >= numbers[1])


def _unverified_numbers(record: Record) -> set[str]:
    """Collect the long numbers that were read, less the verified ones, which may have been misread."""
    verified = record.postcode or "", (record.address or Address()).number or ""
    numbers = re.findall("[0-9]{4,}", text_read(record).replace(" ", ""))
    return {number for number in numbers if all(Levenshtein.distance(number, one) > 1 for one in verified)}


def text_read(record: Record) -> str:
    """Join a record's lines into one text."""
    return "\n".join(line.text for line in record.lines)


def _letters(text: str | None) -> str:
    return "".join(filter(str.isalpha, text or ""))


def _digits(text: str | None) -> str:
    return re.sub("[^0-9]", "", text or "")
