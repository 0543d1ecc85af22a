"""Keeps a model's manifest: the hash of each file, and of those that each calibration was fitted to."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from postnet.errors import ModelError
from postnet.io.files import replacing

FORMAT, FORMAT_VERSION = "postnet-manifest", 1
MANIFEST_FILE = "manifest.json"


def write_manifest(model: Path, calibration: str | None, fitted_to: Iterable[Path]) -> None:
    """List the model's files. `calibration`, if one was fitted just now, is tied to the files `fitted_to`."""
    calibrations = _read(model).get("calibrations", {}) | (
        {calibration: _hashes(fitted_to)} if calibration else {}
    )
    files = _hashes(path for path in (*model.glob("*.safetensors"), *model.glob("*confidence.json")))
    manifest = {"format": FORMAT, "version": FORMAT_VERSION, "files": files, "calibrations": calibrations}
    with replacing(model / MANIFEST_FILE) as scratch:
        scratch.write_text(json.dumps(manifest, indent=1) + "\n")


def changed_since(model: Path, calibration: str, in_use: Iterable[Path]) -> list[str] | None:
    """Name the files that differ from those which a `calibration` was fitted to.

    `in_use` are the files that decide the answers now. It returns None if the manifest does not say.
    """
    manifest = _read(model)
    fitted = manifest.get("calibrations", {}).get(calibration)
    if fitted is None:
        return None
    expected, found = (
        fitted | {calibration: manifest["files"].get(calibration)},
        _hashes([*in_use, model / calibration]),
    )
    return sorted(name for name in expected.keys() | found.keys() if expected.get(name) != found.get(name))


def _hashes(paths: Iterable[Path]) -> dict[str, str]:
    return {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()
        for path in sorted(paths, key=lambda path: path.name)
        if path.is_file()
    }


def _read(model: Path) -> dict:
    path = model / MANIFEST_FILE
    if not path.is_file():
        return {}
    try:
        manifest = json.loads(path.read_bytes())
        if (manifest["format"], manifest["version"]) != (FORMAT, FORMAT_VERSION):
            raise ModelError(
                f"{path} has format {manifest['version']}, not {FORMAT_VERSION}; upgrade postnet"
            )
        return {
            "files": dict(manifest["files"]),
            "calibrations": {name: dict(own) for name, own in manifest["calibrations"].items()},
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ModelError(f"{path} is damaged: {error}") from error
