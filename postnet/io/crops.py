"""Reads data sets of line and word crops (see docs/formats.md), in memory that does not grow with them."""

import csv
import os
import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

from torch import Tensor

from postnet.errors import ImageError, TableError
from postnet.io.encodings import encoding_of
from postnet.io.images.decoding import load_pages
from postnet.io.sources import as_on_disk
from postnet.io.tables import read_text
from postnet.io.text import normalize

LIST_FILE, TEXT_SUFFIX = "gt.txt", ".gt.txt"
ILLEGIBLE = "###"  # ICDAR's mark
_IMAGE = r"\.(?:jpe?g|png|tiff?|bmp|webp)"
_IS_IMAGE = re.compile(rf"[^.].*{_IMAGE}", re.IGNORECASE)
_ROW = re.compile(rf'"?(?P<file>.+?{_IMAGE})"?(?: *(?P<delimiter>[\t,;|])|\s+|$)(?P<text>.*)', re.IGNORECASE)
_HEADER = re.compile(r'"?(file|image|img|path|name|파일|이미지)[^.]*', re.IGNORECASE)
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')


class Crop(NamedTuple):
    """An image of one line or word, and what it says. The text is empty where nobody could read it."""

    path: Path
    text: str

    def image(self) -> Tensor:
        """Decode the image as `(1, H, W)` uint8."""
        try:
            return next(load_pages(self.path))
        except ImageError as error:
            raise ImageError(f"cannot read {self.path}: {error}") from error


def holds_crops(place: Path) -> bool:
    """Tell a data set of crops from a folder of labelled mail."""
    if place.is_file():
        return place.suffix != ".jsonl"
    if not place.is_dir() or (place / "labels.jsonl").exists():
        return False
    return (place / LIST_FILE).is_file() or any(path.name.endswith(TEXT_SUFFIX) for path in _files(place))


def read_crops(place: Path) -> Iterator[Crop]:
    """Yield the crops of a list file, of a folder's `gt.txt`, or else of the images below it.

    Such an image's text is in a `.gt.txt` beside it, and is empty if there is none.
    """
    if not holds_crops(place):
        raise TableError(f"{place} is no list of crops, and no folder with {LIST_FILE} or *{TEXT_SUFFIX}")
    listing = place if place.is_file() else place / LIST_FILE
    for path, text in _listed(listing) if listing.is_file() else _paired(place):
        text = normalize(text)
        yield Crop(path, "" if text == ILLEGIBLE else text)


class CropIndex(Sequence[Crop]):
    """Crops in a scratch file, from which any can be fetched at once, by any process."""

    def __init__(self, path: Path) -> None:
        self._path = path
        ((self._count,),) = self._query("SELECT count(*) FROM crops")

    @classmethod
    def write(cls, path: Path, crops: Iterable[Crop], by_length: bool = False) -> Self:
        """Index crops in the order of their files' names, or first `by_length` of their texts."""
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        rows = ((os.fsencode(crop.path), crop.text) for crop in crops)
        order = "length(text), file" if by_length else "file"
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("CREATE TEMPORARY TABLE found (file BLOB, text TEXT)")
            database.executemany("INSERT INTO found VALUES (?, ?)", rows)
            database.execute(f"CREATE TABLE crops AS SELECT * FROM found ORDER BY {order}")
        return cls(path)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        """Fetch one crop, or a slice without a step."""
        if not isinstance(index, slice):
            place = range(self._count)[index]
            return self[place : place + 1][0]
        start, stop, _ = index.indices(self._count)
        rows = self._query("SELECT * FROM crops WHERE rowid > ? AND rowid <= ? ORDER BY rowid", start, stop)
        return [Crop(Path(os.fsdecode(file)), text) for file, text in rows]

    def _query(self, statement: str, *values: int) -> list[Any]:
        # A connection must not cross a fork, and opening one costs far less than decoding a crop.
        with closing(sqlite3.connect(self._path)) as database:
            return database.execute(statement, values).fetchall()


def _listed(path: Path) -> Iterator[tuple[Path, str]]:
    def chunks() -> Iterator[bytes]:
        with path.open("rb") as file:
            yield from iter(partial(file.read, 1 << 16), b"")

    is_first = True
    with path.open(encoding=encoding_of(chunks, path).name) as lines:
        for number, line in enumerate(lines, 1):
            if not (line := line.strip()).strip(",;|"):
                continue
            try:
                if row := _ROW.fullmatch(line):
                    yield (
                        _image(path.parent, row["file"]),
                        _text(row["text"], row["delimiter"], line[0] == '"'),
                    )
                elif not (is_first and _HEADER.fullmatch(line)):
                    raise ValueError("it must be an image's file name, a tab and the text")
            except (ValueError, csv.Error) as error:
                raise TableError(f"{path}, line {number}: {error}") from error
            is_first = False


def _image(folder: Path, name: str) -> Path:
    path = as_on_disk(folder / name.replace("\\", "/"))
    if not os.path.isfile(path):  # noqa: PTH113, since pathlib raises for a name that is too long
        raise ValueError(f"there is no file {path}")
    return path


def _text(rest: str, delimiter: str | None, name_is_quoted: bool) -> str:
    """Take the text from what follows a file's name. After a tab or a space, quotes are mostly literal."""
    if delimiter is None or delimiter == "\t":
        cells = [cell.strip() for cell in rest.split("\t")]
        quoted = _QUOTED.fullmatch(cells[0])
        if quoted and (name_is_quoted or re.search('[,"]', quoted[1])):  # Excel quotes only these
            cells[0] = quoted[1].replace('""', '"')
    else:
        escape = "\\" if '\\"' in rest else None  # ICDAR's
        cells = next(csv.reader([rest.strip()], delimiter=delimiter, escapechar=escape), []) or [""]
    if any(cell.strip() for cell in cells[1:]):
        raise ValueError("it has more than two columns; keep the file and the text, and quote that")
    return cells[0]


def _paired(folder: Path) -> Iterator[tuple[Path, str]]:
    for image in _files(folder):
        if _IS_IMAGE.fullmatch(image.name):
            names = image.name, image.stem, re.sub(r"\.(bin|nrm)$", "", image.stem)  # the last is OCRopus's
            texts = (image.with_name(name + TEXT_SUFFIX) for name in names)
            yield image, next(map(read_text, filter(Path.is_file, texts)), "")


def _files(folder: Path) -> Iterator[Path]:
    """Yield the files below a folder as they are found: a list of them all would take memory."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if not entry.is_dir():
                yield Path(entry.path)
            elif not entry.name.startswith(".") and not _leads_back(Path(entry.path)):
                yield from _files(Path(entry.path))


def _leads_back(folder: Path) -> bool:
    return folder.is_symlink() and any(parent.resolve() == folder.resolve() for parent in folder.parents)
