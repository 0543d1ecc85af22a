"""Decodes a file by its content, whatever its name."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from PIL import Image, UnidentifiedImageError
from torch import Tensor

from postnet.errors import ImageError
from postnet.io.images import jpeg, limits, tiff
from postnet.io.images.grey import grey_of_picture
from postnet.io.sources import HEAD_BYTES, is_pdf

_OTHER_FORMATS = ("PNG", "BMP", "WEBP")
_HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")


class _Document(NamedTuple):
    """An open file. A page's place is whatever finds it at once: its index, or in a TIFF its offset."""

    places: Callable[[], Sequence[int]]
    picture: Callable[[int], Image.Image]


def decode_pages(source: Path | bytes, start: int = 0) -> Iterator[Tensor | ImageError]:
    """Yield a file's pages from index `start` as `(1, H, W)` uint8, or for a bad one its error.

    A bad page does not lose those after it.
    """
    return _decoded(source, lambda document: _places(document)[start:])


def page_places(source: Path | bytes) -> Sequence[int | None]:
    """Find each page's place for `decode_places`. A file that cannot be opened has one, which is None."""
    try:
        with naming_the_cause(), _document(source) as document:
            return _places(document)
    except ImageError:
        return [None]


def decode_places(source: Path | bytes, places: Sequence[int | None]) -> Iterator[Tensor | ImageError]:
    """Decode the pages at those places, in a time that does not depend on how many others there are."""
    known = [place for place in places if place is not None]
    return _decoded(source, lambda document: known or _places(document)[:1])


def load_pages(path: Path) -> Iterator[Tensor]:
    """Yield a file's pages as `(1, H, W)` uint8, and raise `ImageError` at a bad one."""
    for page in decode_pages(path):
        if isinstance(page, ImageError):
            raise page
        yield page


@contextmanager
def naming_the_cause() -> Iterator[None]:
    """Turn whatever a decoder raises into an `ImageError` that names the cause."""
    try:
        yield
    except UnidentifiedImageError as error:
        raise ImageError(
            "not a JPEG, PNG, TIFF, BMP, WebP, HEIC or PDF file, or its header is damaged or truncated"
        ) from error
    except (Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise ImageError(f"the image has more than {limits.MAX_PIXELS:,} pixels") from error
    except ImageError:
        raise
    except MemoryError as error:
        raise ImageError("there is not enough memory to decode the image") from error
    except Exception as error:  # decoders raise every kind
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


def _decoded(
    source: Path | bytes, chosen: Callable[[_Document], Sequence[int]]
) -> Iterator[Tensor | ImageError]:
    try:
        with naming_the_cause(), _document(source) as document:
            for place in chosen(document):
                try:
                    with naming_the_cause():
                        page: Tensor | ImageError = grey_of_picture(document.picture(place))
                except ImageError as error:
                    page = error
                yield page
    except ImageError as error:
        yield error


def _places(document: _Document) -> Sequence[int]:
    if not (places := document.places()):
        raise ImageError("the file holds no pages")
    limits.check_pages(len(places))
    return places


@contextmanager
def _document(source: Path | bytes) -> Iterator[_Document]:
    with _opened(source) as file:
        start = file.read(HEAD_BYTES)
        file.seek(0)
        if not start:
            raise ImageError("the file is empty")
        if start.startswith(jpeg.SIGNATURE):
            yield _Document(lambda: [0], lambda _: jpeg.open_jpeg(file.read()))
        elif start.startswith(tiff.SIGNATURES):
            pages = tiff.Tiff(file)
            yield _Document(pages.places, pages.picture)
        elif start[4:8] == b"ftyp" and start[8:12] in _HEIF_BRANDS:
            yield _heif(file)
        elif is_pdf(start):
            from postnet.io.images.pdf import open_pdf

            with open_pdf(file) as (count, picture):
                yield _Document(lambda: range(count), picture)
        else:
            yield _Document(lambda: [0], lambda _: Image.open(file, formats=_OTHER_FORMATS))


def _heif(file: BinaryIO) -> _Document:
    from pillow_heif import open_heif

    def picture(index: int) -> Image.Image:
        limits.check_size(*heif[index].size)
        return heif[index].to_pillow()

    heif = open_heif(file)
    return _Document(lambda: range(len(heif)), picture)
