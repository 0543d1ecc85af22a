"""Reads the files that Korea Post and juso.go.kr publish: buildings, road ranges and lot ranges."""

import csv
import io
import zipfile
from collections.abc import Callable, Iterator
from functools import cache
from itertools import chain, islice
from pathlib import Path
from sys import intern

from postnet.address.directory.entries import Building, Entry, Lots, NamedBuilding, Number, RoadRange, Zone
from postnet.errors import DirectoryError
from postnet.io.tables import DELIMITERS, HEADER_WITHIN, decoded
from postnet.io.text import normalize

CREDIT = "Korea Post (우정사업본부) and juso.go.kr (행정안전부) address files"
WHOLE_MAIN_NUMBER = 9999  # a range that ends without a sub-number includes them all

Row = dict[str, str]

_POSTCODE_TITLES = ("우편번호", "새우편번호", "구역번호")
_NAME_TITLES = ("건물명", "시군구용건물명", "다량배달처명")
_JUSO_WIDTH = 24
_JUSO_COLUMNS = {
    2: "시도", 3: "시군구", 4: "법정동명", 5: "리명", 6: "산여부", 7: "지번본번", 8: "지번부번",
    10: "도로명", 12: "건물번호본번", 13: "건물번호부번", 16: "우편번호", 21: "건물명", 22: "시군구용건물명",
}  # fmt: skip


def read_official(path: Path) -> Iterator[Entry]:
    """Yield the entries of a text file, or of the text files in a zip archive.

    The kind of each file is told by its columns. The first bad row raises a `DirectoryError` with its line.
    """
    try:
        if not zipfile.is_zipfile(path):
            yield from _entries(decoded(path.read_bytes(), path), str(path))
            return
        with zipfile.ZipFile(path, metadata_encoding="cp949") as archive:
            names = [
                name
                for name in archive.namelist()
                if name.lower().endswith(".txt") and "__MACOSX" not in name
            ]
            if not names:
                raise DirectoryError(f"{path} holds no .txt file")
            for name in names:
                yield from _entries(decoded(archive.read(name), f"{path}: {name}"), f"{path}: {name}")
    except OSError as error:
        raise DirectoryError(f"cannot open {path}: {error.strerror}") from error
    except (zipfile.BadZipFile, UnicodeError, RuntimeError) as error:
        raise DirectoryError(f"cannot unpack {path}: {error}") from error


def _entries(text: str, source: str) -> Iterator[Entry]:
    start = text[:20_000]
    delimiter = "|" if start.count("|") > start.count("\n") * 5 else max(DELIMITERS, key=start.count)
    # The official files quote nothing, and building names do hold stray quotation marks.
    quoting = csv.QUOTE_NONE if delimiter == "|" and '"|"' not in start else csv.QUOTE_MINIMAL
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, quoting=quoting)  # type: ignore[arg-type]
    rows = ((reader.line_num, cells) for cells in reader if any(map(str.strip, cells)))
    try:
        top = list(islice(rows, HEADER_WITHIN))
        columns, first = _columns([cells for _, cells in top], source)
        parse = _parser(set(columns.values()), source)
        for line, cells in chain(top[first:], rows):
            try:
                yield from parse({title: _tidy(cells[index]) for index, title in columns.items()})
            except IndexError as error:
                raise DirectoryError(
                    f"{source}, line {line} has too few columns; is the file cut short?"
                ) from error
            except ValueError as error:
                raise DirectoryError(f"{source}, line {line}: {error}") from error
    except csv.Error as error:
        raise DirectoryError(f"{source}, line {reader.line_num}: {error}") from error


def _columns(top: list[list[str]], source: str) -> tuple[dict[int, str], int]:
    """Find the titles of the columns that are used, by position, and the index of the first row of data."""
    for index, cells in enumerate(top):
        titles = [
            "우편번호" if _tidy(cell) in _POSTCODE_TITLES else _tidy(cell).replace(" ", "") for cell in cells
        ]
        if "우편번호" in titles and "시도" in titles:
            return {place: title for place, title in enumerate(titles) if title in _USED}, index + 1
        if (
            len(cells) >= _JUSO_WIDTH - 1
            and _tidy(cells[16]).isdecimal()
            and _tidy(cells[2]).endswith(("시", "도"))
        ):
            return _JUSO_COLUMNS, index
    raise DirectoryError(
        f"{source} is none of Korea Post's or juso.go.kr's address files; see docs/directory.md"
    )


