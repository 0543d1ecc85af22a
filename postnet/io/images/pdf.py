"""Renders the pages of a PDF file."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from threading import RLock
from typing import BinaryIO

import pypdfium2 as pdfium
from PIL import Image

from postnet.errors import ImageError
from postnet.io.images.limits import check_pages, check_size

DRAWN_SCALE = 200 / 72  # px a point, for a page that is no scan
SCAN_SHARE = 0.5  # of a page, from which a picture is its scan
MIN_SCAN_SIDE = 500  # px
_pdfium_lock = RLock()  # the library serves one thread at a time


def pdf_pages(file: BinaryIO) -> Iterator[Callable[[], Image.Image]]:
    with _calling_pdfium():
        document = pdfium.PdfDocument(file)
        document.init_forms()  # or what was typed into a form's fields is not drawn
        count = len(document)
    try:
        check_pages(count)
        for index in range(count):
            yield partial(_render, document, index)
    finally:
        with _calling_pdfium():
            document.close()


@contextmanager
def _calling_pdfium() -> Iterator[None]:
    try:
        with _pdfium_lock:
            yield
    except pdfium.PdfiumError as error:
        locked = error.err_code in (pdfium.raw.FPDF_ERR_PASSWORD, pdfium.raw.FPDF_ERR_SECURITY)
        cause = (
            "encrypted; save a copy without its password" if locked else "damaged, truncated or without pages"
        )
        raise ImageError(f"the PDF is {cause}") from error


def _render(document: pdfium.PdfDocument, index: int) -> Image.Image:
    with _calling_pdfium(), closing(document[index]) as page:
        scale = _scale_of(page)
        check_size(*(round(side * scale) for side in page.get_size()))
        # Sizes are rounded up, and one pixel too many would resample the whole scan.
        with closing(page.render(scale * (1 - 1e-6), rev_byteorder=True)) as bitmap:
            return bitmap.to_pil().copy()


def _scale_of(page: pdfium.PdfPage) -> float:
    """That of the scan on the page, since the page's size is only as true as a resolution tag."""
    (width, height), scales = page.get_size(), []
    for picture in page.get_objects([pdfium.raw.FPDF_PAGEOBJ_IMAGE]):
        (columns, rows), (left, bottom, right, top) = picture.get_px_size(), picture.get_bounds()
        check_size(max(1, columns), max(1, rows))
        if (area := (right - left) * (top - bottom)) >= SCAN_SHARE * width * height > 0:
            scales.append((columns * rows / area) ** 0.5)
    scanned = max(scales, default=0.0)
    # A coarse picture is a background, with the text drawn or masked over it.
    return scanned if scanned * min(width, height) >= MIN_SCAN_SIDE else max(scanned, DRAWN_SCALE)
