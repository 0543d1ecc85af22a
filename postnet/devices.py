"""Chooses where tensors live."""

import os

import torch

from postnet.errors import SettingError


def device_named(name: str) -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    if name == "cuda" and "LOCAL_RANK" in os.environ:  # torchrun's processes take one each
        name = f"cuda:{os.environ['LOCAL_RANK']}"
    kind, _, index = name.partition(":")
    if kind not in ("cpu", "cuda", "mps") or not (name == kind or index.isdecimal()):
        raise SettingError(f"the device must be auto, cpu, cuda or mps, not {name!r}")
    if int(index or 0) >= getattr(torch, kind).device_count():
        raise SettingError(f"this machine has no {name} device; use cpu")
    return torch.device(name)


def is_accelerator(device: torch.device) -> bool:
    """The one switch between the code for a processor and that for a GPU."""
    return device.type != "cpu"


def fast_dtype(device: torch.device) -> torch.dtype:
    """bfloat16 where there are instructions for it; emulated, it is slower than float32."""
    if device.type == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        has_instructions = getattr(torch.cpu, "_is_avx512_bf16_supported", bool)
        native = device.type == "cpu" and torch.backends.mkldnn.is_available() and has_instructions()
    return torch.bfloat16 if native else torch.float32


def moved(tensor: torch.Tensor, device: torch.device) -> torch.Tensor:
    """From pinned memory, a copy to a GPU does not hold up the host."""
    if device.type == "cuda" and tensor.device.type == "cpu":
        return tensor.pin_memory().to(device, non_blocking=True)
    return tensor.to(device)
