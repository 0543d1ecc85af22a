"""A recogniser on disk: one safetensors file that describes itself (see docs/formats.md)."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, Protocol, cast

from torch import nn

from postnet.io.files import ASSETS
from postnet.io.networks import Network, load_network, save_network
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import Recognizer

FORMAT_VERSIONS = {"recognizer": 2, "characters": 1}  # the newest; recogniser 1 is one that does not compose


class Stored(Protocol):
    """What a recogniser's file says of it."""

    kind: str  # a key of `FORMAT_VERSIONS`
    listed: str  # the characters that have weights of their own
    architecture: Any  # a dataclass of its sizes


def save_recognizer(recognizer: Stored, path: Path, training: dict[str, object]) -> Path:
    """Write a recogniser of lines or of characters. The header keeps `training` as a record of its making."""
    header = {
        "alphabet": recognizer.listed,
        "architecture": json.dumps(asdict(recognizer.architecture)),
        "training": json.dumps(training),
    }
    kind = recognizer.kind
    return save_network(cast(nn.Module, recognizer), path, kind, FORMAT_VERSIONS[kind], header)


def load_recognizer(
    folder: str | Path | None = None, title: str = "model of a line recogniser"
) -> Recognizer:
    """Load the line recogniser in a model's `folder`, or that file itself; by default the bundled one."""
    return load_weights(
        folder, Recognizer.kind, title, lambda listed, sizes: Recognizer(listed, Architecture(**sizes))
    )


def load_weights(
    folder: str | Path | None, kind: str, title: str, build: Callable[[str, dict[str, Any]], Network]
) -> Network:
    """Load a `kind` of recogniser, which `build` makes of its alphabet and sizes. Errors call it `title`."""
    path = ASSETS if folder is None else Path(folder)
    path = path if path.is_file() else path / f"{kind}.safetensors"
    return load_network(
        path,
        kind,
        FORMAT_VERSIONS[kind],
        title,
        lambda header: build(header["alphabet"], json.loads(header["architecture"])),
    )
