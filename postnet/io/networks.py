"""Saves and loads a torch network by the format of `weights.py`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

import torch
from torch import nn

from postnet.errors import ModelError
from postnet.io.weights import read_weights, write_weights

Network = TypeVar("Network", bound=nn.Module)


def save_network(network: nn.Module, path: Path, kind: str, version: int, header: Mapping[str, str]) -> Path:
    """Write a network's state as `write_weights` does, and return `path`."""
    arrays = {name: tensor.cpu().numpy() for name, tensor in network.state_dict().items()}
    return write_weights(path, kind, version, arrays, header)


def load_network(
    path: Path, kind: str, version: int, title: str, build: Callable[[dict[str, str]], Network]
) -> Network:
    """Load a network for inference, on the host. `build` makes the one that the file's header describes.

    The other arguments are those of `read_weights`.
    """
    arrays, header = read_weights(path, kind, version, title)
    try:
        with torch.random.fork_rng(devices=[]):  # loading must not move the caller's random stream
            network = build(header)
        network.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ModelError(f"the weights in {path} do not match its header: {error}") from error
    return network.eval().requires_grad_(False)
