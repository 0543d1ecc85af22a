"""Turns an image file into grey pages, as a viewer would show them."""

import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import torch
from PIL import Image, ImageOps, ImageSequence, UnidentifiedImageError
from torch import Tensor

from postnet.errors import ImageError

MAX_PIXELS = 80_000_000  # a 600 dpi A4 page has 35 million
_FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "WEBP")
# Those from GIF on are not decoded, but they hold mail: in a folder they are reported, not passed over.
_SUFFIXES = re.compile(r"\.(jpe?g|jfif|png|tiff?|bmp|webp|gif|heic|heif|avif|jp2|pdf)", re.IGNORECASE)
_SIGNATURES = (b"\xff\xd8\xff", b"\x89PNG", b"II*\0", b"MM\0*")  # some scanners number their files' suffixes


def image_files(paths: Iterable[str | Path]) -> Iterator[Path]:
    """Files as given, and the images below folders in name order. An empty folder stands for itself."""
    for path in map(Path, paths):
        yield from (path.is_dir() and list(_images_below(path, ()))) or [path]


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


def load_pages(path: Path) -> Iterator[Tensor]:
    """Each page as `(1, H, W)` uint8; only a TIFF has more than one."""
    try:
        if path.is_dir():
            next(path.iterdir(), None)  # raises if it may not be listed
            raise ImageError("the folder holds no images")
        with path.open("rb") as file:
            if not file.peek(1):
                raise ImageError("the file is empty")
            with warnings.catch_warnings(action="ignore"):  # the pixel limit is ours to enforce
                image = Image.open(file, formats=_FORMATS)
            for page in ImageSequence.Iterator(image) if image.format == "TIFF" else [image]:
                yield _grey(page)
    except UnidentifiedImageError as error:
        raise ImageError("not a JPEG, PNG, TIFF, BMP or WebP image, or its header is damaged") from error
    except Image.DecompressionBombError as error:
        raise ImageError(f"the image has more than {MAX_PIXELS:,} pixels") from error
    except (
        OSError,
        ValueError,
        TypeError,
        SyntaxError,
        EOFError,
    ) as error:  # all raised by Pillow's decoders
        raise ImageError(getattr(error, "strerror", None) or f"the image is damaged: {error}") from error


def _grey(image: Image.Image) -> Tensor:
    if image.width * image.height > MAX_PIXELS:
        raise ImageError(f"the image is {image.width} x {image.height}: more than {MAX_PIXELS:,} pixels")
    image = ImageOps.exif_transpose(image)
    if image.mode.startswith("I") or image.mode == "F":  # Pillow would clip these to 255
        deep = np.asarray(image, np.float32).clip(0, None)
        return torch.from_numpy((deep * (255 / (deep.max() or 1))).round().astype(np.uint8))[None]
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    return torch.from_numpy(np.array(image.convert("L")))[None]
