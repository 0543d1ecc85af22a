"""A model is a folder: its recognisers, and the calibration of the answers that they lead to."""

from pathlib import Path
from typing import NamedTuple

import torch

from postnet.address.confidence import Confidence, load_confidence
from postnet.devices import fast_dtype
from postnet.errors import ModelError
from postnet.files import ASSETS
from postnet.recognition.cascade import Cascade
from postnet.recognition.characters import CharacterRecognizer
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.weights import load_character_recognizer, load_recognizer

NETWORK_FILES = {"first": "recognizer.safetensors", "second": "second.safetensors"}


class Model(NamedTuple):
    reader: Cascade | CharacterRecognizer
    alphabet: str
    confidence: Confidence


def load_model(place: str | Path | None, recognizer: str, device: torch.device) -> Model:
    """From a folder, by default the bundled one. A single weights file is a model of one network."""
    confidence = load_confidence(place, recognizer)
    if recognizer == "paper":
        characters = load_character_recognizer(place)
        return Model(characters.to(device), characters.alphabet, confidence)
    first, second = load_networks(place)
    return Model(Cascade(first, second, fast_dtype(device)).to(device), first.alphabet, confidence)


def load_networks(place: str | Path | None) -> tuple[Recognizer, Recognizer | None]:
    """The first network, and if there is one the larger second, for the lines that the first is unsure of."""
    first, path = load_recognizer(place), Path(place or ASSETS) / NETWORK_FILES["second"]
    second = load_recognizer(path) if path.exists() else None
    if second and second.alphabet != first.alphabet:
        raise ModelError(f"{path} has another alphabet than the first network; they are not of one model")
    return first, second
