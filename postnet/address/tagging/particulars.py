"""Reads the names and the unit out of tagged writing, and says how sure each is."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from postnet.address.parsing.lattice import Choices
from postnet.address.search.confidence import Confidence, PartEvidence, log_odds_of
from postnet.address.tagging.blocks import NOTHING, Writing
from postnet.address.tagging.fields import ADDRESS, DETAILS, NAMES, UNIT, Field, Party
from postnet.io.text import UNREADABLE
from postnet.results import Address, Addressee, AddressRecord, Unit

SURE_NAME, SURE_UNIT = 0.7, 0.85  # confidences below which a part is left out
SURE_FIELD = 0.8  # the chance from which a field may part a word
_NAMED = (Field.PERSON, Field.ORGANISATION, Field.DEPARTMENT)
_FORMS = {
    Field.BUILDING: re.compile(r"[0-9]{1,4}|[A-Za-z가-힣ㄱ-ㅎ][0-9]{0,2}"),
    Field.FLOOR: re.compile(r"B?[0-9]{1,3}"),
    Field.ROOM: re.compile(r"[A-Z]?[0-9]{1,5}(-[0-9A-Z]{1,2})?"),
}
_NAME = re.compile(rf"(?=.*[^\W\d].)[^{re.escape(UNREADABLE)}]+")
_AS_LETTERS, _AS_DIGITS = str.maketrans("015", "OlS"), str.maketrans("Ool", "001")
_EDGES = " ,.:/"
_GROUPS = np.array([[field in own for own in (ADDRESS, DETAILS, NAMES)] for field in Field], float)
_GROUPS = np.column_stack([_GROUPS, np.eye(len(Field))[:, _GROUPS.sum(1) == 0]])
_OF_ADDRESS, _DETAIL, _NAMES = range(3)


class Copy(NamedTuple):
    """One block of a party, with the slots that the directory's answer accounts for."""

    writing: Writing
    used: Collection[int]


class Part(NamedTuple):
    text: str
    evidence: PartEvidence


class Particulars(NamedTuple):
    """What a block says besides the address."""

    detail: str | None = None
    recipient: str | None = None
    addressee: Addressee | None = None
    unit: Unit | None = None
    parts: dict[Field, Part] = {}  # noqa: RUF012 (the best reading of each, sure or not)

    def given_to(self, record: AddressRecord) -> AddressRecord:
        """Return the record with these particulars, and with the detail in each of its addresses."""

        def detailed(address: Address) -> Address:
            return replace(address, detail=self.detail) if self.detail and not address.detail else address

        return replace(
            record,
            address=record.address and detailed(record.address),
            alternatives=tuple(
                one if one.depth == "postcode" else replace(one, address=detailed(one.address))
                for one in record.alternatives
            ),
            recipient=self.recipient,
            addressee=self.addressee,
            unit=self.unit,
        )


def particulars_of(copies: Sequence[Copy], confidence: Confidence, is_text: bool = False) -> Particulars:
    """Read a party's blocks. The first gives the free text, and the others confirm or dispute its parts.

    Where the block `is_text` that somebody typed or cropped, nothing that stands beside the address is lost.
    """
    found = {
        field: _best([one for copy in copies for one in _readings(copy, field)]) for field in (*_NAMED, *UNIT)
    }
    parts = {field: part for field, part in found.items() if part}
    detail, recipient = free_text(copies[0], is_text)
    recipient = recipient or next(filter(None, (free_text(copy, is_text)[1] for copy in copies[1:])), None)

    def sure(fields: Sequence[Field], weights: Sequence[float], least: float) -> dict:
        chances = {field: confidence.of(parts[field].evidence, weights) for field in fields if field in parts}
        given = {field: chance for field, chance in chances.items() if chance >= least}
        values = {field.name.lower(): parts[field].text for field in given}
        return values and values | {"confidence": math.floor(10_000 * math.prod(given.values())) / 10_000}

    names, unit = sure(_NAMED, confidence.names, SURE_NAME), sure(UNIT, confidence.unit, SURE_UNIT)
    return Particulars(
        detail, recipient, Addressee(**names) if names else None, Unit(**unit) if unit else None, parts
    )


class _Reading(NamedTuple):
    text: str
    legible: float  # the chance that its characters are right
    tagged: float  # and that these, no more and no fewer, are the recipient's field


def _readings(copy: Copy, field: Field) -> Iterator[_Reading]:
    writing, used = copy
    chances = writing.fields[:, field]
    if chances.max() < 0.2:
        return
    is_own = (writing.fields.argmax(1) == field) & (chances > 0)
    marks = "".join(
        "." if one in f" \n{NOTHING}" else "x" if own and slot not in used else "-"
        for slot, (one, own) in enumerate(zip(writing.text, is_own.tolist(), strict=True))
    )
    runs = [run.span() for run in re.finditer(r"x(\.*x)*", marks)]
    if field != Field.FLOOR:  # two lines hold two names, but 지하 may stand above its floor
        runs = [part for start, end in runs for part in _by_line(writing.text, start, end)]
    for start, end in runs:
        # Nothing may be missing just before it or after it either.
        first, last = len(marks[:start].rstrip(".")), len(marks) - len(marks[end:].lstrip("."))
        read = [
            _read_as(field, *slot)
            for slot in zip(writing.slots[first:last], writing.text[first:last], strict=True)
        ]
        text, legible = (
            _spelt("".join(one for one, _ in read)).strip(" ,:/"),
            math.prod(chance for _, chance in read),
        )
        text = text.replace("지하", "B").replace(" ", "").upper() if field in UNIT else text
        if not _FORMS.get(field, _NAME).fullmatch(text):
            continue
        near = [
            slot
            for slot in range(max(0, first - 3), min(len(marks), last + 3))
            if marks[slot] == "-" and slot not in used
        ]
        tagged = chances[start:end][is_own[start:end]].min() * (1 - chances[near].max(initial=0))
        yield _Reading(text, legible, float(tagged * writing.parties[start, Party.RECIPIENT]))