def _parser(titles: set[str], source: str) -> Callable[[Row], Iterator[Entry]]:
    parse = max(_NEEDED, key=lambda parse: len(titles & _NEEDED[parse]) / len(_NEEDED[parse]))
    if missing := _NEEDED[parse] - titles:
        raise DirectoryError(f"{source} lacks the column {', '.join(sorted(missing))}")
    return parse


def _building(row: Row) -> Iterator[Entry]:
    zone = _zone(row["우편번호"], row.get("읍면") or row["법정동명"], row["리명"])
    road, number = _road(row), _number(row["건물번호본번"], row["건물번호부번"])
    yield Building(*_district(row), road, number, zone)
    for name in sorted({row.get(title, "").replace(" ", "").strip('"') for title in _NAME_TITLES} - {""}):
        yield NamedBuilding(*_district(row), road, number, zone, name)
    if (lot := _number(row["지번본번"] or "0", row["지번부번"])).main:
        yield Lots(*_district(row), row["산여부"] in ("1", "산"), lot, lot, zone, road, number)


def _road_range(row: Row) -> Iterator[Entry]:
    zone, first = (
        _zone(row["우편번호"], row["읍면"], ""),
        _number(row["시작건물번호(주)"], row["시작건물번호(부)"]),
    )
    if row["범위종류"] == "0":
        yield Building(*_district(row), _road(row), first, zone)
    elif row["범위종류"] in ("1", "2", "3"):
        last = _end(first, row["끝건물번호(주)"], row["끝건물번호(부)"])
        yield RoadRange(*_district(row), _road(row), first, last, int(row["범위종류"]), zone)
    else:
        raise ValueError(f"범위종류 must be 0, 1, 2 or 3, not {row['범위종류']!r}")


def _lot_range(row: Row) -> Iterator[Entry]:
    first = _number(row["시작주번지"], row["시작부번지"])
    last, zone = (
        _end(first, row["끝주번지"], row["끝부번지"]),
        _zone(row["우편번호"], row["읍면동"], row["리명"]),
    )
    yield Lots(*_district(row), row["산여부"] in ("1", "산"), first, last, zone)


def _district(row: Row) -> tuple[str, str]:
    if not row["시도"]:
        raise ValueError("the 시도 is empty")
    return row["시도"], row["시군구"]


def _road(row: Row) -> str:
    if not row["도로명"]:
        raise ValueError("the 도로명 is empty")
    return intern(row["도로명"].replace(" ", ""))


def _number(main: str, sub: str) -> Number:
    if not main.isdecimal() or not (sub or "0").isdecimal():
        raise ValueError(f"{main!r} and {sub!r} are not a number and its sub-number")
    return Number(int(main), int(sub or 0))


def _end(first: Number, main: str, sub: str) -> Number:
    """Read the end of a range. An empty one means the `first` number alone."""
    last = _number(main or "0", sub)
    if not last.main:
        return first
    if last.main < first.main:
        raise ValueError(f"the range ends at {last}, before its start {first}")
    return Number(last.main, last.sub or WHOLE_MAIN_NUMBER)


@cache
def _zone(postcode: str, town: str, ri: str) -> Zone:
    if not (postcode.isdecimal() and 4 <= len(postcode) <= 5):  # a spreadsheet drops the leading zero
        raise ValueError(f"{postcode!r} is not a five-digit postcode")
    return Zone.of(postcode.zfill(5), town, ri)


_tidy = cache(normalize)
_COMMON = {"우편번호", "시도", "시군구"}
_NEEDED: dict[Callable[[Row], Iterator[Entry]], set[str]] = {
    _building: set(_JUSO_COLUMNS.values()).difference(_NAME_TITLES),
    _road_range: _COMMON
    | {
        "읍면",
        "도로명",
        "시작건물번호(주)",
        "시작건물번호(부)",
        "끝건물번호(주)",
        "끝건물번호(부)",
        "범위종류",
    },
    _lot_range: _COMMON | {"읍면동", "리명", "산여부", "시작주번지", "시작부번지", "끝주번지", "끝부번지"},
}
_USED = set().union(*_NEEDED.values(), _NAME_TITLES)
