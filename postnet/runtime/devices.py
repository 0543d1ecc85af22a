"""Chooses where tensors live, and moves them.

Pixels, components and frames are worked on where the networks are. The host gets lines and their candidates.
"""

import os

import torch
from torch import Tensor

from postnet.errors import SettingError


def device_named(name: str) -> torch.device:
    """Return the device for auto, cpu, cuda, cuda:N or mps, or raise `SettingError` if there is none."""
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    if name == "cuda" and "LOCAL_RANK" in os.environ:  # torchrun's processes take one each
        name = f"cuda:{os.environ['LOCAL_RANK']}"
    kind, _, index = name.partition(":")
    if kind not in ("cpu", "cuda", "mps") or not (name == kind or index.isdecimal()):
        raise SettingError(f"the device must be auto, cpu, cuda or mps, not {name!r}")
    if int(index or 0) >= getattr(torch, kind).device_count():
        raise SettingError(f"this machine has no {name} device; use cpu")
    # Tensors name their device by its index, and are compared with this one.
    return torch.device(name if index or kind == "cpu" else f"{kind}:0")


def is_accelerator(device: torch.device) -> bool:
    """Tell a GPU from a processor. This is the one switch between the code for each."""
    return device.type != "cpu"


def has_bfloat16(device: torch.device) -> bool:
    """Tell whether a device has bfloat16 instructions. Emulated, it is much slower than float32."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    has_instructions = getattr(torch.cpu, "_is_avx512_bf16_supported", bool)
    return device.type == "cpu" and torch.backends.mkldnn.is_available() and has_instructions()


def on_device(tensors: list[Tensor], device: torch.device) -> list[Tensor]:
    """Move tensors of one type and place in a single transfer, since the host waits for each."""
    if len(tensors) == 0 or tensors[0].device == device:
        return tensors
    parts = torch.cat([one.flatten() for one in tensors]).to(device).split([one.numel() for one in tensors])
    return [part.view(one.shape) for part, one in zip(parts, tensors, strict=True)]


def on_host(tensors: list[Tensor]) -> list[Tensor]:
    """Bring tensors of one type and place to the host, in a single transfer."""
    return on_device(tensors, torch.device("cpu"))
