"""Writes drawn pieces into a labelled folder."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from postnet.io.files import replacing


@dataclass(frozen=True)
class Envelope:
    """A drawn piece of any kind, with its truth."""

    jpeg: bytes
    label: dict[str, Any]  # a line of labels.jsonl, less its "file"


def save_envelopes(folder: Path, envelopes: Iterable[Envelope], count: int) -> Iterator[Path]:
    """Write the pieces, yielding each path. `labels.jsonl` appears only after the last.

    `count` sets how many digits the files' names have.
    """
    with replacing(folder / "labels.jsonl") as scratch, scratch.open("w", encoding="utf-8") as labels:
        for index, envelope in enumerate(envelopes):
            path = folder / file_name(index, count)
            path.write_bytes(envelope.jpeg)
            print(json.dumps({"file": path.name} | envelope.label, ensure_ascii=False), file=labels)
            yield path


def file_name(index: int, count: int) -> str:
    """Name a piece's file, with enough digits that `count` of them sort in order."""
    return f"{index:0{max(3, len(str(count - 1)))}}.jpg"
