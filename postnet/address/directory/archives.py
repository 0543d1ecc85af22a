"""Reads and writes the zip archives of a directory or of places: an index, and members by district."""

import io
import json
import lzma
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from postnet.errors import DirectoryError


class Archive(zipfile.ZipFile):
    """A zip archive in memory, so that forked workers share no file position and spawned ones can get it."""

    def __init__(self, content: bytes, name: str) -> None:
        super().__init__(io.BytesIO(content))
        self._content, self.filename = content, name

    def __reduce__(self) -> tuple[type["Archive"], tuple[bytes, str | None]]:
        return Archive, (self._content, self.filename)


def open_archive(
    path: Path, form: str, versions: Sequence[int], title: str
) -> tuple[zipfile.ZipFile, dict[str, Any]]:
    """Open an archive of the format `form` in one of the `versions`, and return it with its index.

    It raises `DirectoryError` for any other file, in which `title` says what the file should have been.
    """
    try:
        archive = Archive(path.read_bytes(), str(path))
        index = json.loads(member(archive, "index.json"))
    except OSError as error:
        raise DirectoryError(f"cannot open the {title} {path}: {error.strerror}") from error
    except (zipfile.BadZipFile, ValueError) as error:
        raise DirectoryError(f"{path} is not a postnet {title}: {error}") from error
    if not isinstance(index, dict) or index.get("format") != form:
        raise DirectoryError(f"{path} is not a postnet {title}")
    if index.get("version") not in versions:
        raise DirectoryError(
            f"{path} has {title} format {index.get('version')}, and this postnet reads "
            f"formats up to {versions[-1]}; upgrade postnet"
        )
    return archive, index


def member(archive: zipfile.ZipFile, name: str) -> bytes:
    try:
        return archive.read(name)
    except (KeyError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError) as error:
        raise DirectoryError(
            f"{archive.filename} is damaged or not a postnet directory: cannot read its {name}"
        ) from error


def add_member(archive: zipfile.ZipFile, name: str, content: bytes) -> None:
    # Deflate unpacks several times as fast as LZMA. A bare ZipInfo's fixed date keeps builds reproducible.
    archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=9)


def as_json(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()
