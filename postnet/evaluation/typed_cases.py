"""Scores the answers to typed addresses against a file of cases (see docs/evaluation.md)."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, get_args

from postnet.errors import TableError
from postnet.io.tables import read_text
from postnet.results import AddressRecord, Depth

Outcome = Literal["right", "missed", "wrong"]
WANTS = (*get_args(Depth), "review")


@dataclass(frozen=True)
class Case:
    """A typed address, and what must be made of it; docs/evaluation.md has the fields."""

    text: str
    want: str  # a depth, or review
    kind: str = ""
    road: str | None = None
    number: str | None = None
    postcode: str | None = None
    places: list[str] | None = None  # the 동 or 리 that an answer may name
    never: str | None = None  # and one that it may not


def read_cases(path: Path) -> list[Case]:
    """Read a JSON Lines file of cases."""
    cases = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        try:
            cases += [_case(json.loads(line))] if line.strip() else []
        except ValueError as error:
            raise TableError(f"{path}, line {number}: {error}") from error
    if not cases:
        raise TableError(f"{path} holds no cases")
    return cases


def outcome(record: AddressRecord, case: Case) -> Outcome:
    """Judge an answer. It is missed if it is true but less deep than is wanted, or a needless review."""
    address = record.address
    if address is None:
        return "right" if case.want == "review" else "missed"
    place = address.ri or address.dong
    if (
        (record.depth in ("building", "road") and (address.road, address.number) != (case.road, case.number))
        or (case.postcode and record.postcode not in (None, case.postcode))
        or (place and (place == case.never or (case.places is not None and place not in case.places)))
    ):
        return "wrong"
    if case.want == "review":
        return "wrong" if case.kind == "foreign" or (case.places and record.postcode) else "right"
    is_deep_enough = record.depth in (case.want, "building") and (record.depth != "locality" or place)
    return "right" if is_deep_enough else "missed"


def tally(scored: Iterable[tuple[Case, Outcome]]) -> dict[str, Any]:
    """Count each outcome, in all and for each kind of case."""
    kinds: dict[str, Counter[str]] = defaultdict(Counter)
    for case, result in scored:
        kinds[case.kind][result] += 1

    def counts(counter: Counter[str]) -> dict[str, int]:
        return {"cases": counter.total(), **{name: counter[name] for name in get_args(Outcome)}}

    whole = counts(sum(kinds.values(), Counter()))
    return {**whole, "kinds": {kind: counts(own) for kind, own in kinds.items() if kind}}


def _case(row: object) -> Case:
    if not isinstance(row, dict) or not isinstance(row.get("text"), str) or row.get("want") not in WANTS:
        raise ValueError(f"a case needs a `text`, and a `want` that is one of {', '.join(WANTS)}")
    given = {field.name: row[field.name] for field in fields(Case) if row.get(field.name) is not None}
    for name, value in given.items():
        if name == "places" and not (isinstance(value, list) and all(isinstance(one, str) for one in value)):
            raise ValueError("`places` must be a list of names")
        if name != "places" and not isinstance(value, str):
            raise ValueError(f"`{name}` must be in quotes")
    return Case(**given)
