"""Turns an answer's evidence into the chance that it is right, and an error rate into a threshold."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

from postnet.errors import ModelError, SettingError
from postnet.io.files import ASSETS, replacing

FORMAT, FORMAT_VERSION = "postnet-confidence", 1
CONFIDENCE_FILES = {"default": "confidence.json", "paper": "characters-confidence.json"}
DEFAULT_MAX_ERROR = 0.005
UNCALIBRATED_THRESHOLD = 0.98
_SUREST = 12.0  # log-odds; the search's priors say nothing beyond this


class Evidence(NamedTuple):
    log_odds: float  # of this answer against the directory's other answers
    illegibility: float  # mean cost of the best reading of the address's characters
    confirmed: float  # 1 if a written postcode agrees
    partial: float  # 1 if the answer is less deep than a building
    constant: float = 1.0


def log_odds_of(share: float) -> float:
    return max(-_SUREST, min(_SUREST, math.log(max(share, 1e-9) / max(1 - share, 1e-9))))


@dataclass(frozen=True)
class Confidence:
    """As it starts, the search's own posterior. docs/formats.md describes the fitted one."""

    weights: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0, 0.0)
    thresholds: tuple[tuple[float, float], ...] = ()  # error rates, rising, each with its threshold
    pieces: int = 0  # that it was fitted to

    def of(self, evidence: Evidence) -> float:
        return 1 / (
            1 + math.exp(-sum(weight * value for weight, value in zip(self.weights, evidence, strict=True)))
        )

    def threshold(self, max_error: float | None) -> float:
        """The confidence from which at most `max_error` of the accepted pieces are wrong."""
        if max_error is None:
            return self.threshold(DEFAULT_MAX_ERROR) if self.thresholds else UNCALIBRATED_THRESHOLD
        if not 0 < max_error < 1:
            raise SettingError(f"the maximum error must lie between 0 and 1, such as 0.005, not {max_error}")
        # Below the measured rates, each piece must meet the rate by itself.
        return min([1 - max_error, *(threshold for rate, threshold in self.thresholds if rate <= max_error)])

    def save(self, path: Path) -> None:
        with replacing(path) as scratch:
            scratch.write_text(
                json.dumps({"format": FORMAT, "version": FORMAT_VERSION, **asdict(self)}) + "\n"
            )

    @classmethod
    def load(cls, path: Path) -> "Confidence":
        """A model that has no such file is not calibrated."""
        if not path.exists():
            return cls()
        try:
            stored = json.loads(path.read_bytes())
            if (stored["format"], stored["version"]) != (FORMAT, FORMAT_VERSION):
                raise ModelError(
                    f"{path} has format {stored['version']}, not {FORMAT_VERSION}; upgrade postnet"
                )
            thresholds = tuple((float(rate), float(least)) for rate, least in stored["thresholds"])
            loaded = cls(tuple(map(float, stored["weights"])), thresholds, int(stored["pieces"]))
            if not math.isfinite(loaded.of(Evidence(1, 1, 1, 1)) + sum(map(sum, thresholds))):
                raise ValueError("a value is not finite")
        except (OSError, ValueError, KeyError, TypeError, OverflowError) as error:
            raise ModelError(f"{path} is damaged: {error}") from error
        return loaded


def load_confidence(model: str | Path | None, recognizer: str = "default") -> Confidence:
    """That of a model's folder, by default the bundled one."""
    return Confidence.load(Path(model or ASSETS) / CONFIDENCE_FILES[recognizer])
