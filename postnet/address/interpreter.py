"""From what was read to a verified address, or to the reason why there is none."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from postnet.address.addressee import Addressee, split_addressee
from postnet.address.decision import confidences, doubt
from postnet.address.directory import Directory
from postnet.address.hypothesis import Hypothesis, Kind
from postnet.address.lattice import Choices, Lattice, as_typed
from postnet.address.places import Gazetteer
from postnet.address.regions import current_postcode_prefix
from postnet.address.search import Search
from postnet.results import Address, AddressRecord, Alternative, Depth

MAX_CHARACTERS = 600  # several times the longest address block
MAX_ALTERNATIVES = 5
MIN_ALTERNATIVE = 0.001

_DEPTHS: dict[Kind, Depth] = {
    Kind.BUILDING: "building",
    Kind.UNLISTED_BUILDING: "road",
    Kind.NO_NUMBER: "road",
    Kind.LOT: "locality",
}


class Interpretation(NamedTuple):
    record: AddressRecord
    lines: range = range(0)  # that hold the likeliest address, if there is one


class Interpreter:
    """Verifies addresses against a directory file, by default the bundled one."""

    def __init__(self, directory: str | Path | None = None) -> None:
        self._judge = Judge(directory)

    def interpret(self, text: str) -> AddressRecord:
        """Verify a typed address, which may run over several lines."""
        return self._judge.interpret(as_typed(text), text).record


class Judge:
    """The same for lines of character candidates."""

    def __init__(self, directory: str | Path | None = None) -> None:
        self._gazetteer = Gazetteer(Directory(directory))

    def interpret(self, lines: Iterable[Sequence[Choices]], source: str) -> Interpretation:
        lattice = Lattice(lines)
        if len(lattice.slots) > MAX_CHARACTERS:
            reason = f"the text has more than {MAX_CHARACTERS} characters, too many for an address"
            return Interpretation(
                AddressRecord(source=source, status="review", reason=reason, reason_code="too_much_text")
            )
        search = Search(self._gazetteer, lattice)
        hypotheses = search.hypotheses()
        record = _record(search, hypotheses, source)
        if record.reason_code == "no_address":
            return Interpretation(record)
        return Interpretation(record, lattice.lines_of(hypotheses[0].trail.start, hypotheses[0].end))


def _record(search: Search, hypotheses: list[Hypothesis], source: str) -> AddressRecord:
    lattice = search.lattice
    shares = confidences(hypotheses)
    answers = [
        _answer(hypothesis, share, _addressee(lattice, hypothesis).detail)
        for hypothesis, share in zip(hypotheses, shares, strict=True)
        if share >= MIN_ALTERNATIVE and hypothesis.kind in _DEPTHS
    ]
    problem = doubt(search, hypotheses, shares[0] if shares else 0.0)
    found = problem is None or problem.code not in ("no_address", "sender_address", "several_addresses")
    recipient = _addressee(lattice, hypotheses[0]).recipient if found else None
    if problem:
        return AddressRecord(
            source=source,
            status="review",
            reason=problem.reason,
            reason_code=problem.code,
            recipient=recipient,
            alternatives=tuple(answers[:MAX_ALTERNATIVES]),
        )
    return AddressRecord(source=source, status="accepted", recipient=recipient, **vars(answers[0]))


def _addressee(lattice: Lattice, hypothesis: Hypothesis) -> Addressee:
    text = lattice.text
    for written in hypothesis.written:
        start, end = written.span
        text = text[:start] + " " * (end - start) + text[end:]
    return split_addressee(
        text[: lattice.offsets[hypothesis.trail.start]], text[lattice.end_offset(hypothesis.end) :]
    )


def _answer(hypothesis: Hypothesis, confidence: float, detail: str | None) -> Alternative:
    _, eupmyeon, dong, ri = (_common(names) for names in zip(*hypothesis.zones, strict=True))
    marker, number = (
        (hypothesis.number.marker, str(hypothesis.number.number)) if hypothesis.number else ("", None)
    )
    address = Address(
        sido=hypothesis.district.sido,
        sigungu=hypothesis.district.sigungu or None,
        eupmyeon=eupmyeon,
        dong=dong,
        ri=ri,
        road=hypothesis.road,
        number=number if hypothesis.road else None,
        lot=None if hypothesis.road else f"{marker} {number}".strip(),
        underground=marker == "지하",
        detail=detail,
    )
    # Building depth vouches for the postcode, which cannot be done where the listed ones are stale.
    stale = current_postcode_prefix(hypothesis.district.sido, hypothesis.district.sigungu)
    depth = "road" if stale and hypothesis.road else _DEPTHS[hypothesis.kind]
    return Alternative(
        depth=depth, confidence=round(confidence, 4), postcode=hypothesis.postcode, address=address
    )


def _common(names: tuple[str, ...]) -> str | None:
    return names[0] or None if len(set(names)) == 1 else None
