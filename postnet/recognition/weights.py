"""A model on disk: a folder with one safetensors file that describes itself (see docs/formats.md)."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from postnet.errors import ModelError
from postnet.files import ASSETS, replacing
from postnet.recognition.characters import CharacterArchitecture, CharacterRecognizer
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import Recognizer

FORMAT_VERSION = 1

Model = TypeVar("Model", Recognizer, CharacterRecognizer)


def save_recognizer(
    recognizer: Recognizer | CharacterRecognizer, path: Path, training: dict[str, object]
) -> Path:
    """`training` is kept in the header as a record of how the weights were made."""
    kind = "recognizer" if isinstance(recognizer, Recognizer) else "characters"
    # Matrices make up the size, and lose nothing that matters in half precision.
    tensors = {
        name: (tensor.half() if tensor.dim() > 1 else tensor).cpu().contiguous()
        for name, tensor in recognizer.state_dict().items()
    }
    header = {
        "format": f"postnet-{kind}",
        "version": str(FORMAT_VERSION),
        "alphabet": recognizer.alphabet,
        "architecture": json.dumps(asdict(recognizer.architecture)),
        "training": json.dumps(training),
    }
    with replacing(path) as scratch:
        scratch.write_bytes(save(tensors, header))
    return path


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
    if not path.is_file():
        raise ModelError(f"no model weights at {path}")
    try:
        with safe_open(path, "pt") as file:
            header = file.metadata() or {}
            _check_format(header, kind, path)
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError) as error:
        raise ModelError(f"{path} is damaged or not a safetensors file: {error}") from error
    try:
        with torch.random.fork_rng(devices=[]):  # loading must not move the caller's random stream
            recognizer = build(header["alphabet"], json.loads(header["architecture"]))
        recognizer.load_state_dict(tensors)
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ModelError(f"the weights in {path} do not match its header: {error}") from error
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise ModelError(f"the weights in {path} are not all finite; its training diverged")
    return recognizer.eval().requires_grad_(False)


def _check_format(header: dict[str, str], kind: str, path: Path) -> None:
    if header.get("format") != f"postnet-{kind}":
        preset = "default" if kind == "recognizer" else "paper"
        raise ModelError(f"{path} is not a postnet model for the {preset} preset")
    if header.get("version") != str(FORMAT_VERSION):
        raise ModelError(
            f"{path} has model format {header.get('version')}, and this postnet reads "
            f"format {FORMAT_VERSION}; upgrade postnet"
        )
