"""Which variant of each stage a reader uses. Imports no torch."""

from dataclasses import dataclass, fields

from postnet.errors import SettingError

BINARIZERS = ("default", "otsu", "sauvola", "paper")
_CHOICES = {
    "binarizer": BINARIZERS,
    "block": ("default", "paper"),
    "lines": ("default", "paper"),
    "words": ("spaces", "default", "paper"),
    "recognizer": ("default", "paper"),
    "character_binarizer": BINARIZERS,
}


@dataclass(frozen=True)
class Methods:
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

    @property
    def has_second_round(self) -> bool:
        """The papers' methods have none."""
        return "paper" not in (self.block, self.recognizer)


DEFAULT = Methods()
PRESETS = {"default": DEFAULT, "paper": Methods("paper", "paper", "paper", "paper", "paper", "paper")}
