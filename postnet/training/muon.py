"""Joins Muon to AdamW, and runs it on hardware without bfloat16."""

import math
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor


class Together(torch.optim.Optimizer):
    """Makes one optimiser of several, each of which has one group of weights.

    Lightning then counts, unscales, clips and accumulates once for all of them.
    """

    def __init__(self, *parts: torch.optim.Optimizer) -> None:
        super().__init__([part.param_groups[0] for part in parts], {})
        self._parts = parts

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = closure() if closure else None
        for part, group in zip(self._parts, self.param_groups, strict=True):
            part.param_groups, part.state = [group], self.state  # loading a checkpoint replaces both
            part.step()
        return loss


class Float32Muon(torch.optim.Muon):
    """Muon with Nesterov momentum and steps as large as AdamW's. Its checkpoints are those of torch's.

    That one always computes in bfloat16, which is slow to emulate.
    """

    @torch.no_grad()
    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = closure() if closure else None
        for group in self.param_groups:
            rate, momentum = group["lr"], group["momentum"]
            for weight in (one for one in group["params"] if one.grad is not None):
                mean = self.state[weight].setdefault("momentum_buffer", torch.zeros_like(weight))
                ahead = weight.grad.lerp(mean.lerp_(weight.grad, 1 - momentum), momentum)
                direction = _orthogonalized(ahead, group["ns_coefficients"], group["ns_steps"], group["eps"])
                weight.mul_(1 - rate * group["weight_decay"])
                weight.sub_(direction, alpha=0.2 * math.sqrt(max(weight.shape)) * rate)
        return loss


def _orthogonalized(matrix: Tensor, terms: tuple[float, float, float], steps: int, least: float) -> Tensor:
    """Bring every singular value near 1, by the Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonalized(matrix.T, terms, steps, least).T
    matrix = matrix / matrix.norm().clamp_min(least)
    for _ in range(steps):
        square = matrix @ matrix.T
        matrix = terms[0] * matrix + (terms[1] * square + terms[2] * square @ square) @ matrix
    return matrix
