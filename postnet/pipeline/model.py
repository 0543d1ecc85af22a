"""Loads the networks of a model's folder: its line recognisers and its line detector."""

from collections.abc import Callable
from pathlib import Path

import torch

from postnet.address.model_files import DETECTOR_FILE, NETWORK_FILES
from postnet.detection.learned.finder import LineFinder
from postnet.detection.learned.network import load_detector
from postnet.errors import ModelError
from postnet.io.files import ASSETS, own_or_bundled
from postnet.pipeline.line_reader import LineReader
from postnet.recognition.cascade import Cascade
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.weights import load_recognizer


def load_line_reader(
    place: str | Path | None,
    dtype: torch.dtype,
    device: torch.device,
    cascade: Callable[[Recognizer, Recognizer | None, torch.dtype, torch.device], Cascade] = Cascade,
) -> tuple[LineReader, str]:
    """Load a model's networks, ready to read, and give them with their alphabet.

    Args:
        place: the model's folder, or None for the bundled one. One weights file is a model of one network.
        dtype: what the convolutions compute in.
        device: where they do so.
        cascade: puts the recognisers together.
    """
    first, second = load_networks(place)
    finder = LineFinder(load_detector(own_or_bundled(place, DETECTOR_FILE)), dtype).to(device)
    return LineReader(cascade(first, second, dtype, device), finder), alphabet_of(first, second)


def load_networks(place: str | Path | None) -> tuple[Recognizer, Recognizer | None]:
    """Load the first recogniser, and the larger second one if the model has it."""
    title = "model for the default preset"
    first, path = load_recognizer(place, title), Path(place or ASSETS) / NETWORK_FILES["second"]
    second = load_recognizer(path, title) if path.exists() else None
    if second and not alphabet_of(first, second).startswith(min(first.alphabet, second.alphabet, key=len)):
        raise ModelError(f"{path} has another alphabet than the first network; they are not of one model")
    return first, second


def alphabet_of(first: Recognizer, second: Recognizer | None) -> str:
    """Give the longer alphabet: a network that composes syllables has the other's classes, and more."""
    return max(first.alphabet, second.alphabet if second else "", key=len)
