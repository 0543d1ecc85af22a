"""From image files to records."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple, get_args

import torch
from torch import Tensor

from postnet.address.interpreter import Judge
from postnet.errors import ImageError, SettingError
from postnet.images import image_files, load_pages
from postnet.methods import PRESETS, Methods
from postnet.model import load_model
from postnet.pipeline import Pipeline
from postnet.results import Layout, Record


class _Page(NamedTuple):
    source: str
    number: int
    content: Tensor | ImageError


class Reader:
    """Reads mail. Making one loads the model and the directory, so keep it for many pieces.

    Args:
        preset: `default`, or `paper` for the papers' methods as published.
        max_error: the share of the accepted pieces that may be wrong; by default 0.005.
        model: a folder that training wrote; by default the bundled model.
        directory: a file that `postnet directory build` wrote; by default the bundled one.
        device: `auto` (CUDA if there is one, else the CPU), `cpu`, `cuda`, `cuda:N` or `mps`.
        batch_size: pages that go through the stages together.
    """

    def __init__(
        self,
        *,
        preset: str | Methods = "default",
        max_error: float | None = None,
        model: str | Path | None = None,
        directory: str | Path | None = None,
        device: str = "auto",
        batch_size: int = 8,
    ) -> None:
        if batch_size < 1:
            raise SettingError(f"the batch size must be at least 1, not {batch_size}")
        self._batch_size = batch_size
        self._device = _device(device)
        if not isinstance(preset, Methods) and preset not in PRESETS:
            raise SettingError(f"the preset must be {' or '.join(PRESETS)}, not {preset!r}")
        methods = preset if isinstance(preset, Methods) else PRESETS[preset]
        loaded = load_model(model, methods.recognizer, self._device)
        self._pipeline = Pipeline(methods, loaded, Judge(directory, loaded.confidence, max_error))

    def read(self, path: str | Path, *, layout: Layout = "envelope") -> Record:
        """The record of a one-page image. A file that cannot be read gives an `error` record."""
        first, *more = islice(self.read_many([path], layout=layout), 2)
        if more:
            raise SettingError(f"{path} holds more than one page; use read_many")
        return first

    def read_many(
        self, paths: str | Path | Iterable[str | Path], *, layout: Layout = "envelope"
    ) -> Iterator[Record]:
        """One record for each page of the files and folders, in order, as each batch finishes."""
        if layout not in get_args(Layout):
            raise SettingError(f"the layout must be 'envelope' or 'block', not {layout!r}")
        return self._records(_pages([paths] if isinstance(paths, str | Path) else paths), layout)

    def _records(self, pages: Iterator[_Page], layout: Layout) -> Iterator[Record]:
        while batch := list(islice(pages, self._batch_size)):
            readable = [page for page in batch if isinstance(page.content, Tensor)]
            images = [page.content.to(self._device) for page in batch if isinstance(page.content, Tensor)]
            records = iter(self._pipeline.read(images, [page.source for page in readable], layout))
            for source, page, content in batch:
                if isinstance(content, ImageError):
                    reason = str(content)
                    yield Record(
                        source=source, page=page, status="error", reason=reason, reason_code="unreadable_file"
                    )
                else:
                    yield replace(next(records), page=page)


def _pages(paths: Iterable[str | Path]) -> Iterator[_Page]:
    for path in image_files(paths):
        number = 0
        try:
            for number, image in enumerate(load_pages(path), 1):
                yield _Page(str(path), number, image)
        except ImageError as error:
            yield _Page(str(path), number + 1, error)


def _device(name: str) -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    kind, _, index = name.partition(":")
    if kind not in ("cpu", "cuda", "mps") or not (name == kind or index.isdecimal()):
        raise SettingError(f"the device must be auto, cpu, cuda or mps, not {name!r}")
    if int(index or 0) >= getattr(torch, kind).device_count():
        raise SettingError(f"this machine has no {name} device; use cpu")
    return torch.device(name)
