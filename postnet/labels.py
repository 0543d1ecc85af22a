"""Reads a labelled folder's `labels.jsonl` (see docs/formats.md)."""

import json
from dataclasses import dataclass
from pathlib import Path

from torch import Tensor

from postnet.address.text import normalize
from postnet.errors import ImageError, TableError
from postnet.images.files import load_pages
from postnet.tables import read_text


@dataclass(frozen=True)
class LabelledLine:
    text: str
    box: tuple[int, ...] | None


@dataclass(frozen=True)
class Label:
    path: Path
    postcode: str | None
    road: str | None
    number: str | None
    lines: tuple[LabelledLine, ...]
    block: tuple[int, ...] | None = None
    handwritten: bool = False
    same_as: str | None = None  # its file in the first pass

    def image(self) -> Tensor:
        try:
            return next(load_pages(self.path))
        except ImageError as error:
            raise ImageError(f"cannot read {self.path}: {error}") from error


def read_labels(folder: Path) -> list[Label]:
    path = folder / "labels.jsonl"
    labels = []
    for line_number, line in enumerate(read_text(path).split("\n"), 1):
        if not line.strip():
            continue
        try:
            labels.append(_label(folder, json.loads(line)))
        except KeyError as error:
            raise TableError(f"{path}, line {line_number}: the key {error} is missing") from error
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            raise TableError(f"{path}, line {line_number} is not a label: {error}") from error
    if not labels:
        raise TableError(f"{path} holds no labels")
    return labels


def _label(folder: Path, row: dict) -> Label:
    postcode, road, number = (
        normalize(str(row.get(key) or "")) or None for key in ("postcode", "road", "number")
    )
    number = number and number.removesuffix("-0")  # the same building
    lines = tuple(_line(line["text"], line.get("box")) for line in row.get("lines") or ())
    return Label(
        folder / row["file"],
        postcode and postcode.zfill(5),
        road and road.replace(" ", ""),
        number,
        lines,
        _box(row.get("block")),
        row.get("handwritten") is True,
        row.get("same_as"),
    )


def _line(text: object, edges: list[int] | None) -> LabelledLine:
    if not isinstance(text, str):
        raise ValueError(f"a line's text must be a string, not {text!r}")
    return LabelledLine(normalize(text), _box(edges))


def _box(edges: list[int] | None) -> tuple[int, ...] | None:
    if edges is not None and len(edges) != 4:
        raise ValueError(f"a box has four edges, not {len(edges)}")
    return None if edges is None else tuple(map(int, edges))
