"""A model is a folder: its recognisers, line detector and page tagger, and its calibration."""

from pathlib import Path
from typing import NamedTuple

import torch

from postnet.address.model_files import DETECTOR_FILE, NETWORK_FILES
from postnet.address.parsing.prior import Prior, load_prior
from postnet.address.recipient.choice import Chooser
from postnet.address.search.confidence import Confidence, load_confidence
from postnet.detection.learned.finder import LineFinder
from postnet.detection.learned.network import load_detector
from postnet.detection.methods import Methods
from postnet.errors import ModelError
from postnet.io.files import ASSETS, own_or_bundled
from postnet.pipeline.line_reader import LineReader
from postnet.recognition.cascade import Cascade
from postnet.recognition.characters import CharacterRecognizer
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.weights import load_character_recognizer, load_recognizer
from postnet.runtime.devices import fast_dtype


class Model(NamedTuple):
    lines: LineReader
    alphabet: str
    confidence: Confidence
    chooser: Chooser
    prior: Prior | None = None
    characters: CharacterRecognizer | None = None  # the paper's, where it reads in place of the cascade


def load_model(place: str | Path | None, methods: Methods, device: torch.device) -> Model:
    """From a folder, by default the bundled one. A single weights file is a model of one network."""
    confidence, chooser = load_confidence(place, methods.recognizer), Chooser.load(place)
    if methods.recognizer == "paper":
        characters, lines = load_character_recognizer(place), load_line_reader(None, torch.float32, device)[0]
        return Model(lines, characters.alphabet, confidence, chooser, characters=characters)
    prior = None if methods.block == "paper" else load_prior(Path(place or ASSETS))
    return Model(*load_line_reader(place, fast_dtype(device), device), confidence, chooser, prior)


def load_line_reader(
    place: str | Path | None, dtype: torch.dtype, device: torch.device
) -> tuple[LineReader, str]:
    """With its alphabet."""
    first, second = load_networks(place)
    finder = LineFinder(load_detector(own_or_bundled(place, DETECTOR_FILE)), dtype).to(device)
    return LineReader(Cascade(first, second, dtype, device), finder), alphabet_of(first, second)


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
