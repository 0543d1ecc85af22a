"""Decides whether the best hypothesis is safe to act on."""

import math
import re
from typing import NamedTuple

from postnet.address.directory.buildings import Directory
from postnet.address.parsing.countries import is_abroad
from postnet.address.parsing.cues import is_senders
from postnet.address.parsing.localities import Level
from postnet.address.parsing.names import MAX_SKIPPED, is_word
from postnet.address.parsing.numbering import last_number_before
from postnet.address.parsing.postcodes import EVIDENCE
from postnet.address.search.hypothesis import Hypothesis, Kind
from postnet.address.search.search import Search

NO_ADDRESS = 2.0  # nats for the rival that the text is no address at all
CONFLICT_COST = 4.0  # nats of misreading that a postcode would need in order to agree
SECOND_ADDRESS = 12.0  # nats from which other text is an address of its own
CLEAR_NUMBER = 4.0  # nats; a number that costs more is a part of something else
CLEAR_NAME = 0.3  # nats; a name that costs no more was plainly written

_TOWN = re.compile(r"(?<![가-힣])[가-힣]{1,4}[읍면](?![가-힣])")


class Doubt(NamedTuple):
    """Why a piece goes to review: a code for programs, and a reason for people."""

    code: str
    reason: str


NOTHING_KNOWN = Doubt("no_address", "no known address was found in the text")
UNSURE = Doubt("low_confidence", "the reading is not sure enough, or more than one address fits it")
SENDERS = Doubt("sender_address", "the text is marked as the sender's")
ABROAD = Doubt("foreign_address", "the address is in another country")
OUTSIDE = Doubt("outside_directory", "nothing places the address in the districts that the directory covers")
PO_BOX = Doubt("po_box", "a PO box needs its own postcode, and the district that this belongs to")


def confidences(hypotheses: list[Hypothesis]) -> list[float]:
    """Return each hypothesis's share of the evidence, of which some goes to there being no address."""
    scores = [hypothesis.score for hypothesis in hypotheses]
    top = max([NO_ADDRESS, *scores])
    total = sum(math.exp(score - top) for score in (NO_ADDRESS, *scores))
    return [math.exp(score - top) / total for score in scores]


def doubt(search: Search, hypotheses: list[Hypothesis], is_tagged: bool) -> Doubt | None:
    """Say why a person should look, however sure the first of `hypotheses` is, or return None.

    Where the text `is_tagged`, the tagger has said whose it is, and a sender's cue is not looked for.
    """
    if not hypotheses or hypotheses[0].score <= NO_ADDRESS:
        return _why_nothing(search)
    best = hypotheses[0]
    if not is_tagged and is_senders(search.lattice.text, search.lattice.offsets[best.trail.last.start]):
        return SENDERS
    if any(_is_another_address(other, best) for other in hypotheses[1:]):
        return Doubt("several_addresses", "the text holds more than one address")
    if best.kind is not Kind.BUILDING and is_abroad(search.lattice.text):
        return ABROAD
    if best.kind is Kind.UNLISTED_ROAD:
        return Doubt("unknown_road", f"the directory has no road {best.road} there")
    if best.kind is Kind.NO_NUMBER:
        return Doubt("no_number", f"no building number could be read after {best.road}")
    if region := _contradicting_region(search, best) or _contradicting_town(search, best):
        return Doubt("region_conflict", f"the address does not lie in {region}")
    if written := contradicting_postcode(best, search.gazetteer.directory):
        listed = f", which has {best.postcode}" if best.postcode else ""
        return Doubt("postcode_conflict", f"the postcode {written} contradicts the address{listed}")
    if not (search.gazetteer.directory.is_national or best.names_its_district or best.postcode_evidence > 0):
        return OUTSIDE
    if best.kind is Kind.UNLISTED_BUILDING and best.road and best.number:
        number = best.number.number
        if last := last_number_before(best.district, best.road, number):
            return Doubt(
                "number_out_of_range", f"the numbers of {best.road} end at {last}, far before {number}"
            )
    return None


def _why_nothing(search: Search) -> Doubt:
    text, gazetteer = search.lattice.text, search.gazetteer
    if is_abroad(text):
        return ABROAD
    return (
        OUTSIDE
        if not gazetteer.directory.is_national and gazetteer.uncovered.intersection(text.split())
        else NOTHING_KNOWN
    )


def contradicting_postcode(best: Hypothesis, directory: Directory) -> str | None:
    """Return a postcode that is written in plain digits and is not the address's, or None.

    Where another agrees, it must be a real one that stands alone on its line.
    """
    clear = [written for written in best.written if written.text.isdecimal()]
    if best.postcode_evidence >= EVIDENCE - CONFLICT_COST or best.postcode in [one.text for one in clear]:
        clear = (
            [
                written
                for written in clear
                if written.alone
                and best.postcode not in written.readings
                and directory.districts_with_postcode(written.text)
            ]
            if best.postcode
            else []
        )
    return clear[0].text if clear else None


def _is_another_address(other: Hypothesis, best: Hypothesis) -> bool:
    complete = other.number is not None and other.names_its_district and other.trail.score >= SECOND_ADDRESS
    listed = (
        other.kind is Kind.BUILDING
        and other.district is best.district
        and other.trail.last.cost <= CLEAR_NAME
    )
    plain = other.number is not None and other.number.cost <= CLEAR_NUMBER
    shares_a_name = other.road is None and any(
        step[:3] == other.trail.last[:3] for _, step in best.trail.steps
    )
    return (
        plain
        and not (shares_a_name and best.road)
        and other.is_apart_from(best)
        and (complete or listed)
        and not other.repeats(best)
    )


def _contradicting_region(search: Search, best: Hypothesis) -> str | None:
    """Find another region's name, clearly written as a word in or just before the address."""
    own = {form for forms in search.gazetteer.names_of[best.district].regions for form in forms}
    for region in search.regions:
        leads_up = best.trail.start - MAX_SKIPPED <= region.end <= best.trail.last.start
        used = any(region.start < step.end and step.start < region.end for _, step in best.trail.steps)
        foreign = region.name in search.gazetteer.full_names and region.name not in own
        plain = region.cost <= CLEAR_NAME and is_word(region, search.lattice)
        if foreign and plain and leads_up and not used:
            return region.name
    return None


def _contradicting_town(search: Search, best: Hypothesis) -> str | None:
    """Find an 읍 or 면, clearly written before the road or the 리, which that does not reach."""
    if best.road and best.postcode_evidence > 0:  # which shows what was meant
        return None
    lattice, names = search.lattice, search.gazetteer.names_of[best.district]
    for written in _TOWN.finditer(
        lattice.text, lattice.offsets[best.trail.start], lattice.offsets[best.trail.last.start]
    ):
        zones = names.zones_named(Level.TOWN, written[0])
        clear = lattice.illegibility(*map(lattice.slot_at, written.span())) <= CLEAR_NAME / 10
        # An unknown one before a road may be new.
        if clear and (zones or not best.road):
            reached = best.district.zones_of(best.road) if best.road else best.zones
            if {zone.eupmyeon for zone in zones}.isdisjoint(zone.eupmyeon for zone in reached):
                return written[0]
    return None
