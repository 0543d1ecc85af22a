"""Decodes a file by its content, whatever its name."""

import io
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from PIL import Image, UnidentifiedImageError
from torch import Tensor

from postnet.errors import ImageError
from postnet.io.images import limits
from postnet.io.images.grey import grey_of_picture

_FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "WEBP")
_HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
_DECODER_ERRORS = (
    OSError,
    ValueError,
    TypeError,
    SyntaxError,
    EOFError,
    RuntimeError,
    LookupError,
    struct.error,
)


def decode_pages(
    source: Path | bytes, start: int = 0, stop: int | None = None
) -> Iterator[Tensor | ImageError]:
    """Each page as `(1, H, W)` uint8, or why it cannot be. A bad page does not lose those after it."""
    try:
        with naming_the_cause(), _opened(source) as file:
            for picture in islice(_pictures(file), start, stop):
                try:
                    with naming_the_cause():
                        page: Tensor | ImageError = grey_of_picture(picture())
                except ImageError as error:
                    page = error
                yield page
    except ImageError as error:
        yield error


def count_pages(source: Path | bytes) -> int:
    """Without decoding any. A file that cannot be opened has one, which will say why."""
    try:
        with naming_the_cause(), _opened(source) as file:
            return max(1, sum(1 for _ in _pictures(file)))
    except ImageError:
        return 1


def load_pages(path: Path) -> Iterator[Tensor]:
    """The same, but a bad page raises."""
    for page in decode_pages(path):
        if isinstance(page, ImageError):
            raise page
        yield page


@contextmanager
def naming_the_cause() -> Iterator[None]:
    try:
        yield
    except UnidentifiedImageError as error:
        raise ImageError(
            "not a JPEG, PNG, TIFF, BMP, WebP, HEIC or PDF file, or its header is damaged or truncated"
        ) from error
    except (Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise ImageError(f"the image has more than {limits.MAX_PIXELS:,} pixels") from error
    except _DECODER_ERRORS as error:
        raise ImageError(
            getattr(error, "strerror", None) or f"the image is damaged or truncated: {str(error).strip()}"
        ) from error


def _opened(source: Path | bytes) -> BinaryIO:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    if source.is_dir():
        next(source.iterdir(), None)  # raises if it may not be listed
        raise ImageError("the folder holds no images")
    return source.open("rb") if source.is_file() else io.BytesIO(source.read_bytes())  # a pipe cannot seek


def _pictures(file: BinaryIO) -> Iterator[Callable[[], Image.Image]]:
    start = file.read(1024)
    file.seek(0)
    if not start:
        raise ImageError("the file is empty")
    if start.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"%PDF-"):
        from postnet.io.images.pdf import pdf_pages

        yield from pdf_pages(file)
    elif start[4:8] == b"ftyp" and start[8:12] in _HEIF_BRANDS:
        yield from _heif_pages(file)
    elif (image := Image.open(file, formats=_FORMATS)).format == "TIFF":
        yield from _tiff_pages(image)
    else:
        yield lambda: image


def _heif_pages(file: BinaryIO) -> Iterator[Callable[[], Image.Image]]:
    from pillow_heif import HeifImage, open_heif

    def page(image: HeifImage) -> Image.Image:
        limits.check_size(*image.size)
        return image.to_pillow()

    heif = open_heif(file)
    limits.check_pages(len(heif))
    return (partial(page, image) for image in heif)


def _tiff_pages(image: Image.Image) -> Iterator[Callable[[], Image.Image]]:
    def page(index: int) -> Image.Image:
        image.seek(index)
        return image

    def lost(cause: Exception) -> Image.Image:
        raise ImageError(f"the file is damaged or truncated from this page on: {cause}")

    pages: list[Callable[[], Image.Image]] = []
    try:
        for index in range(limits.MAX_PAGES + 1):
            image.seek(index)
            pages.append(partial(page, index))
    except EOFError:
        pass
    except _DECODER_ERRORS as error:  # the pages before it may be whole
        pages.append(partial(lost, error))
    limits.check_pages(len(pages))
    return iter(pages)
