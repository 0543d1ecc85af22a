"""Sends to review an answer that is not verified as deeply as the user needs. Imports no torch."""

from dataclasses import replace
from typing import TypeVar, get_args

from postnet.address.search.judge import answers_in
from postnet.results import AddressRecord, Alternative, Depth

DEPTHS: tuple[Depth, ...] = get_args(Depth)  # the deepest first

AnyRecord = TypeVar("AnyRecord", bound=AddressRecord)


def at_least(depth: Depth | None, record: AnyRecord) -> AnyRecord:
    """Send a record to review if it is verified less deeply than `depth`.

    Its answer becomes its only guess.
    """
    if not (depth and record.depth) or DEPTHS.index(record.depth) <= DEPTHS.index(depth):
        return record
    return for_a_person(
        record, "not_deep_enough", f"only the {record.depth} is verified, not the {depth}", answers_in(record)
    )


def for_a_person(record: AnyRecord, code: str, reason: str, guesses: list[Alternative]) -> AnyRecord:
    """Turn a record into one for review, with all that was read and with `guesses`, but no answer."""
    return replace(
        record,
        status="review",
        reason=reason,
        reason_code=code,
        depth=None,
        confidence=None,
        postcode=None,
        address=None,
        alternatives=tuple(guesses),
    )