def _by_line(text: str, start: int, end: int) -> Iterator[tuple[int, int]]:
    return (
        line.span()
        for line in re.compile(rf"[^\s{NOTHING}]([^\n]*[^\s{NOTHING}])?").finditer(text, start, end)
    )


def _read_as(field: Field, choices: Choices, best: str) -> tuple[str, float]:
    """Return a slot's character and its chance. A person has no digits, and a unit no letter like one."""
    if not best.strip(f" \n{NOTHING}"):
        return best, choices.get("", 0) + choices.get(" ", 0)
    table = _AS_LETTERS if field == Field.PERSON else _AS_DIGITS if field in UNIT else {}
    alike: dict[str, float] = defaultdict(float)
    for one, chance in choices.items():
        alike[one.translate(table)] += chance
    best = max(filter(str.strip, alike), key=alike.__getitem__)
    return best, sum(chance for one, chance in alike.items() if one.casefold() == best.casefold())


def _best(readings: list[_Reading]) -> Part | None:
    alike: dict[str, list[_Reading]] = defaultdict(list)
    for one in sorted(readings, key=lambda one: -one.legible * one.tagged):
        alike[one.text.replace(" ", "").casefold()].append(one)
    if not alike:
        return None
    (best, *agreeing), *others = sorted(
        alike.values(), key=lambda own: -sum(one.legible * one.tagged for one in own)
    )
    evidence = PartEvidence(
        log_odds_of(best.legible * best.tagged),
        log_odds_of(best.legible),
        min(1.0, sum(math.sqrt(one.legible * one.tagged) for one in agreeing)),
        max((own[0].legible * own[0].tagged for own in others), default=0.0),
    )
    return Part(best.text, evidence)


def free_text(copy: Copy, is_text: bool = False) -> tuple[str | None, str | None]:
    """Return a block's detail and its names, each as it is written, or None."""
    writing, used = _with_whole_numbers(copy.writing), copy.used
    groups = _groups_of(writing)
    is_region, last, beside = writing.fields.argmax(1) == Field.REGION, max(used, default=-1), False
    # On the address's own line, only a person or a cue shows that a name is not the building's.
    end = (writing.text + "\n").index("\n", last + 1)
    is_named = any(
        (writing.fields[word][:, [Field.PERSON, Field.CUE]] > SURE_FIELD).any()
        for word in writing.words()
        if last < word.start < end and not any(map(str.isdecimal, writing.text[word]))
    )
    is_marked = writing.fields[:, [Field.CUE, Field.TELEPHONE, Field.POSTCODE]].max(1) > SURE_FIELD
    texts = {_DETAIL: "", _NAMES: ""}
    for slot, (character, group) in enumerate(zip(writing.text, groups, strict=True)):
        past, beside = slot > last, slot == last or (beside and character != "\n")
        is_loose = past if group == _OF_ADDRESS else beside and not (group == _NAMES and is_named)
        if is_text and is_loose and not (is_region[slot] or is_marked[slot]):
            group = _DETAIL
        for own in texts:
            keeps = group == own and slot not in used and not character.isspace()
            texts[own] += character if keeps or character == NOTHING else " "
    detail = re.sub(r"^[ ,]*(번지?\b)?[ ,)\]]*", "", _spelt(texts[_DETAIL]))
    detail = re.sub(r"[(\[][ ,]*([)\]]|$)|(?<=[(\[])[ ,]+| (?=[,)\]])", "", detail)
    names = " ".join(dict.fromkeys(filter(None, map(_spelt, texts[_NAMES].split("  ")))))
    return _spelt(detail).strip(_EDGES) or None, names.strip(_EDGES) or None


def _with_whole_numbers(writing: Writing) -> Writing:
    """Share the tags among a number's digits, unless each is sure. Half of it would pass for another."""
    fields = writing.fields.copy()
    for slots in writing.numbers():
        if fields[slots].max(1).min() <= SURE_FIELD:
            fields[slots] = fields[slots].mean(0)
    return writing._replace(fields=fields)


def _groups_of(writing: Writing) -> list[int]:
    """Give each slot its group of fields. A word stays whole, but for what is surely of another field."""
    shares = writing.fields @ _GROUPS
    groups = shares.argmax(1)
    is_apart = (
        writing.fields[:, [Field.PERSON, Field.CUE, Field.TELEPHONE, *ADDRESS, *UNIT]].max(1) > SURE_FIELD
    )
    for word in writing.words():
        own = np.flatnonzero(~is_apart[word]) + word.start
        if len(own) and (group := shares[own].sum(0).argmax()) in (_DETAIL, _NAMES):
            groups[own] = group
    return groups.tolist()


def _spelt(text: str) -> str:
    return " ".join(text.replace(NOTHING, "").split())
