"""Runs Muon on hardware without bfloat16. torch's always computes in that, which is slow to emulate."""

import math
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor


class Float32Muon(torch.optim.Muon):
    """Muon with Nesterov momentum and steps as large as AdamW's. Its checkpoints are those of torch's."""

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
