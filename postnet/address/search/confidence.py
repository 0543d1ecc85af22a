"""Turns an answer's evidence into the chance that it is right, and an error rate into a threshold."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

from postnet.errors import ModelError, SettingError
from postnet.io.files import ASSETS, replacing

FORMAT, FORMAT_VERSION = "postnet-confidence", 3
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
    agreeing: float = 0.0  # nats that other copies of the address on the piece give this answer
    dissenting: float = 0.0  # and that they give another
    routed: float = 0.0  # 1 if other text on the piece names its locality, or a barcode its postcode


class ChoiceEvidence(NamedTuple):
    log_odds: float  # that the block is the recipient's, and has no rival
    routed: float
    constant: float = 1.0


class PartEvidence(NamedTuple):
    """For a name, or a part of a unit."""

    log_odds: float  # that it was read and tagged rightly
    legibility: float  # the log-odds of the reading alone
    agreeing: float  # up to 1, as other copies say the same
    dissenting: float  # and as they say something else
    constant: float = 1.0


def log_odds_of(share: float) -> float:
    return max(-_SUREST, min(_SUREST, math.log(max(share, 1e-9) / max(1 - share, 1e-9))))


@dataclass(frozen=True)
class Confidence:
    """Logistic weights for each kind of evidence. As they start, they keep its own log-odds."""

    weights: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0, 0.0, 0.3, -0.5, 0.0)
    thresholds: tuple[tuple[float, float], ...] = ()  # error rates, rising, each with its threshold
    pieces: int = 0  # that it was fitted to
    choice: tuple[float, ...] = (1.0, 0.0, 0.0)
    names: tuple[float, ...] = (1.0, 0.0, 2.0, -3.0, 0.0)
    unit: tuple[float, ...] = (1.0, 0.0, 2.0, -3.0, 0.0)
    lapses: tuple[float, ...] = (0.0, 0.0)  # shares of the readings and choices that no evidence shows wrong

    def of(self, evidence: Sequence[float], weights: Sequence[float] | None = None) -> float:
        """The chance that evidence gives, by default that of an answer's reading."""
        terms = zip(weights or self.weights, evidence, strict=True)
        return 1 / (1 + math.exp(min(_SUREST**2, -sum(weight * value for weight, value in terms))))

    def of_answer(self, evidence: Evidence, choice: ChoiceEvidence | None) -> float:
        """The chance that an address was read rightly and, if it was chosen, is the recipient's."""
        read = (1 - self.lapses[0]) * self.of(evidence)
        return read * (1 - self.lapses[1]) * self.of(choice, self.choice) if choice else read

    def threshold(self, max_error: float | None) -> float:
        """The confidence from which at most `max_error` of the accepted pieces are wrong."""
        if max_error is None:
            return self.threshold(DEFAULT_MAX_ERROR) if self.thresholds else UNCALIBRATED_THRESHOLD
        if not 0 < max_error < 1:
            raise SettingError(f"the maximum error must lie between 0 and 1, such as 0.005, not {max_error}")
        # Below the measured rates, each piece must meet the rate by itself.
        enough = min([1 - max_error, *(least for rate, least in self.thresholds if rate <= max_error)])
        # But errors were seen below any threshold that lies above the loosest rate's, however sure they were.
        needed = (
            least
            for rate, least in self.thresholds
            if rate >= max_error and self.thresholds[-1][1] < least < 1
        )
        return max([enough, *needed])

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
            if stored["format"] != FORMAT or stored["version"] not in range(1, FORMAT_VERSION + 1):
                raise ModelError(
                    f"{path} has format {stored['version']}, not {FORMAT_VERSION}; upgrade postnet"
                )
            if stored["version"] == 1:  # which knew neither copies nor parts, and trusted the choice
                stored = asdict(cls()) | stored | {"weights": [*stored["weights"], *cls.weights[-3:]]}
            if stored["version"] < 3:
                stored["lapses"] = cls.lapses
            thresholds = tuple((float(rate), float(least)) for rate, least in stored["thresholds"])
            names = "weights", "choice", "names", "unit", "lapses"
            weights = {name: tuple(map(float, stored[name])) for name in names}
            if any(len(own) != len(getattr(cls, name)) for name, own in weights.items()):
                raise ValueError("it has the wrong number of weights")
            if not math.isfinite(sum(map(sum, (*weights.values(), *thresholds)))):
                raise ValueError("a value is not finite")
            if not all(0 <= share <= 1 for share in weights["lapses"]):
                raise ValueError("a lapse rate is not between 0 and 1")
            loaded = cls(thresholds=thresholds, pieces=int(stored["pieces"]), **weights)
        except (OSError, ValueError, KeyError, TypeError, OverflowError) as error:
            raise ModelError(f"{path} is damaged: {error}") from error
        return loaded


def load_confidence(model: str | Path | None, recognizer: str = "default") -> Confidence:
    """That of a model's folder, by default the bundled one."""
    return Confidence.load(Path(model or ASSETS) / CONFIDENCE_FILES[recognizer])
