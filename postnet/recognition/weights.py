"""A model on disk: a folder with one safetensors file that describes itself (see docs/formats.md)."""

import json
from dataclasses import asdict
from pathlib import Path

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from postnet.errors import ModelError
from postnet.files import ASSETS, replacing
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import Recognizer

FORMAT = "postnet-recognizer"
FORMAT_VERSION = 1
FILE_NAME = "recognizer.safetensors"


def save_recognizer(recognizer: Recognizer, folder: Path, training: dict[str, object]) -> Path:
    """`training` is kept in the header as a record of how the weights were made."""
    # Matrices make up the size, and lose nothing that matters in half precision.
    tensors = {
        name: (tensor.half() if tensor.dim() > 1 else tensor).cpu().contiguous()
        for name, tensor in recognizer.state_dict().items()
    }
    header = {
        "format": FORMAT,
        "version": str(FORMAT_VERSION),
        "alphabet": recognizer.alphabet,
        "architecture": json.dumps(asdict(recognizer.architecture)),
        "training": json.dumps(training),
    }
    with replacing(folder / FILE_NAME) as scratch:
        scratch.write_bytes(save(tensors, header))
    return folder / FILE_NAME


def load_recognizer(folder: str | Path | None = None) -> Recognizer:
    """The model in `folder` (or that file itself), by default the bundled one, ready to read."""
    path = ASSETS if folder is None else Path(folder)
    path = path if path.is_file() else path / FILE_NAME
    if not path.is_file():
        raise ModelError(f"no model weights at {path}")
    try:
        with safe_open(path, "pt") as file:
            header = file.metadata() or {}
            _check_format(header, path)
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError) as error:
        raise ModelError(f"{path} is damaged or not a safetensors file: {error}") from error
    try:
        with torch.random.fork_rng(devices=[]):  # loading must not move the caller's random stream
            recognizer = Recognizer(header["alphabet"], Architecture(**json.loads(header["architecture"])))
        recognizer.load_state_dict(tensors)
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ModelError(f"the weights in {path} do not match its header: {error}") from error
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise ModelError(f"the weights in {path} are not all finite; its training diverged")
    return recognizer.eval().requires_grad_(False)


def _check_format(header: dict[str, str], path: Path) -> None:
    if header.get("format") != FORMAT:
        raise ModelError(f"{path} is not a postnet model")
    if header.get("version") != str(FORMAT_VERSION):
        raise ModelError(
            f"{path} has model format {header.get('version')}, and this postnet reads "
            f"format {FORMAT_VERSION}; upgrade postnet"
        )
