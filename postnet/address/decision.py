"""Decides whether the best hypothesis is safe to act on."""

import math
from typing import NamedTuple

from postnet.address.addressee import is_senders
from postnet.address.places import MAX_SKIPPED
from postnet.address.postcodes import EVIDENCE
from postnet.address.search import Hypothesis, Kind, Search
from postnet.address.text import is_syllable

MIN_CONFIDENCE = 0.98
NO_ADDRESS = 2.0  # nats for the rival that the text is no address at all
CONFLICT_COST = 4.0  # nats of misreading that a postcode would need in order to agree
SECOND_ADDRESS = 12.0  # nats from which other text is an address of its own
CLEAR_NAME = 0.1


class Doubt(NamedTuple):
    code: str
    reason: str


def confidences(hypotheses: list[Hypothesis]) -> list[float]:
    """Each hypothesis's share of the evidence."""
    scores = [hypothesis.score for hypothesis in hypotheses]
    top = max([NO_ADDRESS, *scores])
    total = sum(math.exp(score - top) for score in (NO_ADDRESS, *scores))
    return [math.exp(score - top) / total for score in scores]


def doubt(search: Search, hypotheses: list[Hypothesis], confidence: float) -> Doubt | None:
    """Why a person should look, or None if the first hypothesis can be accepted."""
    if not hypotheses or hypotheses[0].score <= NO_ADDRESS:
        return Doubt("no_address", "no known address was found in the text")
    best = hypotheses[0]
    if is_senders(search.lattice.text):
        return Doubt("sender_address", "the text is marked as the sender's")
    if any(_is_another_address(other, best) for other in hypotheses[1:]):
        return Doubt("several_addresses", "the text holds more than one address")
    if best.kind is Kind.UNLISTED_ROAD:
        return Doubt("unknown_road", f"the directory has no road {best.road} there")
    if best.kind is Kind.NO_NUMBER:
        return Doubt("no_number", f"no building number could be read after {best.road}")
    if region := _contradicting_region(search, best):
        return Doubt("region_conflict", f"the address does not lie in {region}")
    if best.written and best.postcode_evidence < EVIDENCE - CONFLICT_COST:
        listed = f", which has {best.postcode}" if best.postcode else ""
        return Doubt(
            "postcode_conflict", f"the postcode {best.written[0].text} contradicts the address{listed}"
        )
    if confidence < MIN_CONFIDENCE:
        return Doubt("low_confidence", "more than one address fits what was read")
    return None


def _is_another_address(other: Hypothesis, best: Hypothesis) -> bool:
    apart = other.end <= best.trail.start or other.trail.start >= best.end
    # A lot address beside a road address in the same district is that place written twice.
    repeated = other.district is best.district and Kind.LOT in (other.kind, best.kind)
    complete = other.number is not None and other.names_its_district and other.trail.score >= SECOND_ADDRESS
    listed = (
        other.kind is Kind.BUILDING
        and other.district is best.district
        and other.trail.last.cost <= CLEAR_NAME
    )
    return apart and (complete or listed) and not repeated


def _contradicting_region(search: Search, best: Hypothesis) -> str | None:
    """A region that is clearly written, as a word, in or just before the address, and is not its own."""
    lattice = search.lattice
    own = {form for forms in search.gazetteer.names_of[best.district].regions for form in forms}
    for name, start, end, cost in search.regions:
        leads_up = best.trail.start - MAX_SKIPPED <= end <= best.trail.last.start
        used = any(start < step.end and step.start < end for _, step in best.trail.steps)
        in_word = is_syllable(lattice.text_before(start)[-1:]) or is_syllable(lattice.text_from(end)[:1])
        foreign = name in search.gazetteer.full_names and name not in own
        if foreign and cost <= CLEAR_NAME and leads_up and not used and not in_word:
            return name
    return None
