"""A model on disk: a folder with one safetensors file that describes itself (see docs/formats.md)."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from postnet.io.files import ASSETS
from postnet.io.networks import load_network, save_network
from postnet.recognition.characters import CharacterArchitecture, CharacterRecognizer
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import Recognizer

FORMAT_VERSIONS = {"recognizer": 2, "characters": 1}  # the newest; recogniser 1 is one that does not compose

Model = TypeVar("Model", Recognizer, CharacterRecognizer)


def save_recognizer(
    recognizer: Recognizer | CharacterRecognizer, path: Path, training: dict[str, object]
) -> Path:
    """`training` is kept in the header as a record of how the weights were made."""
    kind = "recognizer" if isinstance(recognizer, Recognizer) else "characters"
    header = {
        "alphabet": recognizer.listed if isinstance(recognizer, Recognizer) else recognizer.alphabet,
        "architecture": json.dumps(asdict(recognizer.architecture)),
        "training": json.dumps(training),
    }
    return save_network(recognizer, path, kind, FORMAT_VERSIONS[kind], header)


def load_recognizer(folder: str | Path | None = None) -> Recognizer:
    """The model in `folder` (or that file itself), by default the bundled one, ready to read."""
    return _load(folder, "recognizer", lambda alphabet, sizes: Recognizer(alphabet, Architecture(**sizes)))


def load_character_recognizer(folder: str | Path | None = None) -> CharacterRecognizer:
    """The same for the paper's recogniser."""
    return _load(
        folder,
        "characters",
        lambda alphabet, sizes: CharacterRecognizer(alphabet, CharacterArchitecture(**sizes)),
    )


def _load(folder: str | Path | None, kind: str, build: Callable[[str, dict[str, Any]], Model]) -> Model:
    path = ASSETS if folder is None else Path(folder)
    path = path if path.is_file() else path / f"{kind}.safetensors"
    title = f"model for the {'default' if kind == 'recognizer' else 'paper'} preset"
    return load_network(
        path,
        kind,
        FORMAT_VERSIONS[kind],
        title,
        lambda header: build(header["alphabet"], json.loads(header["architecture"])),
    )
