"""Writes buildings as a directory file."""

import io
import json
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from postnet.address.directory import FORMAT, FORMAT_VERSION, Building, Number, Zone
from postnet.errors import DirectoryError
from postnet.files import replacing

LARGEST_NUMBER = np.iinfo(np.uint16).max

Entry = tuple[str, Number, Zone]


def write_directory(buildings: Iterable[Building], path: Path, *, date: str, credit: str) -> None:
    """Pack `buildings`, in any order. Equal input gives an identical file."""
    districts: dict[tuple[str, str], set[Entry]] = {}
    for sido, sigungu, road, number, zone in buildings:
        if max(number) > LARGEST_NUMBER:
            raise DirectoryError(f"{sido} {sigungu} {road} {number}: numbers end at {LARGEST_NUMBER}")
        districts.setdefault((sido, sigungu), set()).add((road, number, zone))
    if not districts:
        raise DirectoryError("the input holds no buildings")

    listing = []
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for position, ((sido, sigungu), entries) in enumerate(sorted(districts.items())):
            roads = sorted({road for road, _, _ in entries})
            zones = sorted({zone for _, _, zone in entries})
            _add(archive, f"{position}/zones.json", _as_json(zones))
            _add(archive, f"{position}/buildings.npy", _as_table(sorted(entries), roads, zones))
            postcodes = sorted({zone.postcode for zone in zones})
            listing.append({"sido": sido, "sigungu": sigungu, "roads": roads, "postcodes": postcodes})
        index = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "date": date,
            "credit": credit,
            "buildings": sum(map(len, districts.values())),
            "districts": listing,
        }
        _add(archive, "index.json", _as_json(index))


def _as_table(entries: list[Entry], roads: list[str], zones: list[Zone]) -> bytes:
    """Roads and main numbers are stored as steps, which are small and compress well."""
    road_index = {road: index for index, road in enumerate(roads)}
    zone_index = {zone: index for index, zone in enumerate(zones)}
    road, main, sub, zone = np.array([(road_index[r], *n, zone_index[z]) for r, n, z in entries]).T
    road_step = np.diff(road, prepend=0)
    main_step = np.where(road_step > 0, main, np.diff(main, prepend=0))
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray([road_step, main_step, sub, zone], dtype="<u2"))
    return buffer.getvalue()


def _as_json(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()


def _add(archive: zipfile.ZipFile, name: str, content: bytes) -> None:
    # A bare ZipInfo carries a fixed date, which keeps builds reproducible.
    archive.writestr(zipfile.ZipInfo(name), content, compress_type=zipfile.ZIP_LZMA)
