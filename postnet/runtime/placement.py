"""Decides where a command reads: on which device, and in how many workers.

Every worker reads whole pieces, and has its own copy of the networks on the device. So every core decodes,
launches kernels and searches the directory, and the device works for one while the others do that.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch

from postnet.errors import SettingError
from postnet.runtime.devices import device_named
from postnet.runtime.workers import start_method, usable_cores

FORKED_SHARE, SPAWNED_SHARE = 12, 150  # pages from which a worker repays its start
GPU_SHARE = 500  # pages for each core, from which a GPU should repay its own; it is an estimate
WORKER_MEMORY = 2 << 30  # bytes of a GPU, for a worker's context and batch; so is this


class Placement(NamedTuple):
    """A device's name, and a number of workers. One worker is the command's own process."""

    device: str
    workers: int


def endless(most: int) -> int:
    """Count the pages of a feed that has no end, up to `most`."""
    return most


def place(
    device: str, workers: int | None, threads: int | None, pages: Callable[[int], int] = endless
) -> Placement:
    """Settle what the options leave open.

    `auto` takes CUDA only where it should be the faster. A GPU relieves a core of more than half of its work,
    so it must have room for workers on half of the cores, and there must be mail enough to repay its start.

    Args:
        device: as `device_named` takes it.
        workers: how many there must be, or None for one a core, as far as the mail and the device allow.
        threads: of the one process, or None.
        pages: counts those that are to be read, and may stop at the number that it is given.
    """
    if (threads or 1) > 1 and (workers or 1) > 1:
        raise SettingError("--workers are single-threaded; give either them or --threads")
    most = workers or (1 if threads else usable_cores())
    if device == "auto":
        is_repaid = torch.cuda.is_available() and pages(most * GPU_SHARE) >= most * GPU_SHARE
        device = "cuda" if is_repaid and _room(device_named("cuda")) >= (workers or most / 2) else "cpu"
    chosen = device_named(device)
    if workers or most == 1:
        return Placement(device, most)
    share = FORKED_SHARE if start_method(chosen) == "fork" else SPAWNED_SHARE
    return Placement(device, max(1, int(min(most, _room(chosen), pages(most * share) // share))))


def _room(device: torch.device) -> float:
    """Count the workers that a device has memory for. The others share the host's."""
    return torch.cuda.mem_get_info(device)[0] // WORKER_MEMORY if device.type == "cuda" else math.inf
