"""Makes a person's answer for a piece: from typed text, from one of its alternatives, or from a mark."""

import re
from dataclasses import replace
from typing import Literal, NamedTuple

from postnet.address.directory.buildings import Directory
from postnet.address.directory.suggestions import with_district
from postnet.address.interpreter import Interpreter
from postnet.address.search.judge import answers_in
from postnet.address.typed import particulars_after_a_number
from postnet.errors import CorrectionError
from postnet.io.text import normalize
from postnet.mailroom.sequencing.plans import number_of
from postnet.results import Address, Addressee, AddressRecord, Alternative, Record, RosterMatch

Mark = Literal["return_to_sender", "undeliverable", "removed", "kept"]

_REASONS: dict[Mark, str] = {
    "return_to_sender": "a person marked it to be returned to its sender",
    "undeliverable": "a person marked it as undeliverable",
    "removed": "a person removed it from the batch",
    "kept": "a person found that it is no duplicate",
}
_OFFICIAL_NOTE = re.compile(r"\(([가-힣][가-힣0-9]*[읍면동리가])\)")
NOT_THE_RECIPIENTS = ("sender_address", "returned", "several_addresses")  # reasons; nor may the flat be


class Answer(NamedTuple):
    """What a person decided about a piece."""

    state: Mark | Literal["corrected", "placed"]  # the last if a person gave only a row of the roster
    record: AddressRecord  # its source is what the person gave
    roster: RosterMatch | None = None


class Names(NamedTuple):
    """Whom a piece is for, as a person typed it."""

    person: str = ""
    organisation: str = ""
    department: str = ""


class DistrictNeeded(CorrectionError):
    """Several districts have the typed address."""

    def __init__(self, message: str, code: str, districts: list[str]) -> None:
        super().__init__(f"{message}\nAdd the district or the postcode: {', '.join(districts)}.", code)
        self.districts = districts


def typed_answer(interpreter: Interpreter, text: str, force: bool = False) -> Answer:
    """Verify a typed address by the directory, or raise `CorrectionError` with the nearest ones.

    `force` takes a road that the directory lacks, or a number far past the road's last.
    """
    record = interpreter.interpret(text, force=force)
    placed = [] if record.status == "accepted" else with_district(interpreter.directory, text)
    again = interpreter.interpret(placed[0].text, force=force) if len(placed) == 1 else None
    if again and again.status == "accepted":
        record = replace(again, source=text)
    if record.status == "accepted":
        return Answer("corrected", record)
    guesses = "".join(f"\n  {guess.postcode or '':5} {guess.address}" for guess in record.alternatives)
    message, code = f"nothing was recorded: {record.reason}{guesses}", record.reason_code or ""
    rivals = [guess.address for guess in record.alternatives if code == "low_confidence"]
    districts = [one.district for one in placed] or [
        f"{one.sido} {one.sigungu or ''}".strip() for one in rivals
    ]
    if len(set(districts)) > 1:
        raise DistrictNeeded(message, code, list(dict.fromkeys(districts)))
    raise CorrectionError(message, code)


def chosen_answer(guess: Alternative) -> Answer:
    """Make an answer of one of a piece's alternatives, for which a person now vouches."""
    unit = particulars_after_a_number(f", {guess.address.detail or ''}").unit
    sure = vars(replace(guess, confidence=1.0))
    return Answer("corrected", AddressRecord(source=str(guess.address), status="accepted", unit=unit, **sure))


def marked(mark: Mark) -> Answer:
    """Make an answer that has a mark in place of an address."""
    return Answer(mark, AddressRecord(source="", status="review", reason=_REASONS[mark], reason_code=mark))


def flat_of(record: Record) -> str:
    """Return what a piece has after its building's number, which an answer for the street keeps."""
    if record.reason_code in NOT_THE_RECIPIENTS:
        return ""
    places: list[Record | Alternative] = [record, *record.alternatives]
    details = (one.address.detail for one in places if one.address and one.depth != "postcode")
    return next(filter(None, details), str(record.unit or ""))


def keeping_flat(answer: Answer, flat: str) -> Answer:
    """Add the piece's flat to an answer, unless that has one of its own or is a PO box."""
    address = answer.record.address
    if not (flat and address) or answer.record.depth == "postcode":
        return answer
    note = _OFFICIAL_NOTE.search(flat)
    if note and note[1] not in (address.dong, address.eupmyeon, address.ri):  # it was of the other street
        flat = normalize(flat.replace(note[0], " "))
    own = address.detail or ""
    has_its_own = answer.record.unit or re.search("[0-9]", re.sub(r"\(.*?\)", "", own))
    return answer if has_its_own or not flat else _detailed(answer, flat if own in flat else f"{own} {flat}")


def with_detail(answer: Answer, detail: str) -> Answer:
    """Add a detail letter for letter as a person gave it, after any that the answer has."""
    address, detail = answer.record.address, normalize(detail)
    if not (address and detail):
        return answer
    own = address.detail or ""
    record = replace(answer.record, source=f"{answer.record.source}, {detail}")
    return _detailed(answer._replace(record=record), detail if own in detail else f"{own} {detail}")


def with_names(answer: Answer, names: Names) -> Answer:
    """Replace the names that were read. The empty recipient says that the piece names nobody."""
    person, organisation, department = (normalize(name) or None for name in names)
    recipient = " ".join(filter(None, (organisation, department, person)))
    addressee = Addressee(person=person, organisation=organisation, department=department, confidence=1.0)
    record = replace(
        answer.record,
        source=f"{answer.record.source} {recipient}".strip(),
        recipient=recipient,
        addressee=addressee if recipient else None,
    )
    return answer._replace(record=record)


def lacks_number(guess: Alternative) -> bool:
    """Tell whether an alternative has no building number, lot or PO box."""
    is_po_box = guess.depth == "postcode" and guess.address.detail
    return not (guess.address.number or guess.address.lot or is_po_box)


def is_unlisted(answer: Answer, directory: Directory) -> bool:
    """Tell whether the road is listed and the number is not. An outdated postcode does not matter."""
    address = answer.record.address or Address()
    if answer.record.depth != "road" or not (road := address.road):
        return False
    region, number = (address.sido, address.sigungu or ""), number_of(address.number or "")
    districts = [
        one for one in directory.districts_by_road.get(road, ()) if (one.sido, one.sigungu) == region
    ]
    return number is not None and not any(one.zones_of(road, number) for one in districts)


def displaced_building(record: Record, answer: Answer) -> Alternative | None:
    """Return the listed building that was read or first guessed, if the answer's own is not listed."""
    address, earlier = answer.record.address, answers_in(record)[:1]
    unlisted = address is not None and address.road is not None and answer.record.depth != "building"
    return earlier[0] if unlisted and earlier and earlier[0].depth == "building" else None


def _detailed(answer: Answer, detail: str) -> Answer:
    record, unit = answer.record, particulars_after_a_number(f", {detail}").unit
    address = replace(record.address or Address(), detail=detail)
    return answer._replace(record=replace(record, address=address, unit=unit))
