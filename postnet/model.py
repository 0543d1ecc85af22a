"""A model is a folder: its recognisers, and the calibration of the answers that they lead to."""

from pathlib import Path
from typing import NamedTuple

import torch

from postnet.address.confidence import Confidence
from postnet.files import ASSETS
from postnet.recognition.characters import CharacterRecognizer
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.weights import load_character_recognizer, load_recognizer

NETWORK_FILES = {"first": "recognizer.safetensors", "second": "second.safetensors"}
CONFIDENCE_FILES = {"default": "confidence.json", "paper": "characters-confidence.json"}


class Model(NamedTuple):
    first: Recognizer | CharacterRecognizer
    second: Recognizer | None = None  # larger, for the lines that the first is unsure of
    confidence: Confidence = Confidence()


def load_model(place: str | Path | None, recognizer: str, device: torch.device) -> Model:
    """From a folder, by default the bundled one. A single weights file is a model of one network."""
    folder = ASSETS if place is None else Path(place)
    first = (load_character_recognizer if recognizer == "paper" else load_recognizer)(folder).to(device)
    second = folder / NETWORK_FILES["second"]
    return Model(
        first,
        load_recognizer(second).to(device) if recognizer == "default" and second.exists() else None,
        load_confidence(place, recognizer),
    )


def load_confidence(place: str | Path | None, recognizer: str) -> Confidence:
    return Confidence.load(Path(place or ASSETS) / CONFIDENCE_FILES[recognizer])
