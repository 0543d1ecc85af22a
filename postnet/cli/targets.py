"""Refuses, before any work, a file that a command could not write or must not replace."""

import json
import zipfile
from collections.abc import Iterable
from pathlib import Path

from postnet.errors import SettingError
from postnet.io.files import check_writable

_SQLITE = b"SQLite format 3\0"


def check_target(
    target: Path | None, inputs: Iterable[Path | None], option: str = "--output", replaces: str = ""
) -> None:
    """Raise `SettingError` if `target` is an input, a store, a directory or a model, or is not writable.

    `replaces` names the kind of postnet's own files, if any, that the command is meant to write over.
    """
    if target is None:
        return
    if any(_is_same(target, path) for path in inputs if path):
        raise SettingError(f"{option} {target} is also an input, or another output")
    if (kind := _kind_of(target)) not in ("", replaces):
        raise SettingError(f"{option} {target} is {kind}; it was left as it is")
    check_writable(target, option)


def _is_same(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()


def _kind_of(path: Path) -> str:
    """Name the kind of postnet's own file that this is. Its content tells, whatever the command was given."""
    if not path.is_file():
        return ""
    if path.suffix == ".safetensors" or (path.suffix == ".json" and any(path.parent.glob("*.safetensors"))):
        return "a part of a model"
    try:
        with path.open("rb") as file:
            if file.read(len(_SQLITE)) == _SQLITE:
                return "a store, or another database"
        with zipfile.ZipFile(path) as archive:
            return (
                "a directory"
                if json.loads(archive.read("index.json"))["format"] == "postnet-directory"
                else ""
            )
    except (OSError, zipfile.BadZipFile, LookupError, TypeError, ValueError):
        return ""
