"""Turns files and folders into batches of pages."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import torch
from torch import Tensor

from postnet.errors import ImageError
from postnet.images import image_files, load_pages
from postnet.results import Record


@dataclass(frozen=True, eq=False)
class Page:
    source: str
    number: int
    image: Tensor  # (1, H, W) uint8; empty if there is an error
    error: str | None = None


def page_batches(paths: Iterable[str | Path], size: int, device: torch.device) -> Iterator[list[Page]]:
    pages = _pages(paths, device)
    while batch := list(islice(pages, size)):
        yield batch


def error_record(page: Page) -> Record:
    return Record(
        source=page.source, page=page.number, status="error", reason=page.error, reason_code="unreadable_file"
    )


def _pages(paths: Iterable[str | Path], device: torch.device) -> Iterator[Page]:
    for path in image_files(paths):
        number = 0
        try:
            for number, image in enumerate(load_pages(path), 1):
                yield Page(str(path), number, image.to(device))
        except ImageError as error:
            yield Page(str(path), number + 1, torch.empty(0, device=device), str(error))
