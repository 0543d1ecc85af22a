"""Chooses where tensors live."""

import torch

from postnet.errors import SettingError


def device_named(name: str) -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    kind, _, index = name.partition(":")
    if kind not in ("cpu", "cuda", "mps") or not (name == kind or index.isdecimal()):
        raise SettingError(f"the device must be auto, cpu, cuda or mps, not {name!r}")
    if int(index or 0) >= getattr(torch, kind).device_count():
        raise SettingError(f"this machine has no {name} device; use cpu")
    return torch.device(name)
