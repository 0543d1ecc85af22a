"""Turns whatever holds mail into batches of pages on a device."""

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from postnet import devices
from postnet.errors import ImageError, SettingError
from postnet.images.files import decode_pages, naming_the_cause
from postnet.images.grey import grey_of_array, grey_of_picture
from postnet.images.jpeg import decode_jpegs, plain_jpeg
from postnet.sources import image_files

Source = str | os.PathLike[str] | bytes | bytearray | BinaryIO | Image.Image | np.ndarray | Tensor

BATCH_PIXELS = 8_000_000  # for each page that a batch may hold, so that large photos make smaller batches
_NO_IMAGE = torch.empty(0, device="cpu")


@dataclass(frozen=True, eq=False)
class Page:
    source: str
    number: int
    image: Tensor  # (1, H, W) uint8; empty if there is an error
    error: str | None = None
    jpeg: bytes | None = None  # until the batch is decoded


def page_batches(sources: Iterable[Source], size: int, device: torch.device) -> Iterator[list[Page]]:
    """With more than one thread, a list's next batch is decoded while this one is read."""
    accelerated = devices.is_accelerator(device)
    batches = (_on_device(batch, device) for batch in _grouped(_pages(sources, accelerated), size))
    # A stream may be a live feed, or tied to its thread, so it is never read ahead.
    if not isinstance(sources, Sequence) or not (accelerated or torch.get_num_threads() > 1):
        yield from batches
        return

    def following() -> list[Page]:
        return next(batches, [])

    with ThreadPoolExecutor(1) as decoder:
        coming = decoder.submit(following)
        while batch := coming.result():
            coming = decoder.submit(following)
            yield batch


def pages_of(name: str, content: Path | bytes, device: torch.device) -> Iterator[Page]:
    """Those of one file, under a name that need not be its path."""
    return (_on_device([page], device)[0] for page, _ in _numbered(name, decode_pages(content)))


def is_one_source(thing: object) -> bool:
    if isinstance(thing, np.ndarray | Tensor):
        return thing.ndim < 4 and (thing.ndim != 3 or bool({thing.shape[0], thing.shape[2]} & {1, 3, 4}))
    return isinstance(thing, str | os.PathLike | bytes | bytearray | Image.Image) or hasattr(thing, "read")


def _pages(sources: Iterable[Source], leave_jpegs: bool) -> Iterator[tuple[Page, int]]:
    """Each with its pixel count."""
    for place, source in enumerate(sources, 1):
        if not isinstance(source, str | os.PathLike):
            yield from _numbered(f"<image {place}>", _in_memory(source))
            continue
        for path in image_files([source]):
            if leave_jpegs and (jpeg := plain_jpeg(path)):
                yield Page(str(path), 1, _NO_IMAGE, jpeg=jpeg[0]), jpeg[1]
            else:
                yield from _numbered(str(path), decode_pages(path))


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


def _numbered(name: str, images: Iterable[Tensor | ImageError]) -> Iterator[tuple[Page, int]]:
    for number, image in enumerate(images, 1):
        page = _page(name, number, image)
        yield page, page.image.numel()


def _page(name: str, number: int, image: Tensor | ImageError) -> Page:
    if isinstance(image, ImageError):
        return Page(name, number, _NO_IMAGE, str(image))
    return Page(name, number, image)


def _grouped(pages: Iterator[tuple[Page, int]], size: int) -> Iterator[list[Page]]:
    batch, filled = [], 0
    for page, pixels in pages:
        batch.append(page)
        filled += pixels
        if len(batch) == size or filled >= size * BATCH_PIXELS:
            yield batch
            batch, filled = [], 0
    if batch:
        yield batch


def _on_device(batch: list[Page], device: torch.device) -> list[Page]:
    decoded: dict[Page, Page] = {}
    if jpegs := {page: page.jpeg for page in batch if page.jpeg}:
        images: Sequence[Tensor | ImageError] | None = decode_jpegs(list(jpegs.values()), device)
        images = images or [next(decode_pages(one)) for one in jpegs.values()]
        decoded = {
            page: _page(page.source, page.number, image) for page, image in zip(jpegs, images, strict=True)
        }
    pages = (decoded.get(page, page) for page in batch)
    return [replace(page, image=devices.moved(page.image, device)) for page in pages]
