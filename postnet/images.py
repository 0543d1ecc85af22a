"""Turns an image file into grey pages, as a viewer would show them."""

import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import torch
from PIL import Image, ImageOps, UnidentifiedImageError
from torch import Tensor

from postnet.errors import ImageError

MAX_PIXELS = 80_000_000  # a 600 dpi A4 page has 35 million
_FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "WEBP")
# GIF, HEIC and PDF are not decoded, but they hold mail: in a folder they are reported, not passed over.
_SUFFIXES = re.compile(r"\.(jpe?g|jfif|png|tiff?|bmp|webp|gif|heic|heif|pdf)", re.IGNORECASE)


def image_files(paths: Iterable[str | Path]) -> Iterator[Path]:
    """Files as given, and the images below folders in name order. An empty folder stands for itself."""
    for path in map(Path, paths):
        inside = sorted(path.rglob("*")) if path.is_dir() else []
        visible = (
            file for file in inside if not any(part[0] == "." for part in file.relative_to(path).parts)
        )
        yield from [file for file in visible if _SUFFIXES.fullmatch(file.suffix) and not file.is_dir()] or [
            path
        ]


def load_pages(path: Path) -> Iterator[Tensor]:
    """Each page as `(1, H, W)` uint8; only a TIFF has more than one."""
    try:
        if path.is_dir():
            raise ImageError("the folder holds no images")
        with path.open("rb") as file:
            if not file.peek(1):
                raise ImageError("the file is empty")
            with warnings.catch_warnings(action="ignore"):  # the pixel limit is ours to enforce
                image = Image.open(file, formats=_FORMATS)
                pages = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1
            for page in range(pages):
                image.seek(page)
                yield _grey(image)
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
