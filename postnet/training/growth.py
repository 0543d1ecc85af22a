"""Starts a larger network from a smaller one, so that training goes on from what was learnt."""

import torch

from postnet.errors import SettingError
from postnet.ops.layers import ConvLayer
from postnet.recognition.network import LineNetwork

NEW_LAYER_GAIN = 0.02  # small, but a ReLU at exactly zero would pass no gradient


@torch.no_grad()
def grow_into(small: LineNetwork, large: LineNetwork) -> None:
    """Make `large` compute what `small` does. Its extra units keep their random inputs, and feed nothing."""
    for layer in large.encoder.context[len(small.encoder.context) :]:
        layer.get_parameter("norm.weight").fill_(NEW_LAYER_GAIN)
    targets = large.state_dict()
    for name, old in small.state_dict().items():
        new = targets.get(name)
        if new is None or any(was > now for was, now in zip(old.shape, new.shape, strict=True)):
            raise SettingError("the model to start from is larger than the sizes under `model`")
        if name.endswith("kernels"):
            before, after = (network.get_submodule(name.rpartition(".")[0]) for network in (small, large))
            assert isinstance(before, ConvLayer) and isinstance(after, ConvLayer)
            new *= old.std() / new.std()
            old, new = old.view(before.shape), new.view(after.shape)
        if old.dim() > 1:
            new[: len(old)] = 0
        new[tuple(slice(size) for size in old.shape)] = old
