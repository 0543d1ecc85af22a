"""Looks up every building by district, road and number.

The file is a zip archive (see docs/formats.md). Opening it reads only the index; a district's
buildings are unpacked when they are first asked for.
"""

import io
import json
import zipfile
from collections.abc import Iterator
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from postnet.address.directory.archives import member, open_archive
from postnet.address.directory.entries import Building, Entry, Lots, NamedBuilding, Number, RoadRange, Zone
from postnet.errors import DirectoryError
from postnet.io.files import ASSETS

FORMAT = "postnet-directory"
FORMAT_VERSIONS = (1, 2, 3)
NO_ROAD = 65535  # in the table of lots
NATIONAL_DISTRICTS = 240  # Korea has about 250
BUNDLED_DIRECTORY = ASSETS / "directory.zip"


class Part(NamedTuple):
    """One of the builds that a directory was laid together from."""

    date: str  # empty if it is not known
    credit: str
    buildings: int  # that it gave
    districts: int


class District:
    """One 시군구 (or 세종, which has none) with its roads."""

    def __init__(self, entry: dict[str, Any], archive: zipfile.ZipFile, folder: str) -> None:
        self.sido: str = entry["sido"]
        self.sigungu: str = entry["sigungu"]
        self.roads: list[str] = entry["roads"]
        self.tables: list[str] = entry.get("tables", ["buildings"])
        self.postcodes: list[str] = entry["postcodes"]
        self.parts: list[int] = entry.get("parts", [0])  # those of the directory that it has entries from
        self.entry, self._archive, self._folder = entry, archive, folder

    def __repr__(self) -> str:
        return f"District({self.sido} {self.sigungu})"

    @cached_property
    def postcode_prefixes(self) -> set[str]:
        return {postcode[:3] for postcode in self.postcodes}

    @cached_property
    def zones(self) -> list[Zone]:
        return list(map(Zone._make, json.loads(member(self._archive, f"{self._folder}/zones.json"))))

    @cached_property
    def lists_buildings(self) -> bool:
        """Tell whether it has every building, rather than the few that a file of ranges names."""
        return "ranges" not in self.tables or self._table[1].shape[1] > 3 * self._ranges.shape[1]

    @cached_property
    def named_buildings(self) -> dict[str, list[Building]]:
        """Map names, without spaces, to their buildings. Only an imported directory has any."""
        named: dict[str, list[Building]] = {}
        if "names" in self.tables:
            for name, road, *row in json.loads(member(self._archive, f"{self._folder}/names.json")):
                named.setdefault(name, []).append(self._building(self.roads[road], row))
        return named

    @property
    def building_count(self) -> int:
        return self._table[1].shape[1]

    def has_road(self, road: str) -> bool:
        return road in self._road_index

    def members(self) -> Iterator[tuple[str, bytes]]:
        """Yield the name and the bytes of each of its files in the archive."""
        for name in (
            "zones.json",
            *(f"{table}.{'json' if table == 'names' else 'npy'}" for table in self.tables),
        ):
            yield name, member(self._archive, f"{self._folder}/{name}")

    def entries(self) -> Iterator[Entry]:
        """Yield everything that it lists, as `write_directory` takes it."""
        region = self.sido, self.sigungu
        yield from (building for road in self.roads for building in self.buildings_on(road))
        yield from (NamedBuilding(*one, name) for name, own in self.named_buildings.items() for one in own)
        for road, *ends, sides, zone in self._ranges.T.tolist() if "ranges" in self.tables else ():
            yield RoadRange(
                *region, self.roads[road], Number(*ends[:2]), Number(*ends[2:]), sides, self.zones[zone]
            )
        for zone, mountain, *ends, road, main, sub in self._lots.T.tolist() if "lots" in self.tables else ():
            first, last, name = (
                Number(*ends[:2]),
                Number(*ends[2:]),
                "" if road == NO_ROAD else self.roads[road],
            )
            yield Lots(*region, bool(mountain), first, last, self.zones[zone], name, Number(main, sub))

    def buildings_on(self, road: str, digits: str = "") -> list[Building]:
        """List the buildings on one of its roads whose main number starts with `digits`."""
        rows = self._rows(road).T.tolist()
        return [self._building(road, row) for row in rows if not digits or str(row[0]).startswith(digits)]

    def zones_of(self, road: str, number: Number | None = None) -> list[Zone]:
        """List the zones that one of its roads runs through, or that a listed `number` stands in.

        A number can have several zones: road names repeat between the 읍면 of one district.
        """
        rows = self._rows(road)
        if number is not None:  # a road's numbers rise, and few share a main one
            start, end = rows[0].searchsorted((number.main, number.main + 1)).tolist()
            own = zip(*rows[1:, start:end].tolist(), strict=True)
            return [self.zones[zone] for sub, zone in own if sub == number.sub]
        zone = rows[2]
        if "ranges" in self.tables:
            zone = np.concatenate([zone, self._ranges[-1, self._ranges[0] == self._road_index[road]]])
        return self._zones(zone)

    def last_number(self, road: str) -> int:
        """Return the highest main number that a building or a range has on a road, or 0."""
        mains = self._rows(road)[0, -1:].tolist()
        if "ranges" in self.tables:
            mains += self._ranges[3, self._ranges[0] == self._road_index[road]].tolist()
        return max(mains, default=0)

    def zones_in_range(self, road: str, number: Number) -> list[Zone]:
        """List where a building would stand, by the ranges of numbers that share a postcode."""
        if "ranges" not in self.tables:
            return []
        ranges = self._ranges[:, self._ranges[0] == self._road_index[road]]
        return self._zones(ranges[6, _within(ranges[1:5], number) & (ranges[5] & (2 - number.main % 2) > 0)])

    def on_lot(self, zones: list[Zone], mountain: bool, lot: Number) -> tuple[list[Zone], list[Building]]:
        """Return those of `zones` that hold a lot, and the buildings on it.

        `mountain` marks a 산 lot. A lot's own entry overrides a range.
        """
        if "lots" not in self.tables:
            return [], []
        lots = self._lots[:, _within(self._lots[2:6], lot) & (self._lots[1] == mountain)]
        rows = [row for row in lots.T.tolist() if self.zones[row[0]] in zones]
        buildings = [
            self._building(self.roads[row[6]], [*row[7:], row[0]]) for row in rows if row[6] != NO_ROAD
        ]
        return sorted({one.zone for one in buildings} or {self.zones[row[0]] for row in rows}), buildings

    def building_at(self, fraction: float) -> Building:
        """Return the building that lies a `fraction`, from 0 to below 1, through the district."""
        starts, rows = self._table
        index = int(fraction * rows.shape[1])
        place = int(np.searchsorted(starts, index, side="right")) - 1
        road = self.roads[place]
        return self._building(road, self._rows(road)[:, index - starts[place]].tolist())

    def _zones(self, indices: np.ndarray) -> list[Zone]:
        return [self.zones[index] for index in sorted(set(indices.tolist()))]

    def _building(self, road: str, row: list[int]) -> Building:
        main, sub, zone = row
        return Building(self.sido, self.sigungu, road, Number(main, sub), self.zones[zone])

    def _rows(self, road: str) -> np.ndarray:
        """Give a road's `(3, buildings)` table of main, sub and zone."""
        starts, packed = self._table
        index = self._road_index[road]
        rows = packed[:, starts[index] : starts[index + 1]].copy()
        rows[0].cumsum(out=rows[0])
        return rows

    @cached_property
    def _road_index(self) -> dict[str, int]:
        return dict(zip(self.roads, count()))

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        """Give each road's first column, and the `(3, buildings)` table in which main numbers are steps."""
        packed = self._array("buildings") if "buildings" in self.tables else np.zeros((4, 0), np.uint16)
        changes = np.flatnonzero(packed[0] > 0)
        starts = np.r_[0, changes.repeat(packed[0, changes])]
        ends = np.full(len(self.roads) + 1 - len(starts), packed.shape[1])
        return np.concatenate([starts, ends]), packed[1:]

    @cached_property
    def _ranges(self) -> np.ndarray:
        return self._array("ranges")

    @cached_property
    def _lots(self) -> np.ndarray:
        return self._array("lots")

    def _array(self, name: str) -> np.ndarray:
        return np.load(io.BytesIO(member(self._archive, f"{self._folder}/{name}.npy")), allow_pickle=False)


