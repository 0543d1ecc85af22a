"""Defines the kinds of entry that a directory lists."""

from typing import NamedTuple


class Zone(NamedTuple):
    """The part of one locality that has one postcode. Absent names are empty."""

    postcode: str
    eupmyeon: str
    dong: str
    ri: str

    @classmethod
    def of(cls, postcode: str, town: str, ri: str) -> "Zone":
        """Make a zone from its `town`, which may be an 읍, a 면 or a 동."""
        return cls(postcode, town, "", ri) if town.endswith(("읍", "면")) else cls(postcode, "", town, ri)


class Number(NamedTuple):
    """A building or lot number; `sub` is 0 where there is none."""

    main: int
    sub: int = 0

    def __str__(self) -> str:
        return f"{self.main}-{self.sub}" if self.sub else str(self.main)


class Building(NamedTuple):
    sido: str
    sigungu: str
    road: str
    number: Number
    zone: Zone


class NamedBuilding(NamedTuple):
    """The name, without spaces, of a `Building` that is listed too."""

    sido: str
    sigungu: str
    road: str
    number: Number
    zone: Zone
    name: str


class RoadRange(NamedTuple):
    """Numbers of a road that share a postcode. It does not say which of them exist."""

    sido: str
    sigungu: str
    road: str
    first: Number
    last: Number
    sides: int  # 1 for odd numbers, 2 for even, 3 for both
    zone: Zone


class Lots(NamedTuple):
    """Lots that share a postcode, or one lot with the building on it."""

    sido: str
    sigungu: str
    mountain: bool  # 산 lots are numbered apart
    first: Number
    last: Number
    zone: Zone
    road: str = ""
    number: Number = Number(0)


Entry = Building | NamedBuilding | RoadRange | Lots
