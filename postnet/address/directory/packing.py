"""Writes entries as a directory file."""

import io
import json
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from postnet.address.directory.buildings import FORMAT, NO_ROAD
from postnet.address.directory.entries import Building, Entry, Lots, Number, RoadRange, Zone
from postnet.errors import DirectoryError
from postnet.files import replacing

LARGEST_NUMBER = np.iinfo(np.uint16).max


def write_directory(entries: Iterable[Entry], path: Path, *, date: str, credit: str) -> None:
    """Pack `entries`, in any order. Equal input gives an identical file."""
    districts: dict[tuple[str, str], set[Entry]] = {}
    for entry in entries:
        for number in entry:
            if isinstance(number, Number) and max(number) > LARGEST_NUMBER:
                raise DirectoryError(
                    f"{entry.sido} {entry.sigungu} has a number {number}, above {LARGEST_NUMBER}"
                )
        districts.setdefault((entry.sido, entry.sigungu), set()).add(entry)
    if not districts:
        raise DirectoryError("the input holds no addresses")

    listing, count = [], 0
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for position, ((sido, sigungu), own) in enumerate(sorted(districts.items())):
            roads = {road: index for index, road in enumerate(sorted({one.road for one in own} - {""}))}
            zones = {zone: index for index, zone in enumerate(sorted({one.zone for one in own}))}
            tables = _tables(own, roads, zones)
            _add(archive, f"{position}/zones.json", _as_json(list(zones)))
            for name, table in tables.items():
                _add(archive, f"{position}/{name}.npy", _as_npy(table))
            postcodes = sorted({zone.postcode for zone in zones})
            extras = {"tables": list(tables)} if list(tables) != ["buildings"] else {}
            listing.append(
                {"sido": sido, "sigungu": sigungu, "roads": list(roads), "postcodes": postcodes, **extras}
            )
            count += tables["buildings"].shape[1] if "buildings" in tables else 0
        index = {
            "format": FORMAT,
            "version": 2 if any("tables" in one for one in listing) else 1,  # the oldest that holds it all
            "date": date,
            "credit": credit,
            "buildings": count,
            "districts": listing,
        }
        _add(archive, "index.json", _as_json(index))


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


def _as_json(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()


def _add(archive: zipfile.ZipFile, name: str, content: bytes) -> None:
    # A bare ZipInfo carries a fixed date, which keeps builds reproducible.
    archive.writestr(zipfile.ZipInfo(name), content, compress_type=zipfile.ZIP_LZMA)
