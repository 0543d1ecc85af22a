"""Reads the syllables that have no weights of their own, by building them from their jamo.

A syllable's logit is the sum of its initial's, its vowel's and its final's, so the likeliest of all 11,172
are among the combinations of the best of each, and nothing is computed for the others.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.io.text import FINALS, INITIALS, VOWELS, is_syllable
from postnet.recognition.alphabet import BLANK, JAMO, composed_syllables

BEST_JAMO = 2  # of each of the three kinds
RARITY = 3.0  # nats below a listed syllable of the same jamo, before training
_IMPOSSIBLE = -1e4


class Composer(nn.Module):
    """Scores the unlisted syllables.

    Its classes follow the `listed`, in the order of `composed_syllables`.
    """

    class_of_syllable: Tensor
    jamo: Tensor
    means: Tensor

    def __init__(self, hidden: int, listed: str) -> None:
        super().__init__()
        self.first_class = len(listed) + 1
        places = torch.tensor([ord(one) - ord("가") for one in composed_syllables(listed)], dtype=torch.long)
        classes = torch.full((INITIALS * VOWELS * FINALS,), BLANK).index_copy(
            0, places, self.first_class + torch.arange(len(places))
        )
        self.register_buffer("class_of_syllable", classes, persistent=False)
        self.register_buffer("jamo", _jamo_of(places), persistent=False)
        self.register_buffer("means", torch.zeros(JAMO, hidden))  # whose sum is a syllable's hidden vector
        self.weight = nn.Parameter(0.02 * torch.randn(JAMO, hidden))
        self.bias = nn.Parameter(torch.full((JAMO,), -1 - RARITY / 3))

    def forward(self, hidden: Tensor) -> Tensor:
        """Give the `(..., 68)` logits of the jamo, for `(..., hidden)` vectors."""
        return F.linear(hidden.float(), self.weight, self.bias).float()

    def likeliest(self, jamo: Tensor) -> tuple[Tensor, Tensor]:
        """Give `(F, 8)` classes and logits of the likeliest syllables, for `(F, 68)` logits of the jamo."""
        scores = jamo.split([INITIALS, VOWELS, FINALS], 1)
        initial, initials = scores[0].topk(BEST_JAMO)
        vowel, vowels = scores[1].topk(BEST_JAMO)
        final, finals = scores[2].topk(BEST_JAMO)
        places = _sums(initials * (VOWELS * FINALS), vowels * FINALS, finals)
        classes = self.class_of_syllable[places]
        return classes, _sums(initial, vowel, final).masked_fill(classes == BLANK, _IMPOSSIBLE)

    def ceiling(self, jamo: Tensor) -> Tensor:
        """Give a logit that no composed syllable exceeds, for each row of those."""
        scores = jamo.T.contiguous()  # whole rows are compared side by side
        return torch.stack([part.amax(0) for part in scores.split([INITIALS, VOWELS, FINALS])]).sum(0)

    def logits(self, hidden: Tensor, classes: Tensor) -> Tensor:
        """Give the `(..., K)` logits of `(K,)` of its classes."""
        return F.linear(hidden, self.weight, self.bias)[..., self.jamo[classes - self.first_class]].sum(-1)

    def centres(self, classes: Tensor) -> Tensor:
        """Give each composed class's usual hidden vector, as `(..., hidden)`. A listed class gets zeros."""
        jamo = F.embedding((classes - self.first_class).clamp_min(0), self.jamo)
        jamo = jamo.masked_fill((classes < self.first_class).unsqueeze(-1), JAMO)
        means = F.pad(self.means, [0, 0, 0, 1])
        own = F.embedding(jamo[..., 0], means)
        return own.add_(F.embedding(jamo[..., 1], means)).add_(F.embedding(jamo[..., 2], means))

    @torch.no_grad()
    def start_from(self, listed: str, weights: Tensor, bias: Tensor) -> None:
        """Take from the trained `(classes, ...)` weights of the listed syllables what their jamo explain."""
        rows = [row for row, character in enumerate(listed, 1) if is_syllable(character)]
        places = torch.tensor([ord(listed[row - 1]) - ord("가") for row in rows], dtype=torch.long)
        self.weight.copy_(_by_jamo(_jamo_of(places), weights[rows]))
        self.bias.copy_(_by_jamo(_jamo_of(places), bias[rows, None] - RARITY)[:, 0])

    def fit_centres(self, hidden: Tensor, classes: Tensor) -> None:
        """Fit those centres to `(M, hidden)` vectors of known `(M,)` classes."""
        own = classes >= self.first_class
        self.means.copy_(_by_jamo(self.jamo[classes[own] - self.first_class], hidden[own].float()))


def _sums(initial: Tensor, vowel: Tensor, final: Tensor) -> Tensor:
    return (initial[:, :, None, None] + vowel[:, None, :, None] + final[:, None, None]).flatten(1)


def _jamo_of(places: Tensor) -> Tensor:
    """Give `(N, 3)` indices among all jamo, for the syllables at those places in Unicode's block."""
    initial, vowel, final = places // (VOWELS * FINALS), places // FINALS % VOWELS, places % FINALS
    return torch.stack([initial, INITIALS + vowel, INITIALS + VOWELS + final], 1)


def _by_jamo(jamo: Tensor, values: Tensor) -> Tensor:
    """Find `(68, D)` vectors whose sums come nearest to `(N, D)` values, by ridge regression."""
    members = F.one_hot(jamo, JAMO).sum(1).float()
    return torch.linalg.solve(members.T @ members + 0.1 * torch.eye(JAMO), members.T @ values)
