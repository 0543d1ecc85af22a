"""The network that weighs the candidates against each other, and against "it is none of these".

Each line's description is pooled into its candidate's, and each candidate then sees its rivals'. Several such
networks are averaged, so that where they disagree, as on mail unlike any that they learnt from, it is unsure.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from postnet.address.recipient.candidates import Candidate
from postnet.address.recipient.scoring.features import (
    LINE_FEATURES,
    OWN_FEATURES,
    Features,
    describe,
    same_answers,
)
from postnet.address.tagging.text_lines import PieceText
from postnet.errors import ModelError
from postnet.io.weights import read_weights, write_weights

FORMAT_VERSION = 1
SCORER_FILE = "recipient.safetensors"
_ABSENT = 50.0  # nats by which padding is ruled out


def layer_sizes(hidden: int) -> dict[str, tuple[int, int]]:
    """Give each layer's inputs and outputs, for a width of `hidden`."""
    return {
        "line": (LINE_FEATURES, hidden),
        "relation": (hidden, hidden),
        "candidate": (OWN_FEATURES + hidden, hidden),
        "contest": (2 * hidden, hidden),
        "roles": (hidden, 2),
    }


def role_logits(weights: Mapping[str, Any], own: Any, lines: Any, arrays: Any = np) -> Any:
    """Compute `(members, B, C, 2)` logits, for the recipient and the sender, from a batch of `Features`.

    `arrays` is numpy for reading and torch for training, which so share one definition.
    """

    def layer(name: str, inputs: Any) -> Any:
        flat = inputs.reshape(len(inputs), -1, inputs.shape[-1]) @ weights[name] + weights[f"{name}_bias"]
        return flat.reshape(len(flat), *inputs.shape[1:-1], -1)

    relations = layer("relation", layer("line", lines[None]).clip(0)).clip(0) * lines[..., :1]
    pooled, present = arrays.amax(relations, 3), own[..., :1]
    alone = layer("candidate", arrays.concatenate([own + 0 * pooled[..., :1], pooled], -1)).clip(0) * present
    is_rival = 1 - arrays.eye(own.shape[1], dtype=own.dtype, device=own.device)[..., None]
    rivals = arrays.amax(alone[:, :, None] * is_rival, 3)
    return layer("roles", layer("contest", arrays.concatenate([alone, rivals], -1)).clip(0)) - _ABSENT * (
        1 - present
    )


class Scorer(NamedTuple):
    """An ensemble of small networks, with its calibration."""

    weights: Mapping[str, np.ndarray]
    temperature: float = 1.0  # which calibrates it
    training: str = "{}"  # JSON: how the weights were made

    def logits(self, features: Features) -> np.ndarray:
        """Compute the `(members, C, 2)` logits of one piece's candidates."""
        return role_logits(self.weights, features.own[None], features.lines[None])[:, 0]

    def chances(self, logits: np.ndarray) -> np.ndarray:
        """Give the `(C, 2)` chances that each is the recipient, and the sender. The rest of 1 is for none."""
        odds = np.exp((logits / self.temperature).clip(-30, 30).astype(float))
        return (odds / (1 + odds.sum(1, keepdims=True))).mean(0)

    def weigh(self, piece: PieceText, candidates: Sequence[Candidate]) -> np.ndarray:
        """Give the `(C, 2)` chances of a piece's candidates. Those with one answer add theirs."""
        if not candidates:
            return np.zeros((0, 2))
        return same_answers(candidates) @ self.chances(self.logits(describe(piece, candidates)))

    def save(self, path: Path) -> Path:
        """Write the scorer as a weights file, and return its path."""
        header = {"temperature": str(self.temperature), "training": self.training}
        return write_weights(path, "scorer", FORMAT_VERSION, self.weights, header)

    @classmethod
    def load(cls, path: Path) -> "Scorer":
        """Load a scorer, or raise `ModelError` if the weights are not one's."""
        stored, header = read_weights(path, "scorer", FORMAT_VERSION, "recipient scorer")
        try:
            scorer = cls(
                {name: array.astype(np.float32) for name, array in stored.items()},
                float(header["temperature"]),
                header["training"],
            )
            scorer.logits(Features(np.ones((1, OWN_FEATURES)), np.ones((1, 1, LINE_FEATURES))))
            if not 0 < scorer.temperature < np.inf:
                raise ValueError("the temperature is not a positive number")
        except (KeyError, ValueError) as error:
            raise ModelError(f"the weights in {path} are not those of a scorer: {error}") from error
        return scorer


def load_scorer(model: str | Path | None) -> Scorer | None:
    """Load the scorer in a model's folder, if it has one. The bundled model has none."""
    return Scorer.load(path) if model and (path := Path(model) / SCORER_FILE).exists() else None
