"""The variants of each stage by name, and the choice of one of each."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, fields

from torch import Tensor

from postnet.detection.geometric import lines, survey, words
from postnet.detection.geometric.binarize import Binarizer, binarize
from postnet.errors import SettingError
from postnet.ops.components import Components
from postnet.ops.lines import Lines
from postnet.papers import binarization, block_location, word_segmentation

BINARIZERS: dict[str, Binarizer] = {
    "default": binarize,
    "otsu": binarization.otsu,
    "sauvola": binarization.sauvola,
    "paper": binarization.niblack,
}
BLOCKS = {"default": survey.locate_destinations, "paper": block_location.locate_destinations}
LINES: dict[str, Callable[[Components, int], Lines]] = {
    "default": lines.find_lines,
    "paper": word_segmentation.find_lines,
}
WORDS: dict[str, Callable[[Tensor, Tensor], words.Words]] = {
    "default": words.find_words,
    "paper": word_segmentation.find_words,
}
_CHOICES: dict[str, Collection[str]] = {
    "binarizer": BINARIZERS,
    "block": BLOCKS,
    "lines": LINES,
    "words": ("spaces", *WORDS),
    "recognizer": ("default", "paper"),
    "character_binarizer": BINARIZERS,
}


@dataclass(frozen=True)
class Methods:
    """Names a variant of each stage, as `conf/methods/` does."""

    binarizer: str = "default"  # of the whole image, to find its layout
    block: str = "default"
    lines: str = "default"
    words: str = "spaces"  # where the recogniser read them; the others measure gaps and find symbols
    recognizer: str = "default"
    character_binarizer: str = "default"  # of the block alone, for the stages that take binary lines

    def __post_init__(self) -> None:
        for stage in fields(self):
            if (choice := getattr(self, stage.name)) not in _CHOICES[stage.name]:
                raise SettingError(
                    f"{stage.name} must be one of {', '.join(_CHOICES[stage.name])}, not {choice!r}"
                )
        if (self.recognizer, self.words) == ("paper", "spaces"):
            raise SettingError("the paper's recogniser reads no spaces; set words to default or paper")


PRESETS = {"default": Methods(), "paper": Methods("paper", "paper", "paper", "paper", "paper", "paper")}
