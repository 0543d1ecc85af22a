"""Reads a labelled folder's `labels.jsonl` (see docs/formats.md)."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from torch import Tensor

from postnet.errors import ImageError, TableError
from postnet.io.images.decoding import load_pages
from postnet.io.tables import read_text
from postnet.io.text import normalize

NAMES, UNIT = ("person", "organisation", "department"), ("building", "floor", "room")
FIELDS = (
    *(*NAMES, *UNIT, "title", "cue", "telephone", "routing", "return_mark"),
    *("postcode", "region", "street", "lot", "detail", "other"),
)


@dataclass(frozen=True)
class LabelledLine:
    text: str
    box: tuple[int, ...] | None


@dataclass(frozen=True)
class PlacedLine:
    """Any line of text on a piece, of the destination or not."""

    corners: tuple[tuple[float, float], ...]  # clockwise from the top left as it reads
    text: str = ""
    role: str = ""
    light: bool = False  # on a darker ground
    struck: bool = False
    partial: bool = False  # hidden in part
    fields: tuple[tuple[str, int, int], ...] | None = None  # each a name, and its start and end in the text
    block: int = 0  # shared by the lines of one address and its names
    glued: bool = False  # whether it starts within a word of the line before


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
    kind: str = ""  # of mail
    all_lines: tuple[PlacedLine, ...] | None = None
    sender: tuple[str, str] | None = None  # its road and number
    particulars: Mapping[str, str | None] = field(
        default_factory=dict
    )  # those of `NAMES` and `UNIT` that it gives
    place: str | None = None  # in a site's roster; None where the roster cannot tell

    @property
    def is_addressed(self) -> bool:
        return bool(self.lines or self.road or self.postcode)

    def image(self) -> Tensor:
        try:
            return next(load_pages(self.path))
        except ImageError as error:
            raise ImageError(f"cannot read {self.path}: {error}") from error


def known_lines(label: Label) -> tuple[PlacedLine, ...]:
    """Every line if the label has them, or else the destination's."""
    if label.all_lines is not None:
        return label.all_lines
    return tuple(PlacedLine(_corners(line.box), line.text, "recipient") for line in label.lines if line.box)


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
        str(row.get("template") or row.get("style") or ""),
        None if row.get("all_lines") is None else tuple(map(_placed, row["all_lines"])),
        (str(sender["road"]), str(sender["number"]).removesuffix("-0"))
        if isinstance(sender := row.get("sender"), dict)
        else None,
        _particulars(row),
        normalize(str(row.get("place") or "")) or None,
    )


def _particulars(row: dict) -> dict[str, str | None]:
    """A key that is null says that the piece has no such part, and one that is missing says nothing."""
    given = {name: row[name] for name in NAMES if name in row}
    given |= {name: (row["unit"] or {}).get(name) for name in UNIT if "unit" in row}
    return {name: normalize(str(value)) if value else None for name, value in given.items()}


def _placed(line: dict) -> PlacedLine:
    corners = line.get("corners") or _corners(_box(line["box"]) or ())
    points = tuple((float(x), float(y)) for x, y in corners)
    if len(points) != 4 or not all(math.isfinite(x + y) for x, y in points):
        raise ValueError(f"a line has four corners, each two finite numbers, not {corners}")
    light, struck, partial, glued = (
        line.get(name) is True for name in ("light", "struck", "partial", "glued")
    )
    text, role, fields = (
        normalize(str(line.get("text") or "")),
        str(line.get("role") or ""),
        line.get("fields"),
    )
    spans = None if fields is None else tuple((name, int(start), int(end)) for name, start, end in fields)
    if unknown := {name for name, _, _ in spans or ()}.difference(FIELDS):
        raise ValueError(f"a line's fields may be {', '.join(FIELDS)}, not {unknown.pop()!r}")
    return PlacedLine(points, text, role, light, struck, partial, spans, int(line.get("block") or 0), glued)


def _corners(box: Sequence[float]) -> tuple[tuple[float, float], ...]:
    x0, y0, x1, y1 = box
    return (x0, y0), (x1, y0), (x1, y1), (x0, y1)


def _line(text: object, edges: list[int] | None) -> LabelledLine:
    if not isinstance(text, str):
        raise ValueError(f"a line's text must be a string, not {text!r}")
    return LabelledLine(normalize(text), _box(edges))


def _box(edges: list[int] | None) -> tuple[int, ...] | None:
    if edges is not None and len(edges) != 4:
        raise ValueError(f"a box has four edges, not {len(edges)}")
    return None if edges is None else tuple(map(int, edges))
