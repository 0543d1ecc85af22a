"""Finds the image files that paths name, by their content. Imports no torch."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

OVERLAY_MARK = "postnet overlay"  # the Software text of a picture that postnet drew
HEAD_BYTES = 1024

# Those from GIF on are not decoded, but they hold mail: in a folder they are reported, not passed over.
_SUFFIXES = re.compile(r"\.(jpe?g|jfif|png|tiff?|bmp|webp|heic|heif|hif|pdf|gif|avif|jp2)", re.IGNORECASE)
_SIGNATURES = re.compile(
    rb"\xff\xd8\xff|\x89PNG|II[*+]\0|MM\0[*+]|BM....\0\0\0\0|RIFF....WEBP"
    rb"|....ftyp(he[iv][cxms]|mif1|msf1|avif)|GIF8[79]a|\0\0\0\x0cjP",
    re.DOTALL,
)
# Scanners and web servers put other bytes before it. An archive is not the first PDF that it holds.
_PDF = re.compile(rb"[\xef\xbb\xbf\s]*%PDF-|(?!PK).*%PDF-[12]\.[0-9]\s*[\r\n%]", re.DOTALL)


def image_files(paths: Iterable[str | os.PathLike[str]], skipped: list[Path] | None = None) -> Iterator[Path]:
    """Yield each file as it is given, and the images below each folder in name order.

    A folder without images is yielded itself. What a link leads to a second time is left out. Whatever else
    is passed over is added to `skipped`.
    """
    seen: set[Path] = set()
    listed: dict[Path, list[Path]] = {}
    for path in map(as_on_disk, paths):
        try:
            if path not in listed and path.is_dir():  # a folder that is named twice is meant twice
                listed[path] = [] if path.resolve() in seen else _mail_below(path, seen, skipped) or [path]
        except OSError:  # reading it will name the cause
            pass
        yield from listed.get(path, [path])


def _mail_below(folder: Path, seen: set[Path], skipped: list[Path] | None) -> list[Path]:
    found = list(files_below(folder, seen))
    targets = {path: Path(os.path.realpath(path)) for path in found if path.is_symlink()}
    real = {path.resolve() for path in found if path not in targets} if targets else set()
    is_mail = {path: holds_mail(path) and targets.get(path) not in real for path in found}
    if skipped is not None:
        skipped += [path for path in found if not is_mail[path]]
    return [path for path in found if is_mail[path]]


def files_below(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Yield the files below a folder in name order, and add each folder that it enters to `seen`.

    A folder in `seen` is passed over. A hidden or unlistable one is yielded itself.
    """
    seen.add(folder.resolve())
    for path in sorted(folder.iterdir()):
        try:
            if path.name.startswith(".") or not path.is_dir():
                yield path
            elif path.resolve() not in seen:
                yield from files_below(path, seen)
        except OSError:
            yield path


def holds_mail(path: Path) -> bool:
    """Tell whether a file in a folder should be read. One that cannot be opened is, to report why."""
    if path.name.startswith("."):
        return False
    named = bool(_SUFFIXES.fullmatch(path.suffix))
    try:
        if not path.is_file():
            return named or path.is_dir()
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError:
        return True
    is_overlay = f"tEXtSoftware\0{OVERLAY_MARK}".encode() in head
    return (named or bool(_SIGNATURES.match(head)) or is_pdf(head)) and not is_overlay


def is_pdf(head: bytes) -> bool:
    """Tell from its first `HEAD_BYTES` whether a file is a PDF."""
    return not _SIGNATURES.match(head) and bool(_PDF.match(head))


def as_on_disk(path: str | os.PathLike[str]) -> Path:
    """Return the spelling of a path that exists, or else the path as it is given.

    macOS decomposes the Hangul in a name, which elsewhere then differs from the name as it is typed.
    """
    path = Path(path)
    if os.path.lexists(path) or path == path.parent:
        return path
    folder = as_on_disk(path.parent)
    spellings = (folder / unicodedata.normalize(form, path.name) for form in ("NFD", "NFC"))
    return next(filter(os.path.lexists, spellings), path)
