"""Stores weights in a safetensors file that describes them (see docs/formats.md). It imports no torch."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from postnet.errors import ModelError
from postnet.io.files import replacing


def write_weights(
    path: Path, kind: str, version: int, arrays: Mapping[str, np.ndarray], header: Mapping[str, str]
) -> Path:
    """Write `arrays` as format `version` of that `kind` of weights, and return `path`."""
    # Matrices make up the size, and lose nothing that matters in half precision.
    stored = {
        name: array.astype(np.float16, "C") if array.ndim > 1 else array for name, array in arrays.items()
    }
    with replacing(path) as scratch:
        scratch.write_bytes(save(stored, {"format": f"postnet-{kind}", "version": str(version), **header}))
    return path


def read_weights(
    path: Path, kind: str, version: int, title: str
) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """Return the arrays and the header of a file of that `kind`, in any format up to `version`.

    It raises `ModelError` for any other file, in which `title` says what the file should have been.
    """
    if not path.is_file():
        raise ModelError(f"no model weights at {path}")
    try:
        with safe_open(path, "np") as file:
            header = file.metadata() or {}
            if header.get("format") != f"postnet-{kind}":
                raise ModelError(f"{path} is not a postnet {title}")
            if header.get("version") not in [str(known) for known in range(1, version + 1)]:
                raise ModelError(
                    f"{path} has model format {header.get('version')}, and this postnet reads "
                    f"up to format {version}; upgrade postnet"
                )
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError, TypeError) as error:
        raise ModelError(f"{path} is damaged or not a safetensors file: {error}") from error
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ModelError(f"the weights in {path} are not all finite; its training diverged")
    return arrays, header
