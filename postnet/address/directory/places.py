"""Looks up the place names that a directory lacks: earlier and later ones, and 행정동 (docs/formats.md)."""

import json
import zipfile
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from postnet.address.directory.archives import member, open_archive
from postnet.io.files import ASSETS

FORMAT, FORMAT_VERSION = "postnet-places", 1
BUNDLED_PLACES = ASSETS / "places.zip"

Region = tuple[str, str]  # a 시도 and its 시군구, which may be empty
Locality = tuple[str, str]  # an 읍, 면 or 동, and a 리 or nothing


class Alias(NamedTuple):
    """Another name for some of a district's localities."""

    town: str
    ri: str
    kind: str  # earlier, later or administrative
    means: list[Locality]


class DistrictPlaces(NamedTuple):
    localities: list[Locality]  # all that it has, with or without buildings
    aliases: list[Alias]
    current: dict[Locality, tuple[str, str, str, str]]  # the full names of those that have been renamed


class Places:
    """The table of every district that has existed since the bundled directory was made."""

    def __init__(self, path: Path = BUNDLED_PLACES) -> None:
        self._archive: zipfile.ZipFile
        self._archive, index = open_archive(path, FORMAT, (FORMAT_VERSION,), "table of places")
        self.date: str = index["date"]
        self.administrative_date: str = index["administrative_date"]
        self.credit: str = index["credit"]
        # For the last word of a district's name, the same of the one that each town has moved to.
        self.moves: dict[str, dict[str, str]] = index["moves"]
        self._entries: dict[Region, tuple[int, dict[str, Any]]] = {
            (entry["sido"], entry["sigungu"]): (place, entry)
            for place, entry in enumerate(index["districts"])
        }
        self._unpacked: dict[Region, DistrictPlaces] = {}

    @cached_property
    def regions(self) -> list[Region]:
        return list(self._entries)

    def other_names(self, region: Region) -> list[Region]:
        """List what all or a part of a district was or is called, where no other then had that name."""
        return [(sido, sigungu) for sido, sigungu in self._entry(region).get("other_names", ())]

    def successors(self, region: Region) -> list[Region]:
        """List the districts that a district is today."""
        return [(sido, sigungu) for sido, sigungu in self._entry(region).get("today", ())] or [region]

    def postcode_prefix(self, region: Region) -> str | None:
        """Return how a district's postcodes start today, if they changed when it was renamed."""
        return self._entry(region).get("postcode_prefix")

    def of(self, region: Region) -> DistrictPlaces:
        """Return a district's localities and their other names, which are empty for an unknown one."""
        if region not in self._entries:
            return DistrictPlaces([], [], {})
        if region not in self._unpacked:
            stored = json.loads(member(self._archive, f"{self._entries[region][0]}.json"))
            self._unpacked[region] = DistrictPlaces(
                [(town, ri) for town, ri in stored["localities"]],
                [
                    Alias(town, ri, kind, list(map(tuple, means)))
                    for town, ri, kind, means in stored["aliases"]
                ],
                {(town, ri): tuple(today) for town, ri, *today in stored["current"]},
            )
        return self._unpacked[region]

    def _entry(self, region: Region) -> dict[str, Any]:
        return self._entries[region][1] if region in self._entries else {}


@cache
def bundled_places() -> Places:
    return Places()
