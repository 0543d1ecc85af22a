"""The classifier that follows the front end."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.recognition.alphabet import JAMO, jamo_of


class JamoMlp(nn.Module):
    """Maps features to a hidden vector, and that to class logits. Class 0 is the blank.

    A syllable's weights are the sum of its initial's, vowel's and final's plus a term of its own,
    so a rare syllable learns from every other one that shares a letter with it.
    """

    jamo_of_class: Tensor

    def __init__(
        self, features: int, hidden: int, alphabet: str, activation: nn.Module | None = None
    ) -> None:
        super().__init__()
        membership = torch.zeros(len(alphabet) + 1, JAMO)
        pairs = [(row, jamo) for row, character in enumerate(alphabet, 1) for jamo in jamo_of(character)]
        rows, columns = torch.tensor(pairs, dtype=torch.long).view(-1, 2).T
        membership[rows, columns] = 1
        self.register_buffer("jamo_of_class", membership, persistent=False)
        self.hidden = nn.Linear(features, hidden)
        self.activation = activation or nn.SiLU()
        self.jamo_weight = nn.Parameter(0.02 * torch.randn(JAMO, hidden))
        self.class_weight = nn.Parameter(torch.zeros(len(alphabet) + 1, hidden))
        # Start at the prior: mostly blanks, and any one syllable rarer than a digit.
        bias = -membership.sum(1)
        bias[0] = 6.0
        self.bias = nn.Parameter(bias)

    def forward(self, features: Tensor, classes: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """Give the logits of `classes`, by default all, and the hidden vectors, for `(..., features)`."""
        hidden = self.activation(self.hidden(features))
        weight, bias = self.weights(), self.bias
        if classes is not None:
            return F.linear(hidden, weight[classes], bias[classes]), hidden
        return F.linear(hidden, weight, bias), hidden

    def weights(self) -> Tensor:
        """Give the `(classes, hidden)` weights, with those of the jamo added in."""
        return self.class_weight + self.jamo_of_class @ self.jamo_weight
