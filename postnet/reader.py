"""From image files to records."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import cast, get_args

from postnet.address.site.site import Site
from postnet.errors import SettingError
from postnet.io.images.batches import Source, is_one_source
from postnet.pipeline.methods import Methods
from postnet.pipeline.rounds import build_pipeline
from postnet.results import Layout, Record


class Reader:
    """Reads mail. Making one loads the model and the directory, so keep it for many pieces.

    Args:
        preset: `default`, or `paper` for the papers' methods as published.
        max_error: the share of the accepted pieces that may be wrong; by default 0.005.
        model: a folder that training wrote; by default the bundled model.
        directory: a file that `postnet directory build` wrote; by default the bundled one.
        device: `auto` (CUDA if there is one, else the CPU), `cpu`, `cuda`, `cuda:N` or `mps`.
        batch_size: pages that go through the stages together.
        area: where the mail should be going: postcodes or their first digits, districts, or buildings.
        roster: a table of the site's people and departments, each with its place.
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
        area: str | Iterable[str] = (),
        roster: str | Path | None = None,
    ) -> None:
        if batch_size < 1:
            raise SettingError(f"the batch size must be at least 1, not {batch_size}")
        self._batch_size = batch_size
        parts = [area] if isinstance(area, str) else list(area or ())
        if not all(isinstance(part, str) for part in parts):
            raise SettingError(f"each part of the area must be text, such as '08826', unlike {parts!r}")
        site = Site(parts, roster, directory) if parts or roster is not None else None
        self._pipeline = build_pipeline(preset, max_error, model, directory, device, site=site).checked()

    def read(self, path: Source, *, layout: Layout = "envelope") -> Record:
        """Read one page, and return its record. One that cannot be read gives an `error` record.

        `path` is a path, a file's bytes, an open file, a PIL image, or an `(H, W)` array or tensor, which may
        have 1, 3 or 4 channels first or last. `layout` is "envelope" for a whole piece, or "block" for a crop
        of one address. A source with several pages raises `PostnetError`.
        """
        first, *more = islice(self.read_many(iter([path]), layout=layout), 2)
        if more:
            raise SettingError(f"{first.source} holds more than one page; use read_many")
        return first

    def read_many(self, paths: Source | Iterable[Source], *, layout: Layout = "envelope") -> Iterator[Record]:
        """Yield a record for each page of the sources, in order, as each batch finishes.

        `paths` is a folder, one source as `read` takes it, an iterable of those, or a four-dimensional batch.
        """
        if layout not in get_args(Layout):
            raise SettingError(f"the layout must be 'envelope' or 'block', not {layout!r}")
        sources = cast(Iterable[Source], [paths] if is_one_source(paths) else paths)
        return self._pipeline.records_of(sources, layout, self._batch_size)
