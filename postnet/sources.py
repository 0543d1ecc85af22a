"""Finds the image files that paths name. Imports no torch."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

# Those from GIF on are not decoded, but they hold mail: in a folder they are reported, not passed over.
_SUFFIXES = re.compile(r"\.(jpe?g|jfif|png|tiff?|bmp|webp|heic|heif|hif|pdf|gif|avif|jp2)", re.IGNORECASE)
_SIGNATURES = (b"\xff\xd8\xff", b"\x89PNG", b"II*\0", b"MM\0*")  # some scanners number their files' suffixes


def image_files(paths: Iterable[str | os.PathLike[str]]) -> Iterator[Path]:
    """Files as given, and the images below folders in name order. An empty folder stands for itself."""
    for path in map(as_on_disk, paths):
        try:
            found = list(_images_below(path, ())) if path.is_dir() else []
        except OSError:  # reading it will name the cause
            found = []
        yield from found or [path]


def as_on_disk(path: str | os.PathLike[str]) -> Path:
    """macOS decomposes the Hangul in a name, which elsewhere then differs from the name as it is typed."""
    path = Path(path)
    if os.path.lexists(path) or path == path.parent:
        return path
    folder = as_on_disk(path.parent)
    spellings = (folder / unicodedata.normalize(form, path.name) for form in ("NFD", "NFC"))
    return next(filter(os.path.lexists, spellings), path)


def _images_below(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    if folder.resolve() in above:  # a link back up
        return
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        try:
            if path.is_dir():
                yield from _images_below(path, (*above, folder.resolve()))
            elif _SUFFIXES.fullmatch(path.suffix) or (
                path.is_file() and _start_of(path).startswith(_SIGNATURES)
            ):
                yield path
        except OSError:  # it may hold mail: reading it will name the cause
            yield path


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)