class Directory:
    """A directory file, by default the bundled one of November 2021."""

    def __init__(self, path: str | Path | None = None) -> None:
        self.path = BUNDLED_DIRECTORY if path is None else Path(path)
        archive, index = open_archive(self.path, FORMAT, FORMAT_VERSIONS, "directory")
        try:
            self._read_index(index, archive)
        except (KeyError, TypeError) as error:
            raise DirectoryError(f"{self.path} is damaged: its index is incomplete ({error})") from error

    def _read_index(self, index: dict[str, Any], archive: zipfile.ZipFile) -> None:
        self.date: str = index["date"]
        self.credit: str = index["credit"]
        self.building_count: int = index["buildings"]
        only = self.date, self.credit, self.building_count, len(index["districts"])
        self.parts = [Part(**part) for part in index["parts"]] if "parts" in index else [Part(*only)]
        self.districts: list[District] = []
        self._by_postcode: dict[str, list[District]] = {}
        for position, entry in enumerate(index["districts"]):
            district = District(entry, archive, str(position))
            self.districts.append(district)
            for postcode in district.postcodes:
                self._by_postcode.setdefault(postcode, []).append(district)

    def districts_with_postcode(self, postcode: str) -> list[District]:
        return self._by_postcode.get(postcode, [])

    def districts_with_prefix(self, start: str) -> list[District]:
        """List the districts that have a postcode with those first digits."""
        found = (
            one for postcode, own in self._by_postcode.items() if postcode.startswith(start) for one in own
        )
        return list(dict.fromkeys(found))

    @property
    def is_national(self) -> bool:
        return len(self.districts) >= NATIONAL_DISTRICTS

    @cached_property
    def districts_by_road(self) -> dict[str, list[District]]:
        by_road: dict[str, list[District]] = {}
        for district in self.districts:
            for road in district.roads:
                by_road.setdefault(road, []).append(district)
        return by_road

    def characters(self) -> set[str]:
        """Collect every character in a region's, a locality's or a road's name."""
        found: set[str] = set()
        for district in self.districts:
            localities = (name for zone in district.zones for name in zone[1:])
            found.update(district.sido, district.sigungu, *district.roads, *localities)
        return found


def _within(ends: np.ndarray, number: Number) -> np.ndarray:
    """Tell which of `(4, N)` ranges hold a number. The rows are the first main and sub, and the last."""
    first, last = (main.astype(np.int64) << 16 | sub for main, sub in (ends[:2], ends[2:]))
    key = number.main << 16 | number.sub
    return (first <= key) & (key <= last)
