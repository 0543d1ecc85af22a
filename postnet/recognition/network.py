"""The part of the recogniser that gradient descent trains."""

from dataclasses import dataclass

from torch import Tensor, nn

from postnet.recognition.encoder import LineEncoder
from postnet.recognition.mlp import Mlp


@dataclass(frozen=True)
class Architecture:
    """Every size that the weights depend on; a model file records them."""

    channels: int
    features: int
    context_layers: int
    hidden: int
    subspace_rank: int


class LineNetwork(nn.Module):
    def __init__(self, alphabet: str, architecture: Architecture) -> None:
        super().__init__()
        self.encoder = LineEncoder(architecture.channels, architecture.features, architecture.context_layers)
        self.mlp = Mlp(architecture.features, architecture.hidden, alphabet)

    def forward(self, lines: Tensor, widths: Tensor) -> tuple[Tensor, Tensor]:
        """`(N, 1, 32, W)` lines to each frame's logits and hidden vector."""
        return self.mlp(self.encoder(lines, widths))
