"""From what was read to a verified address, or to the reason why there is none."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import fields, replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from postnet.address.directory.buildings import Directory
from postnet.address.parsing.cues import is_senders
from postnet.address.parsing.lattice import Choices, Lattice
from postnet.address.parsing.names import Gazetteer
from postnet.address.search.answers import answer_of, with_written_postcode
from postnet.address.search.confidence import ChoiceEvidence, Confidence, Evidence, log_odds_of
from postnet.address.search.decision import (
    ABROAD,
    NO_ADDRESS,
    PO_BOX,
    SENDERS,
    UNSURE,
    Doubt,
    confidences,
    doubt,
)
from postnet.address.search.hypothesis import Hypothesis, Kind
from postnet.address.search.po_boxes import BOX, find_po_box
from postnet.address.search.search import CLEAR_COST, Search
from postnet.results import Address, AddressRecord, Alternative

MAX_ADDRESS_CHARACTERS = 600  # several times the longest address block
MAX_ALTERNATIVES = 5
MIN_ALTERNATIVE = 0.001
IN_AREA = 3.0  # nats for an address in a site's area: about one piece in twenty is for elsewhere


class Interpretation(NamedTuple):
    record: AddressRecord
    slots: frozenset[int] = frozenset()  # that the likeliest address takes, counted through all lines
    evidence: Evidence | None = None  # where only the confidence decides


class Judge:
    """Verifies lines of character candidates, with the `confidence` of the model that read them."""

    def __init__(
        self,
        directory: str | Path | None = None,
        confidence: Confidence | None = None,
        max_error: float | None = None,
    ) -> None:
        self.confidence = confidence or Confidence()
        self.threshold = self.confidence.threshold(max_error)
        self.in_area: Callable[[Alternative], bool] | None = None
        self.gazetteer = Gazetteer(Directory(directory))

    def with_confidence(self, confidence: Confidence, max_error: float | None) -> "Judge":
        """Another judge on the same directory."""
        other = copy(self)
        other.confidence, other.threshold = confidence, confidence.threshold(max_error)
        return other

    def within(self, in_area: Callable[[Alternative], bool]) -> "Judge":
        """Make another judge, for whom an answer is likelier if it is `in_area`."""
        other = copy(self)
        other.in_area = in_area
        return other

    def interpret(
        self, lines: Iterable[Sequence[Choices]], source: str, is_tagged: bool = False
    ) -> Interpretation:
        """Text that is marked as the sender's is refused, unless it `is_tagged` and so has a known party."""
        lattice = Lattice(lines)
        if len(lattice.slots) > MAX_ADDRESS_CHARACTERS:
            reason = f"the text has more than {MAX_ADDRESS_CHARACTERS} characters, too many for an address"
            return Interpretation(for_review(source, Doubt("too_much_text", reason)))
        search = Search(self.gazetteer, lattice)
        if box := BOX.search(lattice.text):
            return self._po_box(search, box, source, is_tagged)
        hypotheses = self._favouring_the_area(search.hypotheses())
        problem, shares = doubt(search, hypotheses, is_tagged), confidences(hypotheses)
        answers = [
            answer_of(hypothesis, share)
            for hypothesis, share in zip(hypotheses, shares, strict=True)
            if (share >= MIN_ALTERNATIVE or (hypothesis is hypotheses[0] and not problem))
            and hypothesis.kind is not Kind.UNLISTED_ROAD
        ][:MAX_ALTERNATIVES]
        if problem is ABROAD:
            return Interpretation(for_review(source, problem), lattice.origins([(0, len(lattice.slots))]))
        if problem and (not hypotheses or hypotheses[0].score <= NO_ADDRESS):
            return Interpretation(for_review(source, problem, answers))
        best = hypotheses[0]
        held = lattice.origins(best.spans)
        if problem:
            if problem.code == "postcode_conflict":
                answers = with_written_postcode(
                    answers[: MAX_ALTERNATIVES - 1], best, self.gazetteer.directory
                )
            return Interpretation(for_review(source, problem, answers), held)
        evidence = Evidence(
            log_odds_of(shares[0]),
            lattice.illegibility(*best.extent),
            best.postcode_evidence > 0,
            answers[0].depth != "building",
        )
        return Interpretation(self.decided(source, evidence, answers), held, evidence)

    def vouched_for(self, lines: Iterable[Sequence[Choices]], source: str) -> Interpretation | None:
        """Take a person's word for an unlisted road or number. Its district must be written."""
        lattice = Lattice(lines)
        for best in Search(self.gazetteer, lattice).hypotheses()[:1]:
            is_unlisted = best.kind in (Kind.UNLISTED_ROAD, Kind.UNLISTED_BUILDING)
            if is_unlisted and best.number and best.names_its_district:
                postcode = next((written.text for written in best.written), None)
                answer = answer_of(replace(best, postcode=postcode), 1.0)
                record = AddressRecord(source=source, status="accepted", **vars(answer))
                return Interpretation(record, lattice.origins(best.spans))
        return None

    def decided(
        self,
        source: str,
        evidence: Evidence,
        answers: list[Alternative],
        choice: ChoiceEvidence | None = None,
    ) -> AddressRecord:
        """Accept the first of the answers or send them to review, by the confidence of the evidence."""
        confidence = self.confidence.of_answer(evidence, choice)
        best = replace(
            answers[0], confidence=min(math.floor(confidence * 10_000), 9_999) / 10_000
        )  # never certain
        if confidence < self.threshold:
            return for_review(source, UNSURE, [best, *answers[1:]])
        return AddressRecord(source=source, status="accepted", **vars(best))

    def _favouring_the_area(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        """The area settles a doubt. It gives nothing to a road or a number that had to be corrected."""
        if self.in_area is None:
            return hypotheses
        inside = [self.in_area(answer_of(one, 0.0)) for one in hypotheses]
        best = next(compress(hypotheses, inside), None)
        if best is None or best.trail.last.cost + (best.number.cost if best.number else 0.0) > CLEAR_COST:
            return hypotheses
        pairs = zip(hypotheses, inside, strict=True)
        favoured = (replace(one, score=one.score + IN_AREA * is_in) for one, is_in in pairs)
        return sorted(favoured, key=lambda one: -one.score)

    def _po_box(self, search: Search, written: re.Match[str], source: str, is_tagged: bool) -> Interpretation:
        lattice, box = search.lattice, find_po_box(search)
        start, end = map(lattice.slot_at, written.span())
        held = lattice.origins([(start, end)])
        if not is_tagged and is_senders(lattice.text, written.start()):
            return Interpretation(for_review(source, SENDERS), held)
        if box is None:
            return Interpretation(for_review(source, PO_BOX), held)
        address = Address(sido=box.district.sido, sigungu=box.district.sigungu or None, detail=written[0])
        answer = Alternative(depth="postcode", confidence=box.share, postcode=box.postcode, address=address)
        evidence = Evidence(log_odds_of(box.share), lattice.illegibility(start, end), 0, 1)
        return Interpretation(self.decided(source, evidence, [answer]), held, evidence)


def answers_in(record: AddressRecord) -> list[Alternative]:
    """Its answer, or else its guesses."""
    if record.status != "accepted":
        return list(record.alternatives)
    return [Alternative(**{field.name: getattr(record, field.name) for field in fields(Alternative)})]


def for_review(source: str, problem: Doubt, answers: Sequence[Alternative] = ()) -> AddressRecord:
    return AddressRecord(
        source=source,
        status="review",
        reason=problem.reason,
        reason_code=problem.code,
        alternatives=tuple(answers),
    )
