"""From what was read to a verified address, or to the reason why there is none."""

import math
import re
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import fields, replace
from pathlib import Path
from typing import NamedTuple

from postnet.address.directory.buildings import Directory
from postnet.address.matching.addressee import Addressee, is_senders, split_addressee, split_western_addressee
from postnet.address.matching.answers import answer_of, with_written_postcode
from postnet.address.matching.confidence import Confidence, Evidence, log_odds_of
from postnet.address.matching.decision import (
    ABROAD,
    NO_ADDRESS,
    PO_BOX,
    SENDERS,
    UNSURE,
    Doubt,
    confidences,
    doubt,
)
from postnet.address.matching.hypothesis import Hypothesis, Kind
from postnet.address.matching.lattice import Choices, Lattice
from postnet.address.matching.names import Gazetteer
from postnet.address.matching.po_boxes import BOX, find_po_box
from postnet.address.matching.postcodes import OLD_POSTCODE, WrittenPostcode
from postnet.address.matching.search import Search
from postnet.results import Address, AddressRecord, Alternative

MAX_ADDRESS_CHARACTERS = 600  # several times the longest address block
MAX_ALTERNATIVES = 5
MIN_ALTERNATIVE = 0.001


class Interpretation(NamedTuple):
    record: AddressRecord
    lines: range = range(0)  # that hold the likeliest address, if there is one
    evidence: Evidence | None = None  # where only the confidence decides


class Judge:
    """Verifies lines of character candidates, with the `confidence` of the model that read them."""

    def __init__(
        self,
        directory: str | Path | None = None,
        confidence: Confidence | None = None,
        max_error: float | None = None,
    ) -> None:
        self._confidence = confidence or Confidence()
        self._threshold = self._confidence.threshold(max_error)
        self.gazetteer = Gazetteer(Directory(directory))

    def with_confidence(self, confidence: Confidence, max_error: float | None) -> "Judge":
        """Another judge on the same directory."""
        other = copy(self)
        other._confidence, other._threshold = confidence, confidence.threshold(max_error)
        return other

    def interpret(
        self, lines: Iterable[Sequence[Choices]], source: str, of_sender: bool = False
    ) -> Interpretation:
        """Unless the text is known to be `of_sender`, one that is marked as the sender's is refused."""
        lattice = Lattice(lines)
        if len(lattice.slots) > MAX_ADDRESS_CHARACTERS:
            reason = f"the text has more than {MAX_ADDRESS_CHARACTERS} characters, too many for an address"
            return Interpretation(for_review(source, Doubt("too_much_text", reason)))
        search = Search(self.gazetteer, lattice)
        if box := BOX.search(lattice.text):
            return self._po_box(search, box, source, of_sender)
        hypotheses = search.hypotheses()
        problem, shares = doubt(search, hypotheses, of_sender), confidences(hypotheses)
        answers = [
            answer_of(hypothesis, share, _addressee(lattice, hypothesis).detail)
            for hypothesis, share in zip(hypotheses, shares, strict=True)
            if (share >= MIN_ALTERNATIVE or (hypothesis is hypotheses[0] and not problem))
            and hypothesis.kind is not Kind.UNLISTED_ROAD
        ][:MAX_ALTERNATIVES]
        if problem is ABROAD:
            return Interpretation(for_review(source, problem), lattice.lines_of(0, len(lattice.slots)))
        if problem and (not hypotheses or hypotheses[0].score <= NO_ADDRESS):
            return Interpretation(for_review(source, problem, None, answers))
        best = hypotheses[0]
        held = lattice.lines_of(*best.extent)
        anonymous = problem and problem.code in ("sender_address", "several_addresses")
        recipient = None if anonymous else _addressee(lattice, best).recipient
        if problem:
            if problem.code == "postcode_conflict":
                answers = with_written_postcode(
                    answers[: MAX_ALTERNATIVES - 1], best, self.gazetteer.directory
                )
            return Interpretation(for_review(source, problem, recipient, answers), held)
        evidence = Evidence(
            log_odds_of(shares[0]),
            lattice.illegibility(*best.extent),
            best.postcode_evidence > 0,
            answers[0].depth != "building",
        )
        return Interpretation(self._decided(source, evidence, recipient, answers), held, evidence)

    def on_unlisted_road(self, lines: Iterable[Sequence[Choices]], source: str) -> AddressRecord | None:
        """Take a person's word for a road that the directory lacks. Its district must be written."""
        lattice = Lattice(lines)
        for best in Search(self.gazetteer, lattice).hypotheses()[:1]:
            if best.kind is Kind.UNLISTED_ROAD and best.number and best.names_its_district:
                detail, recipient = _addressee(lattice, best)
                postcode = next((written.text for written in best.written), None)
                answer = answer_of(replace(best, postcode=postcode), 1.0, detail)
                return AddressRecord(source=source, status="accepted", recipient=recipient, **vars(answer))
        return None

    def doubted(self, record: AddressRecord, evidence: Evidence, chance: float) -> AddressRecord:
        """Decide a record again, where its text has only a `chance` of being the recipient's."""
        return self._decided(record.source, evidence, record.recipient, answers_in(record), chance)

    def _po_box(self, search: Search, written: re.Match[str], source: str, of_sender: bool) -> Interpretation:
        lattice, box = search.lattice, find_po_box(search)
        start, end = map(lattice.slot_at, written.span())
        held = lattice.lines_of(min([start, *(region.start for region in search.regions)]), end)
        if not of_sender and is_senders(lattice.text, written.start()):
            return Interpretation(for_review(source, SENDERS), held)
        text = _without_postcodes(lattice.text, search.postcodes)
        recipient = split_addressee("", text[written.end() :]).recipient
        if box is None:
            return Interpretation(for_review(source, PO_BOX, recipient), held)
        address = Address(sido=box.district.sido, sigungu=box.district.sigungu or None, detail=written[0])
        answer = Alternative(depth="postcode", confidence=box.share, postcode=box.postcode, address=address)
        evidence = Evidence(log_odds_of(box.share), lattice.illegibility(start, end), 0, 1)
        return Interpretation(self._decided(source, evidence, recipient, [answer]), held, evidence)

    def _decided(
        self,
        source: str,
        evidence: Evidence,
        recipient: str | None,
        answers: list[Alternative],
        chance: float = 1.0,
    ) -> AddressRecord:
        confidence = chance * self._confidence.of(evidence)
        best = replace(answers[0], confidence=math.floor(confidence * 10_000) / 10_000)  # never certain
        if confidence < self._threshold:
            return for_review(source, UNSURE, recipient, [best, *answers[1:]])
        return AddressRecord(source=source, status="accepted", recipient=recipient, **vars(best))


