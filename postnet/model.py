"""A model is a folder: its recognisers, line detector and recipient scorer, and its calibration."""

from pathlib import Path
from typing import NamedTuple

import torch

from postnet.address.confidence import Confidence, load_confidence
from postnet.address.prior import Prior, load_prior
from postnet.address.recipient.scorer import Scorer
from postnet.devices import fast_dtype
from postnet.errors import ModelError
from postnet.files import ASSETS
from postnet.methods import Methods
from postnet.recognition.cascade import Cascade
from postnet.recognition.characters import CharacterRecognizer
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.weights import load_character_recognizer, load_recognizer
from postnet.vision.learned.finder import LineFinder
from postnet.vision.learned.network import load_detector

NETWORK_FILES = {"first": "recognizer.safetensors", "second": "second.safetensors"}
DETECTOR_FILE, SCORER_FILE = "detector.safetensors", "recipient.safetensors"


class Model(NamedTuple):
    reader: Cascade | CharacterRecognizer
    alphabet: str
    confidence: Confidence
    scorer: Scorer
    finder: LineFinder | None = None  # for the second round, which the papers' methods do not have
    prior: Prior | None = None


def load_model(place: str | Path | None, methods: Methods, device: torch.device) -> Model:
    """From a folder, by default the bundled one. A single weights file is a model of one network."""
    confidence = load_confidence(place, methods.recognizer)
    scorer, dtype = Scorer.load(own_or_bundled(place, SCORER_FILE)), fast_dtype(device)
    if methods.recognizer == "paper":
        characters = load_character_recognizer(place)
        return Model(characters.to(device), characters.alphabet, confidence, scorer)
    first, second = load_networks(place)
    model = Model(Cascade(first, second, dtype).to(device), alphabet_of(first, second), confidence, scorer)
    if methods.block == "paper":
        return model
    detector = load_detector(own_or_bundled(place, DETECTOR_FILE)).to(device)
    return model._replace(finder=LineFinder(detector.frozen(dtype)), prior=load_prior(Path(place or ASSETS)))


def load_networks(place: str | Path | None) -> tuple[Recognizer, Recognizer | None]:
    """The first network, and if there is one the larger second, for the lines that the first is unsure of."""
    first, path = load_recognizer(place), Path(place or ASSETS) / NETWORK_FILES["second"]
    second = load_recognizer(path) if path.exists() else None
    if second and not alphabet_of(first, second).startswith(min(first.alphabet, second.alphabet, key=len)):
        raise ModelError(f"{path} has another alphabet than the first network; they are not of one model")
    return first, second


def alphabet_of(first: Recognizer, second: Recognizer | None) -> str:
    """A network that composes syllables has the classes of one that does not, and more."""
    return max(first.alphabet, second.alphabet if second else "", key=len)


def own_or_bundled(place: str | Path | None, name: str) -> Path:
    """A model that lacks a detector or a scorer borrows the bundled one."""
    path = Path(place or ASSETS) / name
    return path if path.exists() else ASSETS / name
