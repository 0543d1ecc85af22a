"""Answers mail that gives a site's postcode or its name, and no street."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from postnet.address.directory.regions import region_forms
from postnet.address.parsing.lattice import Choices, Lattice
from postnet.address.parsing.lexicon import Lexicon
from postnet.address.parsing.names import Gazetteer, is_word
from postnet.address.parsing.postcodes import find_postcodes
from postnet.address.recipient.choice import Destination
from postnet.address.search.confidence import ChoiceEvidence, Evidence, log_odds_of
from postnet.address.search.decision import CLEAR_NAME
from postnet.address.search.judge import IN_AREA, Judge
from postnet.address.site.area import Premises
from postnet.address.site.own_lines import recipients_lines
from postnet.address.site.passage import SURE_FIELD, Passage, key_of
from postnet.address.site.roster import Roster
from postnet.address.tagging.blocks import NOTHING, Writing
from postnet.address.tagging.fields import NAMES, Field
from postnet.address.tagging.particulars import Copy, particulars_of
from postnet.address.tagging.tagger import Tagger

SUREST = 6.0  # log-odds that a postcode or a name gives, since a neighbour may share either
RIVAL = 0.02  # the chance from which an address elsewhere on the piece may be the recipient's
SHOWN = 0.05  # and from which a postcode or a name may be written
BY_ITS_PERSON = 0.9  # the chance that mail for the site's district, and for somebody on its roster, is for it
_WITHOUT_A_STREET = ("no_address", "no_number", "sender_address", "low_confidence", "unknown_road")
_NUMBERED = re.compile(r"(?i)([로길]|\b(ro|gil|daero),?|사서함) ?(지하 ?)?[0-9]++(?! ?[동층호])")


class _Sign(NamedTuple):
    """What a recipient's lines say for one building."""

    premises: Premises
    evidence: Evidence
    is_named: bool


def at_the_premises(
    destination: Destination,
    premises: Sequence[Premises],
    roster: Roster | None,
    judge: Judge,
    tagger: Tagger,
) -> Destination:
    """Answer with the one of the `premises` that a piece names without a street, or else change nothing."""
    before = destination.record
    if not (premises and (before.reason_code in _WITHOUT_A_STREET or before.depth == "locality")):
        return destination
    own = recipients_lines(destination, tagger)
    if not own or _has_a_numbered_street(own.writing):
        return destination
    if any(one.recipient >= RIVAL and one.lines[0] not in own.lines for one in destination.weighed):
        return destination
    signs = _signs(own.writing, premises, roster, judge.gazetteer)
    signs = [one for one in signs if one.is_named] or signs  # two buildings may share a postcode
    if len({one.premises.answer for one in signs}) != 1:
        return destination
    evidence = signs[0].evidence
    choice = ChoiceEvidence(log_odds_of(own.chance), 0.0) if destination.tagged else None
    record = judge.decided("", evidence, [signs[0].premises.answer], choice)
    if record.status != "accepted" and before.status == "accepted":
        return destination
    particulars = particulars_of([Copy(own.writing, ())], judge.confidence)
    return destination._replace(
        record=particulars.given_to(record),
        lines=own.lines,
        evidence=evidence,
        choice=choice,
        chance=own.chance,
        ends_in_number=False,
        particulars=particulars,
    )


def _signs(
    writing: Writing, premises: Sequence[Premises], roster: Roster | None, gazetteer: Gazetteer
) -> list[_Sign]:
    """List the buildings that the writing points to, and whose postcode, region and road it leaves be."""
    lattice, passage = Lattice(_lines_of(writing)), Passage(writing, with_address=True)
    postcodes, roads = find_postcodes(lattice), _roads(writing)
    has_a_postcode = any(
        gazetteer.directory.districts_with_postcode(one.text) for one in postcodes if one.text.isdecimal()
    )
    regions = {
        one.name
        for one in gazetteer.find_regions(lattice)
        if one.cost <= CLEAR_NAME and one.name in gazetteer.full_names and is_word(one, lattice)
    }
    signs = []
    for one in premises:
        address, postcode = one.answer.address, one.answer.postcode or ""
        sido, city, ward = region_forms(address.sido or "", address.sigungu or "")
        names = passage.whole_words(Lexicon(map(key_of, one.names)))
        named = max((math.exp(-name.cost) for name in names), default=0.0)
        coded = max((math.exp(-own.readings.get(postcode, math.inf)) for own in postcodes), default=0.0)
        if (has_a_postcode and coded < SHOWN) or regions - {*sido, *city, *ward} or roads - {address.road}:
            continue
        # A lot with the site's postcode may be a neighbour's.
        chance = named if _has_a_lot(writing) else 1 - (1 - named) * (1 - coded)
        if chance < BY_ITS_PERSON and regions & {*city, *ward} and _is_for_its_person(writing, roster):
            chance = BY_ITS_PERSON
        if chance > SHOWN:
            log_odds = min(log_odds_of(chance) + IN_AREA, SUREST)
            evidence = Evidence(log_odds, 0.0, coded > 0.5, one.answer.depth != "building")
            signs.append(_Sign(one, evidence, named > 0.5))
    return signs


def _is_for_its_person(writing: Writing, roster: Roster | None) -> bool:
    if roster is None or _has_a_lot(writing):
        return False
    return roster.matcher.verdict(Passage(writing), None, None).is_corroborated


def _lines_of(writing: Writing) -> list[list[Choices]]:
    lines: list[list[Choices]] = []
    for character, slot in zip(writing.text, writing.slots, strict=True):
        if character == "\n" or not lines:
            lines.append([])
        lines[-1].append(slot)
    return lines


def _has_a_lot(writing: Writing) -> bool:
    numbers = (writing.fields[slots] for slots in writing.numbers())
    return any(own[:, [Field.STREET, Field.LOT]].sum(1).mean() > 0.5 for own in numbers)


def _has_a_numbered_street(writing: Writing) -> bool:
    """Go by the form, in case the tagger missed it, unless it is surely a name or a title such as 프로."""
    shown = [slot for slot, one in enumerate(writing.text) if one != NOTHING]
    ends = (shown[found.start()] for found in _NUMBERED.finditer(writing.text.replace(NOTHING, "")))
    return any(writing.fields[slot, NAMES].sum() < SURE_FIELD for slot in ends)


def _roads(writing: Writing) -> set[str]:
    words = (word for word in writing.words() if writing.fields[word, Field.STREET].max() > 0.5)
    return {
        text for word in words if (text := writing.text[word].replace(NOTHING, "")).endswith(("로", "길"))
    }
