"""Turns whatever holds mail into batches of pages."""

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain, count, groupby, repeat
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from postnet.errors import ImageError, SettingError
from postnet.io.images.decoding import decode_pages, decode_places, naming_the_cause, page_places
from postnet.io.images.grey import grey_of_array, grey_of_picture
from postnet.io.sources import image_files

Source = str | os.PathLike[str] | bytes | bytearray | BinaryIO | Image.Image | np.ndarray | Tensor

BATCH_PIXELS = 8_000_000  # for each page that a batch may hold, so that large photos make smaller batches
_GONE = "the file changed while it was read, and no longer has this page"
_NO_IMAGE = torch.empty(0, device="cpu")


@dataclass(eq=False)
class Page:
    """One decoded image, or why it could not be decoded. Pages are numbered from 1 within their source."""

    source: str
    number: int
    image: Tensor  # (1, H, W) uint8; empty if there is an error
    error: str | None = None

    def give_up(self, reason: str) -> None:
        """Drop the image, so that every later stage takes the page for one that could not be decoded."""
        self.image, self.error = _NO_IMAGE, self.error or reason


class PlannedPage(NamedTuple):
    """A page that is not yet decoded, and so is cheap to hand to another process."""

    source: str
    number: int
    content: Path | bytes  # of its whole file
    place: int | None  # in that


def page_batches(sources: Iterable[Source], size: int, ahead: bool = False) -> Iterator[list[Page]]:
    """Decode `sources` on the host, and yield their pages in order, in batches of at most `size`.

    A page that cannot be decoded comes with its `error`. With `ahead`, a list of files has its next batch
    decoded while this one is read.
    """
    batches = _grouped(_pages(sources), size)
    # A stream may be a live feed, and a tensor may be on a device, which only one thread may touch.
    if not (
        ahead and isinstance(sources, Sequence) and all(isinstance(one, str | os.PathLike) for one in sources)
    ):
        yield from batches
        return

    def following() -> list[Page]:
        return next(batches, [])

    with ThreadPoolExecutor(1) as decoder:
        coming = decoder.submit(following)
        while batch := coming.result():
            coming = decoder.submit(following)
            yield batch


def planned_pages(name: str, content: Path | bytes) -> list[PlannedPage]:
    """List the pages of one file without decoding them, under a `name` that need not be its path."""
    return [PlannedPage(name, number, content, place) for number, place in enumerate(page_places(content), 1)]


def decoded(planned: Iterable[PlannedPage]) -> Iterator[Page]:
    """Yield one page for each that is planned. A file is opened once for each run of its pages."""
    for (name, content, _), run in groupby(enumerate(planned), lambda pair: _run_of(*pair)):
        numbers, places = zip(*((page.number, page.place) for _, page in run), strict=True)
        images = chain(decode_places(content, places), repeat(ImageError(_GONE)))
        yield from map(_page, repeat(name), numbers, images)


def _run_of(place: int, page: PlannedPage) -> tuple[str, Path | bytes, int]:
    return page.source, page.content, page.number - place


def is_one_source(thing: object) -> bool:
    """Tell one source from a collection or a batch of them."""
    if isinstance(thing, np.ndarray | Tensor):
        return thing.ndim < 4 and (thing.ndim != 3 or bool({thing.shape[0], thing.shape[2]} & {1, 3, 4}))
    return isinstance(thing, str | os.PathLike | bytes | bytearray | Image.Image) or hasattr(thing, "read")


def _pages(sources: Iterable[Source]) -> Iterator[Page]:
    for place, source in enumerate(sources, 1):
        if isinstance(source, str | os.PathLike):
            for path in image_files([source]):
                yield from _numbered(str(path), decode_pages(path))
        else:
            yield from _numbered(f"<image {place}>", _in_memory(source))


def _in_memory(source: object) -> Iterable[Tensor | ImageError]:
    if isinstance(source, Image.Image | np.ndarray | Tensor):
        try:
            with naming_the_cause():
                return [grey_of_picture(source) if isinstance(source, Image.Image) else grey_of_array(source)]
        except ImageError as error:
            return [error]
    content = source.read() if hasattr(source, "read") else source
    if not isinstance(content, bytes | bytearray):
        raise SettingError(
            "an image must be a path, bytes, a binary file, a PIL image, an array or a tensor, "
            f"not {type(content).__name__}"
        )
    return decode_pages(bytes(content))


def _numbered(name: str, images: Iterable[Tensor | ImageError]) -> Iterator[Page]:
    return map(_page, repeat(name), count(1), images)


def _page(name: str, number: int, image: Tensor | ImageError) -> Page:
    return (
        Page(name, number, _NO_IMAGE, str(image))
        if isinstance(image, ImageError)
        else Page(name, number, image)
    )


def _grouped(pages: Iterator[Page], size: int) -> Iterator[list[Page]]:
    batch, filled = [], 0
    for page in pages:
        batch.append(page)
        filled += page.image.numel()
        if len(batch) == size or filled >= size * BATCH_PIXELS:
            yield batch
            batch, filled = [], 0
    if batch:
        yield batch
