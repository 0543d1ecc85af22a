"""The part of the recogniser that gradient descent trains."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.recognition.composer import Composer
from postnet.recognition.encoder import LineEncoder
from postnet.recognition.mlp import JamoMlp


@dataclass(frozen=True)
class Architecture:
    """Every size that the weights depend on; a model file records them."""

    channels: int
    features: int
    context_layers: int
    hidden: int
    subspace_rank: int
    composes: bool = False  # whether it also reads the syllables that its alphabet does not list


class LineNetwork(nn.Module):
    """Joins the encoder, the MLP and, if the architecture has one, the composer."""

    def __init__(self, alphabet: str, architecture: Architecture) -> None:
        super().__init__()
        self.encoder = LineEncoder(architecture.channels, architecture.features, architecture.context_layers)
        self.mlp = JamoMlp(architecture.features, architecture.hidden, alphabet)
        self.composer = Composer(architecture.hidden, alphabet) if architecture.composes else None

    def forward(self, lines: Tensor, widths: Tensor) -> tuple[Tensor, Tensor]:
        """Give each frame's logits of the listed classes and hidden vector, for `(N, 1, 32, W)` lines."""
        return self.mlp(self.encoder(lines, widths))

    def logits_of(self, hidden: Tensor, classes: Tensor) -> Tensor:
        """Give the `(..., K)` logits of `(K,)` rising classes, listed or composed."""
        listed = classes[classes < len(self.mlp.bias)]
        logits = F.linear(hidden, self.mlp.weights()[listed], self.mlp.bias[listed])
        if self.composer is None:
            return logits
        return torch.cat([logits, self.composer.logits(hidden, classes[len(listed) :])], -1)
