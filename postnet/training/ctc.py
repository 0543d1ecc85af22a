"""Computes the CTC loss, and the class that CTC gives each frame."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.recognition.alphabet import BLANK
from postnet.recognition.network import LineNetwork


def sampled_ctc_loss(
    network: LineNetwork, features: Tensor, frames: Tensor, targets: Tensor, lengths: Tensor, rivals: int
) -> Tensor:
    """Return the mean CTC loss of a character, with the softmax estimated from a sample.

    The classes that no target uses only count through their sum. On a CPU the whole alphabet would cost more
    than the rest of the network.

    Args:
        network: Whose MLP, and composer if it has one, score the features.
        features: `(N, T, F)` from its encoder.
        frames: `(N,)` numbers of frames that are no padding.
        targets: `(N, L)` classes, padded with blanks.
        lengths: `(N,)` numbers of characters.
        rivals: How many of the unused classes estimate their sum.
    """
    used, compact_targets = used_classes(targets)
    mlp, listed = network.mlp, used[used < len(network.mlp.bias)]
    unused = torch.ones_like(mlp.bias, dtype=torch.bool).index_fill(0, listed, False).nonzero()[:, 0]
    sample = unused[torch.randperm(len(unused), device=unused.device)[:rivals]]
    sample_logits, hidden = mlp(features, sample)
    used_logits = network.logits_of(hidden, used).float()
    others = sample_logits.float().logsumexp(-1, keepdim=True) + math.log(len(unused) / len(sample))
    if network.composer:  # whose likeliest few are all that reading sees
        classes, logits = network.composer.likeliest(network.composer(hidden.flatten(0, 1)))
        composed = logits.masked_fill(torch.isin(classes, used), -1e4).logsumexp(1)
        others = torch.logaddexp(others, composed.view_as(others))
    log_probs = torch.cat([used_logits, others], -1).log_softmax(-1)
    return _total_loss(log_probs, frames, compact_targets, lengths) / lengths.sum().clamp_min(1)


def align(logits: Tensor, frames: Tensor, targets: Tensor, lengths: Tensor) -> Tensor:
    """Return each frame's most probable class as `(N, T)`, given that the lines say `targets`.

    `logits` is `(N, T, classes)`, and the other arguments are as for `sampled_ctc_loss`.
    """
    used, compact_targets = used_classes(targets)
    with torch.enable_grad():
        log_probs = logits.detach()[..., used].float().log_softmax(-1).requires_grad_()
        (gradient,) = torch.autograd.grad(_total_loss(log_probs, frames, compact_targets, lengths), log_probs)
    # Torch's gradient is the probability less the posterior.
    return used[(log_probs.detach().exp() - gradient).argmax(-1)]


def used_classes(targets: Tensor) -> tuple[Tensor, Tensor]:
    """Return the blank and the classes in `(N, L)` targets, and the targets as positions among them."""
    used, positions = F.pad(targets, (1, 0), value=BLANK).unique(return_inverse=True)
    return used, positions[:, 1:]


def _total_loss(log_probs: Tensor, frames: Tensor, targets: Tensor, lengths: Tensor) -> Tensor:
    device = log_probs.device
    if device.type == "mps":  # which lacks this loss
        log_probs, frames, targets, lengths = (one.cpu() for one in (log_probs, frames, targets, lengths))
    loss = F.ctc_loss(
        log_probs.transpose(0, 1), targets, frames, lengths, reduction="sum", zero_infinity=True
    )
    return loss.to(device)
