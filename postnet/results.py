"""What postnet answers. docs/commands.md describes each field."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, is_dataclass
from typing import Any, Literal

Status = Literal["accepted", "review", "error"]
Depth = Literal["building", "road", "locality", "postcode"]
Layout = Literal["envelope", "block"]
Box = tuple[int, int, int, int]  # x0, y0, x1, y1 in the image's pixels, end-exclusive
REJECT_BIN = 0


def around(boxes: Iterable[Sequence[int]]) -> Box:
    """Return the smallest box that holds all the boxes."""
    x0, y0, x1, y1 = zip(*boxes, strict=True)
    return min(x0), min(y0), max(x1), max(y1)


def grown(box: Box, margin: int, width: int, height: int) -> Box:
    """Add a margin in pixels to each side of a box, as far as an image of that size goes."""
    x0, y0, x1, y1 = box
    return max(0, x0 - margin), max(0, y0 - margin), min(width, x1 + margin), min(height, y1 + margin)


@dataclass(frozen=True, kw_only=True)
class Address:
    """Names are spelt as in the directory; `lot` and `detail` are as read."""

    sido: str | None = None
    sigungu: str | None = None
    eupmyeon: str | None = None
    dong: str | None = None
    ri: str | None = None
    road: str | None = None
    number: str | None = None
    lot: str | None = None
    detail: str | None = None
    underground: bool = False  # the number was written with 지하
    # These follow from the rest, and so do not count when addresses are compared.
    current_sido: str | None = field(default=None, compare=False)
    current_sigungu: str | None = field(default=None, compare=False)
    current_eupmyeon: str | None = field(default=None, compare=False)
    current_dong: str | None = field(default=None, compare=False)
    current_ri: str | None = field(default=None, compare=False)
    english: str | None = field(default=None, compare=False)

    def __str__(self) -> str:
        street = (self.road, "지하" if self.underground else None, self.number)
        place = street if self.road else (self.dong, self.ri, self.lot)
        written = " ".join(filter(None, (self.sido, self.sigungu, self.eupmyeon, *place)))
        if not self.detail:
            return written
        return written + (" " if self.detail.startswith("(") else ", ") + self.detail


@dataclass(frozen=True, kw_only=True)
class Sender(Address):
    """A return address that the directory verifies."""

    postcode: str | None = None


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """A guess to show the person who reviews a piece."""

    depth: Depth
    confidence: float
    postcode: str | None
    address: Address


@dataclass(frozen=True, kw_only=True)
class Addressee:
    """Whom a piece is for. A part that is not sure is None."""

    person: str | None = None  # the name alone, as it is written
    organisation: str | None = None
    department: str | None = None
    confidence: float  # that all the parts given are right


@dataclass(frozen=True, kw_only=True)
class Unit:
    """Where in the building a piece goes. A part that is not sure is None."""

    building: str | None = None  # the 101 of 101동
    floor: str | None = None  # B1 for 지하 1층
    room: str | None = None
    confidence: float  # that all the parts given are right

    def __str__(self) -> str:
        parts = zip((self.building, self.floor, self.room), "동층호", strict=True)
        return " ".join(part + suffix for part, suffix in parts if part)


@dataclass(frozen=True, kw_only=True)
class RosterMatch:
    """The row of a site's roster that a piece is for. A department's own place has no name."""

    name: str | None = None
    department: str | None = None
    place: str
    confidence: float  # that the place is right

    def __str__(self) -> str:
        return f"{self.place} ({', '.join(filter(None, (self.name, self.department)))})"


@dataclass(frozen=True, kw_only=True)
class Line:
    """A line as read, before any correction by the directory."""

    text: str
    box: Box
    words: tuple["Line", ...] = ()


@dataclass(frozen=True, kw_only=True)
class AddressRecord:
    """The answer for a text. Only an accepted one has a depth, confidence, postcode and address."""

    source: str
    status: Status
    reason: str | None = None
    reason_code: str | None = None
    depth: Depth | None = None
    confidence: float | None = None
    postcode: str | None = None
    address: Address | None = None
    recipient: str | None = None
    alternatives: tuple[Alternative, ...] = ()
    addressee: Addressee | None = None
    unit: Unit | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the record as `--format jsonl` writes it."""
        return _as_json(self)


@dataclass(frozen=True, kw_only=True)
class Record(AddressRecord):
    """The answer for one page of an image file."""

    page: int = 1
    rotation: int = 0
    block: Box | None = None
    lines: tuple[Line, ...] = ()
    sender: Sender | None = None
    barcodes: tuple[str, ...] = ()  # tracking numbers, where they were asked for
    id: int | None = None  # in a store
    duplicate_of: int | None = None  # the id of the piece of which this seems to be a second picture
    roster: RosterMatch | None = None
    roster_candidates: tuple[RosterMatch, ...] = ()  # for a person to choose from, where no row is sure


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Where sorting puts a piece. A reject has no route."""

    route: str | None = None
    sequence: int | None = None  # of its delivery point on the route, from 1
    bins: tuple[int, ...] = ()  # one for each pass

    @property
    def is_in_bins(self) -> bool:
        """Whether the machine carries the piece to its place."""
        return bool(self.bins) and REJECT_BIN not in self.bins

    def rejected(self) -> "Placement":
        """Return a placement in the reject bin, with as many passes as this one."""
        return Placement(bins=(REJECT_BIN,) * len(self.bins))


@dataclass(frozen=True, kw_only=True)
class SortRecord(Placement, Record):
    """A stored piece with its placement."""


@dataclass(frozen=True, kw_only=True)
class MatchRecord(SortRecord):
    """A piece of the second pass, with the answer and the placement of the first."""

    bin: int | None = None
    match: str | None = None
    match_page: int | None = None
    similarity: float | None = None
    twins: tuple[str, ...] = ()  # the sources of first-pass pieces that it cannot be told from


def record_from(fields: dict[str, Any]) -> Record:
    """Rebuild a record from what `to_dict` gave, in this version or an earlier one."""
    guesses = (
        Alternative(**guess | {"address": Address(**guess["address"])}) for guess in fields["alternatives"]
    )
    nested: dict[str, Any] = {
        "address": fields["address"] and Address(**fields["address"]),
        "alternatives": tuple(guesses),
        "block": fields["block"] and tuple(fields["block"]),
        "lines": tuple(map(_line, fields["lines"])),
        "sender": fields.get("sender") and Sender(**fields["sender"]),  # older stores have none
        "addressee": fields.get("addressee") and Addressee(**fields["addressee"]),
        "unit": fields.get("unit") and Unit(**fields["unit"]),
        "roster": fields.get("roster") and RosterMatch(**fields["roster"]),
        "roster_candidates": tuple(RosterMatch(**row) for row in fields.get("roster_candidates", ())),
        "barcodes": tuple(fields.get("barcodes", ())),
    }
    return Record(**fields | nested)


def _line(fields: dict[str, Any]) -> Line:
    return Line(text=fields["text"], box=tuple(fields["box"]), words=tuple(map(_line, fields["words"])))


def _as_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_as_json, value))
    if not is_dataclass(value):
        return value
    return {
        name: own if own is None or isinstance(own, str) else _as_json(own)
        for name, own in vars(value).items()
    }