def answers_in(record: AddressRecord) -> list[Alternative]:
    """Its answer, or else its guesses."""
    if record.status != "accepted":
        return list(record.alternatives)
    return [Alternative(**{field.name: getattr(record, field.name) for field in fields(Alternative)})]


def for_review(
    source: str, problem: Doubt, recipient: str | None = None, answers: Sequence[Alternative] = ()
) -> AddressRecord:
    return AddressRecord(
        source=source,
        status="review",
        reason=problem.reason,
        reason_code=problem.code,
        recipient=recipient,
        alternatives=tuple(answers),
    )


def _without_postcodes(text: str, postcodes: Iterable[WrittenPostcode]) -> str:
    for start, end in (written.span for written in postcodes):
        text = text[:start] + " " * (end - start) + text[end:]
    return OLD_POSTCODE.sub(lambda old: " " * len(old[0]), text)


def _addressee(lattice: Lattice, hypothesis: Hypothesis) -> Addressee:
    text = _without_postcodes(lattice.text, hypothesis.written)
    start, end = hypothesis.extent
    before, after = text[: lattice.offsets[start]], text[lattice.end_offset(end) :]
    is_western = (
        hypothesis.end < end or hypothesis.trail.start > start or hypothesis.trail.last.name.isascii()
    )
    return (
        split_western_addressee(before, after)
        if is_western or not re.search("[가-힣]", text)
        else split_addressee(before, after)
    )
