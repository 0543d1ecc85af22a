"""Per-class subspaces of the MLP's hidden vectors (after Lim, Jeong, Jang and Kim).

The MLP says which class fits best, and the subspace whether the input looks like that class at all.
"""

from typing import Self

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.ops.checks import check_labels

MAX_SAMPLES = 2000  # a class; more barely moves its few axes


class SubspaceHeads(nn.Module):
    """Holds a mean and `rank` principal axes for each of the `classes`, among vectors of `hidden` size."""

    means: Tensor
    axes: Tensor

    def __init__(self, classes: int, hidden: int, rank: int) -> None:
        super().__init__()
        self.register_buffer("means", torch.zeros(classes, hidden))
        self.register_buffer("axes", torch.zeros(classes, rank, hidden))

    def forward(self, hidden: Tensor, classes: Tensor, centres: Tensor | None = None) -> Tensor:
        """Measure how badly some classes' subspaces reconstruct each vector.

        Args:
            hidden: `(M, hidden)` floats.
            classes: `(M, K)` int64, the candidates for each.
            centres: `(M, K, hidden)` offsets of the subspaces, for classes that share one.

        Returns:
            `(M, K)` squared errors, each as a share of its vector's squared length.
        """
        offsets = hidden[:, None] - F.embedding(classes, self.means)
        if centres is not None:
            offsets -= centres
        axes = F.embedding(classes, self.axes.flatten(1)).unflatten(2, self.axes.shape[1:])
        explained = axes.mul_(offsets[:, :, None]).sum(3).square().sum(2)
        residual = (offsets.square().sum(2) - explained).clamp_min(0)
        return residual / hidden.square().sum(1, keepdim=True).clamp_min(1e-12)

    def errors_of_all(self, hidden: Tensor) -> Tensor:
        """Measure the same under every class, as `(M, classes)`, by matrix products."""
        energy = hidden.square().sum(1, keepdim=True)
        distance = energy - 2 * hidden @ self.means.T + self.means.square().sum(1)
        along = torch.einsum("mh,crh->mcr", hidden, self.axes) - (self.axes * self.means[:, None]).sum(2)
        return (distance - along.square().sum(2)).clamp_min(0) / energy.clamp_min(1e-12)

    @torch.no_grad()
    def fit(self, hidden: Tensor, labels: Tensor) -> Self:
        """Find each class's principal axes, from `(M, hidden)` vectors and their `(M,)` classes.

        Only a class's first 2,000 vectors count. A class with none has an error of 1 for every vector.
        """
        check_labels(hidden, labels, len(self.means))
        counts = torch.bincount(labels, minlength=len(self.means)).tolist()
        self.means.zero_()
        self.axes.zero_()
        for label, members in enumerate(labels.argsort(stable=True).split(counts)):
            if len(members) == 0:
                continue
            samples = hidden[members[:MAX_SAMPLES]].float()
            self.means[label] = samples.mean(0)
            axes = torch.linalg.svd(samples - samples.mean(0), full_matrices=False).Vh
            rank = min(self.axes.shape[1], len(samples) - 1, len(axes))
            self.axes[label, :rank] = axes[:rank]
        return self
