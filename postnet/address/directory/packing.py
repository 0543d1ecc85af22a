"""Writes entries as a directory file."""

import io
import zipfile
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from postnet.address.directory.archives import add_member, as_json
from postnet.address.directory.buildings import FORMAT, NO_ROAD, Directory, Part
from postnet.address.directory.entries import Building, Entry, Lots, NamedBuilding, Number, RoadRange, Zone
from postnet.address.directory.overlay import laid_over
from postnet.address.directory.places import Region
from postnet.errors import DirectoryError
from postnet.io.files import replacing

LARGEST_NUMBER = np.iinfo(np.uint16).max


def write_directory(
    entries: Iterable[Entry], path: Path, *, date: str, credit: str, base: Directory | None = None
) -> None:
    """Pack `entries`, in any order, alone or over a `base`. Equal input gives an identical file."""
    given: dict[Region, set[Entry]] = {}
    for entry in entries:
        for number in entry:
            if isinstance(number, Number) and max(number) > LARGEST_NUMBER:
                raise DirectoryError(
                    f"{entry.sido} {entry.sigungu} has a number {number}, above {LARGEST_NUMBER}"
                )
        given.setdefault((entry.sido, entry.sigungu), set()).add(entry)
    if not given:
        raise DirectoryError("the input holds no addresses")
    changed = laid_over(base, chain.from_iterable(given.values())) if base else given
    earlier = {(one.sido, one.sigungu): one for one in (base.districts if base else ())}
    added = sum(isinstance(entry, Building) for own in given.values() for entry in own)
    parts = [*(base.parts if base else ()), Part(date, credit, added, len(changed))]

    listing, count = [], 0
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for position, region in enumerate(sorted(changed.keys() | earlier.keys())):
            if region in changed:
                listed, members, buildings = _packed(region, changed[region])
                if base:
                    listed["parts"] = [*(earlier[region].parts if region in earlier else ()), len(parts) - 1]
            else:
                district = earlier[region]
                listed, members, buildings = district.entry, dict(district.members()), district.building_count
            for name, content in members.items():
                add_member(archive, f"{position}/{name}", content)
            listing.append(listed)
            count += buildings
        tables = {table for listed in listing for table in listed.get("tables", ())}
        index = {
            "format": FORMAT,
            "version": 3 if base or "names" in tables else 2 if tables else 1,  # the oldest that holds it all
            "date": parts[0].date,
            "credit": "; ".join(dict.fromkeys(part.credit for part in parts)),
            "buildings": count,
            **({"parts": [part._asdict() for part in parts]} if base else {}),
            "districts": listing,
        }
        add_member(archive, "index.json", as_json(index))


def _packed(region: Region, entries: set[Entry]) -> tuple[dict[str, Any], dict[str, bytes], int]:
    """Return a district's part of the index, its members, and the count of its buildings."""
    roads = {road: index for index, road in enumerate(sorted({one.road for one in entries} - {""}))}
    zones = {zone: index for index, zone in enumerate(sorted({one.zone for one in entries}))}
    tables = _tables(entries, roads, zones)
    members = {"zones.json": as_json(list(zones))} | {
        f"{name}.npy": _as_npy(table) for name, table in tables.items()
    }
    if names := [one for one in entries if isinstance(one, NamedBuilding)]:
        members["names.json"] = as_json(
            sorted((one.name, roads[one.road], *one.number, zones[one.zone]) for one in names)
        )
    kinds = [name.partition(".")[0] for name in members][1:]
    listed = {
        "sido": region[0],
        "sigungu": region[1],
        "roads": list(roads),
        "postcodes": sorted({zone.postcode for zone in zones}),
    }
    extras = {"tables": kinds} if kinds != ["buildings"] else {}
    return listed | extras, members, tables["buildings"].shape[1] if "buildings" in tables else 0


def _tables(entries: set[Entry], roads: dict[str, int], zones: dict[Zone, int]) -> dict[str, np.ndarray]:
    rows: dict[str, list[tuple[int, ...]]] = {"buildings": [], "ranges": [], "lots": []}
    for one in entries:
        zone = zones[one.zone]
        if isinstance(one, Building):
            rows["buildings"].append((roads[one.road], *one.number, zone))
        elif isinstance(one, RoadRange):
            rows["ranges"].append((roads[one.road], *one.first, *one.last, one.sides, zone))
        elif isinstance(one, Lots):
            rows["lots"].append(
                (zone, one.mountain, *one.first, *one.last, roads.get(one.road, NO_ROAD), *one.number)
            )
    tables = {name: np.array(sorted(table)).T for name, table in rows.items() if table}
    if "buildings" in tables:  # roads and main numbers are stored as steps, which compress well
        road, main, sub, zones_of = tables["buildings"]
        road_step = np.diff(road, prepend=0)
        tables["buildings"] = np.array(
            [road_step, np.where(road_step > 0, main, np.diff(main, prepend=0)), sub, zones_of]
        )
    return tables


def _as_npy(table: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(table, dtype="<u2"))
    return buffer.getvalue()
