"""Defines one address that a lattice could be, with its score in nats."""

from dataclasses import dataclass
from enum import Enum, auto

from postnet.address.directory.buildings import District
from postnet.address.directory.entries import Building, Zone
from postnet.address.parsing.localities import Level
from postnet.address.parsing.names import Trail
from postnet.address.parsing.numbers import NumberReading
from postnet.address.parsing.postcodes import WrittenPostcode


class Kind(Enum):
    BUILDING = auto()
    IN_RANGE = auto()  # a number that a range gives a postcode, listed or not
    UNLISTED_BUILDING = auto()
    NO_NUMBER = auto()
    UNLISTED_ROAD = auto()
    LOT = auto()
    PLACE = auto()  # a locality and the name of a building in it, with no number


@dataclass(frozen=True)
class Hypothesis:
    kind: Kind
    district: District
    trail: Trail  # ends in the road, or for a lot in its locality
    number: NumberReading | None
    zones: tuple[Zone, ...]  # where it could be
    postcode: str | None
    written: tuple[WrittenPostcode, ...]  # the postcodes on the piece, less this hypothesis's own number
    postcode_evidence: float
    score: float
    on_lot: Building | None = None  # the only building of a lot

    @property
    def end(self) -> int:
        """Return the position after its road or locality and its number."""
        return max(self.number.end if self.number else 0, self.trail.last.end)

    @property
    def spans(self) -> list[tuple[int, int]]:
        """List the slots of each of its names, and of its number with what leads up to that."""
        spans = [(mention.start, mention.end) for _, mention in self.trail.steps]
        return [*spans, (self.number.start - self.number.lead, self.number.end)] if self.number else spans

    @property
    def extent(self) -> tuple[int, int]:
        """Return the slots that the whole address spans, in whatever order its names come."""
        starts, ends = zip(*self.spans, strict=True)
        return min(starts), max(ends)

    @property
    def road(self) -> str | None:
        return None if self.kind in (Kind.LOT, Kind.PLACE) else self.trail.last.name

    @property
    def identity(self) -> tuple[object, ...]:
        """Return a key that is equal for hypotheses that would send a piece to the same place."""
        place = self.road or self.zones[0][1:]
        return self.kind, self.district, place, self.number and self.number.number, self.postcode

    def is_apart_from(self, other: "Hypothesis") -> bool:
        """Tell whether two read different parts of the text, rather than one part in two ways."""
        return self.end <= other.trail.last.start or other.end <= self.trail.last.start

    def repeats(self, other: "Hypothesis") -> bool:
        """Tell whether one is a lot address and the other a road address beside it, in one district."""
        both_ways = (self.road is None) != (other.road is None)
        return both_ways and self.district is other.district and self.is_apart_from(other)

    @property
    def names_its_district(self) -> bool:
        levels = (Level.CITY, Level.WARD) if self.district.sigungu else (Level.SIDO, Level.CITY)
        return bool(self.trail.names(*levels))
